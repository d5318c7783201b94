"""The bound that is a share of each sample's size. Levels count a logarithmic grid's points."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..errors import OptionError
from ..images.picture import Picture
from ..images.scaling import has_offset, stored_bound, unit_of_bounds
from ..samples.fidelity import distances, exceeds
from ..samples.geometry import row_strips
from ..samples.layout import Layout
from ..samples.logarithmic import LogGrid, with_fewer_bits
from ..samples.types import SampleFormat, Samples
from ..samples.validity import Flags
from .bounds import Bound, Way
from .grid_levels import LEVELS, ways_on_grid
from .level_maps import OnLogGrid, to_samples
from .quantised import Quantised

SCALING_ROUNDS_BY = 2.0**-22


@dataclass(frozen=True)
class RelativeBound(Bound):
    share: float
    """Of each sample's own size."""
    floor: float = 0
    """An absolute error that is allowed in any case."""

    def is_broken(self, original: Samples, result: Samples) -> NDArray[np.bool_]:
        errors = distances(original, result)
        with np.errstate(all="ignore"):
            is_far = errors / np.abs(original, dtype=np.float64) > self.share
        if self.floor:
            return is_far & exceeds(errors, self.floor)
        return is_far | (np.signbit(original) != np.signbit(result))

    def stated(self) -> dict[str, Any]:
        return {"relative_error": self.share} | ({"max_error": self.floor} if self.floor else {})

    def for_picture(self, picture: Picture) -> Self:
        if has_offset(picture):
            raise OptionError(
                "relative_error does not apply to samples that are stored with an offset; "
                "use max_error, or give their physical values"
            )
        share = max(self.share - SCALING_ROUNDS_BY * (unit_of_bounds(picture) != 1), 0)
        return replace(self, share=share, floor=stored_bound(picture, self.floor))

    def ways(self, samples: Samples, planes: int, layout: Layout, effort: int) -> Iterator[Way]:
        """All give the same samples back. Those that the grid cannot serve are kept as they are."""
        grid = LogGrid.for_bound(samples.dtype, self.share, self.floor)
        kept = layout.gaps(samples)
        kept = np.zeros(samples.shape, bool) if kept is None else kept
        indices, rounded = np.zeros(samples.shape, np.int64), np.empty_like(samples)
        for rows in row_strips(samples):
            strip = np.where(kept[rows], 0, samples[rows])
            if grid:
                indices[rows] = grid.indices(strip)
                points = _values(grid, indices[rows], samples.dtype)
                kept[rows] |= grid.indices(points) != indices[rows]  # a second coding would move it
            else:
                points = with_fewer_bits(strip, self.share)
            kept[rows] |= self.is_broken(strip, points) | layout.mistakable(strip, points)
            rounded[rows] = np.where(kept[rows], samples[rows], points)
        ways = list(_ways(grid, indices, rounded, kept, planes)) if grid else []
        yield from map(Way, ways or ways_on_grid(rounded, planes, layout, 0, effort))


def _ways(
    grid: LogGrid,
    indices: NDArray[np.int64],
    rounded: Samples,
    kept: NDArray[np.bool_],
    planes: int,
) -> Iterator[Quantised]:
    """Signs and zeros get planes of their own, unless the indices pass smoothly through 0."""

    def way(
        numbers: NDArray[np.int64], special: NDArray[np.bool_], signs: Flags
    ) -> list[Quantised]:
        used = numbers[~special]
        first, last = (int(used.min()), int(used.max())) if used.size else (0, 0)
        if last - first >= LEVELS:
            return []
        levels = np.where(special, 0, numbers - first).astype(np.min_scalar_type(last - first))
        quantised = Quantised.of(levels, planes, OnLogGrid(*grid, first), special, rounded)
        return [quantised._replace(signs=signs)]

    negative, zero = (indices < 0) & ~kept, (indices == 0) & ~kept
    is_mixed = negative.any() and ((indices > 0) & ~kept).any()
    sizes = np.abs(indices)
    others = sizes[~kept & ~zero]
    has_gap = others.size > 0 and others.min() > grid.even_count
    if not (has_gap and (is_mixed or zero.any())):
        yield from way(indices, kept, None)
    special = kept | zero if has_gap else kept
    if is_mixed and others.max() > grid.even_count:
        yield from way(sizes, special, negative)
    elif has_gap and zero.any():
        yield from way(indices, special, None)


def _values(grid: LogGrid, indices: NDArray[np.int64], dtype: np.dtype) -> Samples:
    sizes = np.abs(indices)
    first = int(sizes.min())
    levels = (sizes - first).astype(np.uint32)
    values = to_samples(levels, OnLogGrid(*grid, first), SampleFormat(dtype))
    return np.negative(values, out=values, where=indices < 0)

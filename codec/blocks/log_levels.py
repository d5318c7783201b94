"""Turns samples into levels on the grid for a relative bound."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from ..models.interface import Raster
from ..samples.geometry import row_strips
from ..samples.layout import Layout
from ..samples.logarithmic import LogGrid, with_fewer_bits
from ..samples.types import SampleFormat, Samples
from ..samples.validity import is_mistakable, missing
from .grid_levels import LEVELS, ways_on_grid
from .level_maps import OnLogGrid, to_samples
from .quantised import Quantised
from .specials import SpecialValues

Check = Callable[[Samples, Samples], NDArray[np.bool_]]
"""Which of some samples their rounded values are too far from."""


def ways_within_share(
    samples: Samples,
    planes: int,
    layout: Layout,
    grid: LogGrid | None,
    share: float,
    is_broken: Check,
    effort: int,
) -> Iterator[Quantised]:
    """All give the same samples back. Those that the grid cannot serve are kept as they are."""
    kept = missing(samples, layout.nodata, *layout.markers)
    kept = np.zeros(samples.shape, bool) if kept is None else kept
    indices, rounded = np.zeros(samples.shape, np.int64), np.empty_like(samples)
    for rows in row_strips(samples):
        strip = np.where(kept[rows], 0, samples[rows])
        if grid:
            indices[rows] = grid.indices(strip)
            points = _values(grid, indices[rows], samples.dtype)
            kept[rows] |= grid.indices(points) != indices[rows]  # it would move on a second coding
        else:
            points = with_fewer_bits(strip, share)
        kept[rows] |= is_broken(strip, points)
        kept[rows] |= is_mistakable(strip, points, layout.nodata, *layout.markers)
        rounded[rows] = np.where(kept[rows], samples[rows], points)
    ways = list(_ways(grid, indices, rounded, kept, planes)) if grid else []
    yield from ways or ways_on_grid(rounded, planes, layout, 0, effort)


def _ways(
    grid: LogGrid,
    indices: NDArray[np.int64],
    rounded: Samples,
    kept: NDArray[np.bool_],
    planes: int,
) -> Iterator[Quantised]:
    """Signs and zeros get planes of their own, unless the indices pass smoothly through 0."""

    def way(
        numbers: NDArray[np.int64], special: NDArray[np.bool_], signs: NDArray[np.bool_] | None
    ) -> list[Quantised]:
        used = numbers[~special]
        first, last = (int(used.min()), int(used.max())) if used.size else (0, 0)
        if last - first >= LEVELS:
            return []
        levels = np.where(special, 0, numbers - first).astype(np.min_scalar_type(last - first))
        specials = SpecialValues(special, rounded[special]) if special.any() else None
        raster = Raster(levels, None, specials.holes if specials else None, planes)
        return [Quantised(raster, OnLogGrid(*grid, first), specials, signs)]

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

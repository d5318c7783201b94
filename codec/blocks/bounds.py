"""The error bounds. Each says how far a sample may move, and makes levels that keep to that."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..errors import OptionError
from ..images.picture import Picture
from ..images.scaling import has_offset, stored_bound, unit_of_bounds
from ..models.interface import Raster
from ..models.targets import MaxError, Target
from ..samples.fidelity import distances, exceeds
from ..samples.layout import Layout
from ..samples.logarithmic import LogGrid
from ..samples.types import Samples
from .grid_levels import ways_on_grid
from .log_levels import ways_within_share
from .partition import LEAST_BLOCK_PIXELS, Planes
from .quantised import Quantised
from .ranges import surveyed

SCALING_ROUNDS_BY = 2.0**-22


class Way(NamedTuple):
    """Levels, and what a model may do to them."""

    quantised: Quantised
    target: Target = MaxError(0)
    least_bytes: float = 0
    """It is not tried if an earlier way's model has taken fewer."""


class Bound(Target, ABC):
    keeps_pictures_plain: ClassVar = False
    """An ordinary picture then needs no map from levels to samples."""
    counts_stored_numbers: ClassVar = False
    """Even where a file scales them."""
    block_pixels: ClassVar = LEAST_BLOCK_PIXELS

    def fitted(self, picture: Picture) -> tuple[Picture, "Bound"]:
        """With all settled that depends on the data, still in the user's units."""
        return picture, self

    def stated(self) -> dict[str, Any]:
        """What the file is to say of it, by the options' names, beyond what its blocks tell."""
        return {}

    def for_planes(self, planes: Planes) -> Self:
        """Of a bound that differs from band to band."""
        return self

    @abstractmethod
    def is_broken(self, original: Samples, result: Samples) -> NDArray[np.bool_]:
        """For each of some finite samples, in the user's units."""

    @abstractmethod
    def for_picture(self, picture: Picture) -> Self:
        """The bound on the numbers as they are stored."""

    @abstractmethod
    def ways(self, samples: Samples, planes: int, layout: Layout, effort: int) -> Iterator[Way]:
        """For one block. The smallest is taken."""


@dataclass(frozen=True)
class AbsoluteBound(Bound):
    error: float

    keeps_pictures_plain: ClassVar = True

    def is_broken(self, original: Samples, result: Samples) -> NDArray[np.bool_]:
        return exceeds(distances(original, result), self.error)

    def for_picture(self, picture: Picture) -> Self:
        return replace(self, error=stored_bound(picture, self.error))

    def ways(self, samples: Samples, planes: int, layout: Layout, effort: int) -> Iterator[Way]:
        if layout.is_plain:  # the model keeps the bound itself, which suits photographs better
            levels = int(min(self.error, np.iinfo(np.uint16).max))
            yield Way(Quantised(Raster(samples, is_picture=True)), MaxError(levels))
            return
        for quantised in ways_on_grid(samples, planes, layout, self.error, effort):
            yield Way(quantised)


@dataclass(frozen=True)
class Lossless(AbsoluteBound):
    error: float = 0

    def is_broken(self, original: Samples, result: Samples) -> NDArray[np.bool_]:
        return (original != result) | (np.signbit(original) != np.signbit(result))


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
        share = (
            self.share if unit_of_bounds(picture) == 1 else max(self.share - SCALING_ROUNDS_BY, 0)
        )
        return replace(self, share=share, floor=stored_bound(picture, self.floor))

    def ways(self, samples: Samples, planes: int, layout: Layout, effort: int) -> Iterator[Way]:
        grid = LogGrid.for_bound(samples.dtype, self.share, self.floor)
        for quantised in ways_within_share(
            samples, planes, layout, grid, self.share, self.is_broken, effort
        ):
            yield Way(quantised)


@dataclass(frozen=True)
class ShareOfRange(Target):
    """Stands for the bound that `of` makes of so much of the range from least to greatest."""

    share: float
    of: Callable[[float], Bound]

    def fitted(self, picture: Picture) -> tuple[Picture, Bound]:
        picture, ranges = surveyed(picture)
        extent = (ranges.whole.greatest - ranges.whole.least) * unit_of_bounds(picture)
        return self.of(self.share * extent).fitted(picture)

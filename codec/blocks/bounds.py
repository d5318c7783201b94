"""What an error bound is, and the absolute one. Each says how far a sample may move."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..images.picture import Picture
from ..images.scaling import stored_bound, unit_of_bounds
from ..models.interface import Raster
from ..models.targets import MaxError, Target
from ..samples.fidelity import distances, exceeds
from ..samples.layout import Layout
from ..samples.types import Samples
from .grid_levels import ways_on_grid
from .partition import Planes
from .quantised import Quantised
from .ranges import surveyed


class Way(NamedTuple):
    """Levels, and what a model may do to them."""

    quantised: Quantised
    target: Target = MaxError(0)
    least_bytes: float = 0
    """Of the model, which is not run if an earlier way wins even so."""


class Bound(Target, ABC):
    keeps_pictures_plain: ClassVar = False
    """An ordinary picture then needs no map from levels to samples."""
    counts_stored_numbers: ClassVar = False
    """Even where a file scales them."""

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
        else:
            yield from map(Way, ways_on_grid(samples, planes, layout, self.error, effort))


@dataclass(frozen=True)
class Lossless(AbsoluteBound):
    error: float = 0

    def is_broken(self, original: Samples, result: Samples) -> NDArray[np.bool_]:
        return (original != result) | (np.signbit(original) != np.signbit(result))


@dataclass(frozen=True)
class ShareOfRange(Target):
    """Stands for the bound that `of` makes of so much of the range from least to greatest."""

    share: float
    of: Callable[[float], Bound]

    def fitted(self, picture: Picture) -> tuple[Picture, Bound]:
        picture, ranges = surveyed(picture)
        extent = (ranges.whole.greatest - ranges.whole.least) * unit_of_bounds(picture)
        return self.of(self.share * extent).fitted(picture)

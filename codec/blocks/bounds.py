"""The error bounds. Each says how far a sample may move, and makes levels that keep to that."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..images.picture import Picture
from ..images.scaling import stored_bound
from ..models.interface import Raster
from ..models.targets import MaxError, Target
from ..samples.fidelity import distances, exceeds
from ..samples.layout import Layout
from ..samples.types import Samples
from .grid_levels import ways_on_grid
from .quantised import Quantised

Way = tuple[Quantised, Target]
"""Levels, and what a model may do to them."""


class Bound(Target, ABC):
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

    def is_broken(self, original: Samples, result: Samples) -> NDArray[np.bool_]:
        return exceeds(distances(original, result), self.error)

    def for_picture(self, picture: Picture) -> Self:
        return replace(self, error=stored_bound(picture, self.error))

    def ways(self, samples: Samples, planes: int, layout: Layout, effort: int) -> Iterator[Way]:
        if layout.is_plain:  # the model keeps the bound itself, which suits photographs better
            levels = int(min(self.error, np.iinfo(np.uint16).max))
            yield Quantised(Raster(samples, is_picture=True)), MaxError(levels)
            return
        for quantised in ways_on_grid(samples, planes, layout, self.error, effort):
            yield quantised, MaxError(0)


@dataclass(frozen=True)
class Lossless(AbsoluteBound):
    error: float = 0

    def is_broken(self, original: Samples, result: Samples) -> NDArray[np.bool_]:
        return (original != result) | (np.signbit(original) != np.signbit(result))

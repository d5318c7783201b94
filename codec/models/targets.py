"""What an encode is to achieve. Error bounds on samples are in `blocks/bounds.py`."""

from dataclasses import dataclass

import numpy as np

DEFAULT_QUALITY = 75
QUALITIES = (0, 20, 75, 90, 100)
STEPS = (480, 168, 35, 13.7, 1.5)
"""For a range of 255. Between these the step changes by a constant factor for each point."""


class Target:
    """Exactly one is asked for."""


@dataclass(frozen=True)
class Quality(Target):
    """From 0 to 100. It stands for a step, relative to the range that the samples use."""

    value: float = DEFAULT_QUALITY

    def step(self, span: float) -> float:
        return float(np.exp(np.interp(self.value, QUALITIES, np.log(STEPS)))) * span / 255


@dataclass(frozen=True)
class Size(Target):
    file_bytes: int
    overhead: int = 0
    """What the container, the alpha channel and the metadata take of them."""

    @property
    def room(self) -> int:
        return self.file_bytes - self.overhead


@dataclass(frozen=True)
class Psnr(Target):
    decibels: float

    def mean_squared_error(self, peak: float) -> float:
        return peak**2 * 10 ** (-self.decibels / 10)


@dataclass(frozen=True)
class Step(Target):
    """The quantiser's, in the units of the samples. Each model scales it to its own."""

    size: float


@dataclass(frozen=True)
class MaxError(Target):
    """In whole levels. With 0 nothing is lost."""

    levels: int = 0


@dataclass(frozen=True)
class Tolerance(Target):
    """A `MaxError` of at least 1, without the promise that a second coding changes nothing."""

    levels: int

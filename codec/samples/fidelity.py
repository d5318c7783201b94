"""How close a result is to its reference."""

import math
from typing import NamedTuple

import numpy as np

from .geometry import Pixels, Visible, row_strips
from .types import Samples, unsigned

MOST_PEAKS = 1e100
"""An outlier under a relative bound may err by more, and the sum of squares must stay finite."""


class Error(NamedTuple):
    squares: float = 0
    """Their sum, in squared peaks."""
    samples: int = 0

    def plus(self, other: "Error") -> "Error":
        return Error(self.squares + other.squares, self.samples + other.samples)

    @property
    def psnr(self) -> float:
        return 10 * math.log10(self.samples / self.squares) if self.squares else math.inf


def distances(one: Samples, other: Samples) -> Samples:
    """Exact for integers, and in float64 for floats."""
    if one.dtype.kind != "f":
        return (np.maximum(one, other) - np.minimum(one, other)).view(unsigned(one.dtype))
    with np.errstate(over="ignore", invalid="ignore"):
        return np.abs(np.subtract(one, other, dtype=np.float64))


def exceeds(sizes: Samples, bound: float) -> Samples:
    """NumPy would compare a 64-bit integer with a float as two floats."""
    return sizes > (bound if sizes.dtype.kind == "f" else math.floor(bound))


def error_of(reference: Pixels, result: Pixels, peak: float, counted: Visible = None) -> Error:
    """`counted` picks pixels or, with a third axis, samples."""
    total = Error()
    for rows in row_strips(reference):
        chosen = ... if counted is None else counted[rows]
        with np.errstate(over="ignore"):
            errors = distances(reference[rows][chosen], result[rows][chosen]) / peak
        errors = errors.clip(max=MOST_PEAKS, out=errors)
        total = total.plus(Error(float(np.square(errors, out=errors).sum()), errors.size))
    return total


def psnr(reference: Pixels, result: Pixels, peak: float, visible: Visible = None) -> float:
    """Over all samples of the visible pixels; infinite if they are equal."""
    return error_of(reference, result, peak, visible).psnr

"""The grid for a relative bound: even near 0, and even in the logarithm beyond."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .types import Samples

LEAST_SHARE = 2.0**-20
"""Below it the levels would cover too few binades."""
MOST_LATTICE_STEPS = 2.0**40
ARITHMETIC_MARGIN = 1e-10
"""Relative. It covers the series for the power of 2, and the rounding of logarithms."""


class LogGrid(NamedTuple):
    """Its magnitudes: `even_count` multiples of `step`, then `offset + 2^(start + j * growth)`."""

    step: float
    even_count: int
    offset: float
    start: float
    growth: float

    @classmethod
    def for_bound(cls, dtype: np.dtype, share: float, floor: float) -> "LogGrid | None":
        """For errors of `floor`, or of `share` of a magnitude. None if that is too fine.

        A point is rounded to the type. That takes a part of the share, and near 0 half of the
        type's least spacing, for which the logarithm is taken from an offset.
        """
        spacing, rounding = 1.0, 0.0
        if dtype.kind == "f":
            facts = np.finfo(dtype)
            spacing, rounding = float(facts.smallest_subnormal), float(facts.eps) / 2
        usable = share - (1 + share) * (rounding + ARITHMETIC_MARGIN)
        if usable < max(LEAST_SHARE, 2 * rounding):
            return None
        floor = min(floor, 1e300) * (usable / share if rounding else 1)
        if floor < MOST_LATTICE_STEPS * spacing:
            step = (2 * (floor // spacing) + 1) * spacing
        else:
            step = 2 * floor * (1 - ARITHMETIC_MARGIN)
        offset = spacing / usable / 2
        count = math.ceil(1 / 2 + (1 + spacing / step) / 2 / usable)
        first = ((count - 1 / 2) * step - offset) * (1 + usable)
        growth = math.log2((1 + usable) / (1 - usable))
        return cls(step, count, offset, _plain(math.log2(first), 34), _plain(growth, 40))

    def indices(self, samples: Samples) -> NDArray[np.int64]:
        """Of finite samples, with their signs."""
        sizes = np.abs(samples, dtype=np.float64)
        share = math.tanh(self.growth * math.log(2) / 2)
        with np.errstate(all="ignore"):
            even = np.rint(sizes / self.step)
            powers = (
                np.log2(sizes - self.offset) - self.start + math.log2(1 + share)
            ) / self.growth
        indices = np.where(
            even < self.even_count, even, np.floor(powers).clip(min=0) + self.even_count
        )
        return np.copysign(indices, samples).astype(np.int64)


def with_fewer_bits(samples: Samples, share: float) -> Samples:
    """Finite floats, with the mantissa's last bits cleared as far as the share allows."""
    if samples.dtype.kind != "f":
        return samples
    spare = np.finfo(samples.dtype).nmant + math.frexp(share)[1] - 1
    if spare <= 0:
        return samples
    bits = samples.view(f"u{samples.itemsize}")
    cleared = (bits >> spare << spare).view(samples.dtype)
    return np.where(np.abs(samples) >= np.finfo(samples.dtype).smallest_normal, cleared, samples)


def _plain(number: float, bits: int) -> float:
    """Rounded down to so many bits after the point, where no machine's logarithm differs."""
    return math.ldexp(math.floor(math.ldexp(number, bits)), -bits)

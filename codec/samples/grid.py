"""Rounds samples of any type to within a bound, on a grid that does not depend on the data.

So a value that has been rounded stays as it is when it is rounded again, in whatever company.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .validity import Samples, finite_limits

Indices = NDArray[np.int64]


class IntegerGrid:
    """The multiples of the widest odd step, cut off at the ends of the type."""

    def __init__(self, dtype: np.dtype, bound: float) -> None:
        self.dtype = dtype
        self._reach = int(min(bound, 1 << 8 * dtype.itemsize))
        self._step = 2 * self._reach + 1
        self.least, self.greatest = self.indices(np.array(finite_limits(dtype))).tolist()

    def indices(self, samples: Samples) -> Indices:
        indices = samples.astype(np.int64)
        if self._reach:
            indices += self._reach
            indices //= self._step
        return indices

    def values(self, indices: Indices) -> Samples:
        multiples = indices.clip(self.least, self.greatest) * self._step
        return multiples.clip(*finite_limits(self.dtype)).astype(self.dtype)


class FloatGrid:
    """Even near 0, with a margin for the type's own rounding. Further out that rounding matters,
    so there each binade takes every n-th of its own values, and in the end all of them.

    With a bound of 0 the indices count the type's values in order, -0 included.
    """

    def __init__(self, dtype: np.dtype, bound: float) -> None:
        self.dtype, self._bits = dtype, np.dtype(f"i{dtype.itemsize}")
        self._is_exact = not bound
        facts = np.finfo(dtype)
        self._mantissa_bits = int(facts.nmant)
        self._full = (1 << self._mantissa_bits) - 1
        bound = min(bound, float(facts.max) / 4)
        margin = 2.0 ** -min(facts.nmant // 2, 10)
        exponents = np.arange((1 << facts.nexp) - 1)
        spacings = np.ldexp(1.0, np.maximum(exponents, 1) - 1 + facts.minexp - facts.nmant)

        self._even_binades = int(np.count_nonzero(spacings * (2 / margin) <= bound))
        self._step = 2 * bound * (1 - margin)
        self._even_limit = -1.0
        """The greatest magnitude on the even part."""
        start = 0
        if self._even_binades:
            last = np.array((self._even_binades << self._mantissa_bits) - 1, self._bits)
            self._even_limit = float(last.view(dtype))
            start = round(self._even_limit / self._step) + 1
        self._reaches = np.floor(bound / spacings[self._even_binades :]).astype(np.int64)
        counts = (self._full + self._reaches) // (2 * self._reaches + 1) + 1
        self._starts = np.concatenate([[start], start + np.cumsum(counts)])
        self.greatest = int(self._starts[-1]) - 1
        self.least = -self.greatest - self._is_exact

    def indices(self, samples: Samples) -> Indices:
        """Of finite samples."""
        if self._is_exact:
            patterns = samples.view(self._bits).astype(np.int64)
            return np.where(patterns < 0, patterns ^ np.iinfo(self._bits).max, patterns)
        if max(-float(samples.min(initial=0)), float(samples.max(initial=0))) <= self._even_limit:
            return self._even_indices(samples)
        sizes = np.abs(samples)
        even = sizes.astype(np.float64) <= self._even_limit
        indices = np.empty(samples.shape, np.int64)
        indices[even] = self._even_indices(sizes[even])
        patterns = sizes[~even].view(self._bits).astype(np.int64)
        binades = (patterns >> self._mantissa_bits) - self._even_binades
        reaches = self._reaches[binades]
        within = ((patterns & self._full) + reaches) // (2 * reaches + 1)
        indices[~even] = self._starts[binades] + within
        return np.where(samples < 0, -indices, indices)

    def values(self, indices: Indices) -> Samples:
        indices = indices.clip(self.least, self.greatest)
        if self._is_exact:
            patterns = np.where(indices < 0, indices ^ np.iinfo(self._bits).max, indices)
            return patterns.astype(self._bits).view(self.dtype)
        sizes = np.abs(indices)
        even = sizes < self._starts[0]
        if even.all():
            return self._even_values(indices)
        values = np.empty(indices.shape, self.dtype)
        values[even] = self._even_values(sizes[even])
        binades = np.searchsorted(self._starts, sizes[~even], "right") - 1
        mantissas = (sizes[~even] - self._starts[binades]) * (2 * self._reaches[binades] + 1)
        patterns = (binades + self._even_binades) << self._mantissa_bits
        patterns |= np.minimum(mantissas, self._full)
        values[~even] = patterns.astype(self._bits).view(self.dtype)
        return np.where(indices < 0, -values, values)

    def _even_indices(self, samples: Samples) -> Indices:
        quotients = np.divide(samples, self._step, dtype=np.float64)
        return np.rint(quotients, out=quotients).astype(np.int64)

    def _even_values(self, indices: Indices) -> Samples:
        with np.errstate(over="ignore"):
            return (
                (indices * self._step).clip(-self._even_limit, self._even_limit).astype(self.dtype)
            )


Grid = IntegerGrid | FloatGrid


@lru_cache(maxsize=16)
def grid_for(dtype: np.dtype, bound: float = 0) -> Grid:
    """`values(indices(samples))` is within `bound` of the samples, and indices keep their order.

    >>> grid = grid_for(np.dtype("i2"), 2)
    >>> grid.values(grid.indices(np.array([-3, 2, 3, 32767], "i2")))
    array([   -5,     0,     5, 32765], dtype=int16)
    """
    assert 0 <= bound < math.inf
    return FloatGrid(dtype, bound) if dtype.kind == "f" else IntegerGrid(dtype, bound)

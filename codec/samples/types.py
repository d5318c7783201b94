"""The types of sample."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

PLAIN_TYPES = (np.dtype("u1"), np.dtype("u2"))
TYPES = (*PLAIN_TYPES, *map(np.dtype, ("u4", "i1", "i2", "i4", "f2", "f4", "f8", "i8", "u8")))
"""By their numbers in the format."""

Samples = NDArray[Any]
"""Of any of the `TYPES`."""


class SampleFormat(NamedTuple):
    dtype: np.dtype
    nodata: float | None = None

    @property
    def type_number(self) -> int:
        return TYPES.index(self.dtype)

    @property
    def nodata_bits(self) -> int | None:
        """None for NaN and the infinities too, which are missing in any case."""
        if self.nodata is None or not math.isfinite(self.nodata):
            return None
        return int(np.array(self.nodata, self.dtype).view(unsigned(self.dtype)))


def unsigned(dtype: np.dtype) -> np.dtype:
    """Of the same size."""
    return np.dtype(f"u{dtype.itemsize}")


def finite_limits(dtype: np.dtype) -> tuple[Any, Any]:
    limits = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    return limits.min, limits.max

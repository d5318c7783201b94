"""Which samples hold a measurement."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[Any]
"""Of any of the types in `layout.TYPES`."""

Flags = NDArray[np.bool_] | None
"""One for each sample; None where none would be set."""


def missing(samples: Samples, nodata: float | None) -> Flags:
    """NaN, the infinities and no-data."""
    flags = ~np.isfinite(samples) if samples.dtype.kind == "f" else None
    if nodata is not None:
        flags = either(flags, samples == nodata)
    return flags if flags is not None and flags.any() else None


def either(one: Flags, other: Flags) -> Flags:
    return other if one is None else one if other is None else one | other


def finite_limits(dtype: np.dtype) -> tuple[Any, Any]:
    limits = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    return limits.min, limits.max


def avoid_nodata(samples: Samples, nodata: float | None) -> Samples:
    """Moves those that equal `nodata` on to the type's next value, in place."""
    if nodata is None or not np.isfinite(nodata):
        return samples
    least, greatest = finite_limits(samples.dtype)
    upwards = nodata < greatest
    if samples.dtype.kind == "f":
        beside = np.nextafter(samples.dtype.type(nodata), greatest if upwards else least)
    else:
        beside = int(nodata) + (1 if upwards else -1)
    samples[samples == nodata] = beside
    return samples

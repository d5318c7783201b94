"""Which samples hold a measurement."""

import numpy as np
from numpy.typing import NDArray

from .types import Samples

Flags = NDArray[np.bool_] | None
"""One for each sample; None where none would be set."""

MARKER_TOLERANCE = 2.0**-19
"""GDAL takes a float for no-data if it is within a few steps of float32, relatively."""


def missing(samples: Samples, *markers: float | None) -> Flags:
    """NaN, the infinities, and those that equal a marker such as no-data."""
    flags = ~np.isfinite(samples) if samples.dtype.kind == "f" else None
    for marker in markers:
        if marker is not None:
            flags = either(flags, samples == marker)
    return flags if flags is not None and flags.any() else None


def resembles(samples: Samples, marker: float, reach: float = 0) -> NDArray[np.bool_]:
    """Those that a reader may take for the marker, at least once they have moved by `reach`."""
    if samples.dtype.kind == "f":
        reach += MARKER_TOLERANCE * abs(marker)
    if not reach:
        return np.asarray(samples == marker)
    reach += abs(marker) * 2.0**-50  # A 64-bit integer is rounded for this comparison.
    return (samples >= np.float64(marker - reach)) & (samples <= np.float64(marker + reach))


def is_approximate(nodata: float | None, dtype: np.dtype) -> bool:
    """Whether other values than itself resemble it."""
    return dtype.kind == "f" and nodata is not None and 0 < abs(nodata) < np.inf


def either(one: Flags, other: Flags) -> Flags:
    return other if one is None else one if other is None else one | other

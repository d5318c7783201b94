"""Which of Zarr's filters may stand before a codec that has a bound."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

Filter = dict[str, Any]
"""Its configuration, with its name as `id`."""

_SPARE = 2.0**-11
"""The share of a bound that the grid of floats leaves unused."""


def keep_bound(filters: Sequence[Filter], dtype: np.dtype, bound: float) -> bool:
    """Whether a sample is within the bound even after the filters have been undone."""
    for each in filters:
        stored = "u1" if each["id"] == "shuffle" else each.get("encode_dtype", each.get("astype"))
        dtype = np.dtype(stored or dtype)
    error = bound * (1 - _SPARE) if dtype.kind == "f" else math.floor(bound)
    for each in reversed(filters):
        error = _error_before(each, error)
    return error <= bound


def filtered(marker: float, filters: Sequence[Filter]) -> float:
    """What has become of it behind filters that keep a bound."""
    for each in filters:
        if each["id"] == "fixedscaleoffset":
            marker = float(np.around((marker - each["offset"]) * each["scale"]))
        elif each["id"] == "quantize":
            marker = float(np.around(marker / _quantum(each)) * _quantum(each))
    return marker


def _error_before(filter: Filter, error: float) -> float:
    """The greatest error that undoing a filter makes of one, with its own rounding."""
    match filter["id"]:
        case "transpose":
            return error
        case "astype" if np.dtype(filter["encode_dtype"]).kind == "f":
            to_floats = np.dtype(filter.get("decode_dtype") or "f8").kind == "f"
            return error if to_floats else math.inf
        case "astype" | "delta" | "shuffle":  # An error wraps round, adds up, or is in a high byte.
            return math.inf if error else 0
        case "fixedscaleoffset":
            return (error + 0.5) / abs(filter["scale"])
        case "quantize":
            return error + _quantum(filter) / 2
    return math.inf


def _quantum(filter: Filter) -> float:
    return 2.0 ** -math.ceil(filter["digits"] * math.log2(10))

"""Checks of the option values that encoding and decoding share."""

import math
from numbers import Integral, Real
from typing import Any

from .errors import OptionError

MAX_THREADS = 1024


def check_number(
    name: str, value: Any, low: float, high: float = math.inf, *, whole: bool = False
) -> None:
    """None passes: it stands for the default."""
    if value is None:
        return
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high and value != math.inf):
        kind = "a whole number" if whole else "a number"
        bounds = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise OptionError(f"{name} must be {kind} {bounds}, not {value!r}")


def check_resources(max_pixels: int, threads: int | None) -> None:
    if max_pixels is None:
        raise OptionError("max_pixels must be a whole number of at least 1, not None")
    check_number("max_pixels", max_pixels, 1, whole=True)
    check_number("threads", threads, 1, MAX_THREADS, whole=True)

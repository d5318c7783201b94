"""Checks of the option values that the encoder, the decoder and the models share."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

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


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if value is not None and not (isinstance(value, str) and value in choices):
        raise OptionError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def check_switch(name: str, value: object) -> None:
    if value is not None and not (isinstance(value, Integral | np.bool_) and value in (0, 1)):
        raise OptionError(f"{name} must be True or False, not {value!r}")


def check_resources(max_pixels: int, threads: int | None) -> None:
    if max_pixels is None:
        raise OptionError("max_pixels must be a whole number of at least 1, not None")
    check_number("max_pixels", max_pixels, 1, whole=True)
    check_number("threads", threads, 1, MAX_THREADS, whole=True)


def check_frame(frame: int, count: int) -> None:
    if not 0 <= frame < count:
        frames = f"frames 0 to {count - 1}" if count > 1 else "only frame 0"
        raise OptionError(f"there is no frame {frame}: the image has {frames}")

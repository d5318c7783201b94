"""Quantiser steps as codes: 256 to an octave, from 1/256."""

import math

STEP_CODES = 28 * 256


def step_of_code(code: int) -> float:
    exponent, mantissa = divmod(code, 256)
    return math.ldexp(256 + mantissa, exponent - 16)


def nearest_step_code(step: float) -> int:
    fraction, exponent = math.frexp(step)
    return min(max(256 * (exponent + 6) + round(512 * fraction), 0), STEP_CODES - 1)

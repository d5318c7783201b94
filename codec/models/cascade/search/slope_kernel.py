# cython: infer_types=True
# mypy: disable-error-code="valid-type"
# pdec: also built for AVX2
"""The two ends of the encoder's pass through the decoder: values in, error out, slopes back.

The cost is half the squared error, in squared steps, plus the price of the bits.
"""

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t, address, cast
from cython.cimports.codec.models.cascade.layout import (
    PAD,
    STATE_LIMIT,
    UNIT,
    clamp,
    compand,
    compand_slope,
    grid_of,
)


def place_values(
    shape: Any,
    top: Py_ssize_t,
    bottom: Py_ssize_t,
    values: cython.float[:, ::1],
    prediction: cython.int[:, ::1],
    state: cython.int[:, ::1],
    marks: cython.short[:, ::1],
) -> None:
    """What reading a stream does, for values that need not be whole numbers."""
    grid = grid_of(shape)
    first = (PAD + top) * grid.stride
    with cython.nogil:
        for plane in range(values.shape[0]):
            value, mark = address(values[plane, first]), address(marks[plane, first])
            before, after = address(prediction[plane, first]), address(state[plane, first])
            for site in range((bottom - top) * grid.stride):
                fixed = cast(cython.int, value[site] * cast(cython.int, UNIT))
                mark[site] = compand(fixed)
                after[site] = clamp(before[site] + fixed, STATE_LIMIT)


def measure_error(
    shape: Any,
    top: Py_ssize_t,
    bottom: Py_ssize_t,
    state: cython.int[:, ::1],
    target: Any,
    slopes: cython.float[:, ::1],
) -> float:
    """Returns the squared error and sets its `slopes`. Overshoot that gets clipped is no error."""
    grid = grid_of(shape)
    wanted: cython.float[:, :, ::1] = target.samples
    visible: cython.uchar[:, ::1] = target.visible
    mixing: cython.float[:, ::1] = target.mixing
    black: cython.float = target.black
    white: cython.float = target.white
    per_unit: cython.float = 1.0 / UNIT
    channels = state.shape[0]
    rows: cython.float[:, ::1] = np.zeros((channels + 1, grid.width), np.float32)
    squares = address(rows[channels, 0])
    with cython.nogil:
        for y in range(top, bottom):
            site = grid.origin + y * grid.stride
            counts = address(visible[y, 0])
            for channel in range(channels):
                errors, goal = address(rows[channel, 0]), address(wanted[channel, y, 0])
                for x in range(grid.width):
                    errors[x] = -goal[x]
                for plane in range(channels):
                    share, source = mixing[channel, plane] * per_unit, address(state[plane, site])
                    for x in range(grid.width):
                        errors[x] += share * source[x]
                for x in range(grid.width):
                    error: cython.float = errors[x]
                    clipped: cython.int = (goal[x] <= black) & (error < 0) | (goal[x] >= white) & (
                        error > 0
                    )
                    error *= counts[x] * (1 - clipped)
                    errors[x] = error
                    squares[x] += error * error
            for plane in range(channels):
                slope = address(slopes[plane, site])
                for x in range(grid.width):
                    slope[x] = 0
                for channel in range(channels):
                    share, errors = mixing[channel, plane], address(rows[channel, 0])
                    for x in range(grid.width):
                        slope[x] += share * errors[x]
    return float(np.asarray(rows[channels]).sum(dtype=np.float64))


def absorb_context_slopes(shape: Any, top: Py_ssize_t, bottom: Py_ssize_t, level: Any) -> None:
    """Moves what a value does as a context into its slope and prices, and clears it there."""
    grid = grid_of(shape)
    marks: cython.short[:, ::1] = level.marks
    slopes: cython.float[:, ::1] = level.slopes
    prices: cython.float[:, :, ::1] = level.prices
    mark_slopes: cython.float[:, ::1] = level.mark_slopes
    magnitude_slopes: cython.float[:, ::1] = level.magnitude_slopes
    first, sites = (PAD + top) * grid.stride, (bottom - top) * grid.stride
    with cython.nogil:
        for plane in range(marks.shape[0]):
            mark, slope = address(marks[plane, first]), address(slopes[plane, first])
            signed = address(mark_slopes[plane, first])
            unsigned = address(magnitude_slopes[plane, first])
            rising, falling = address(prices[plane, 0, first]), address(prices[plane, 1, first])
            tail = address(prices[plane, 2, first])
            for site in range(sites):
                slope[site] += signed[site] * compand_slope(mark[site])
                signed[site] = 0
            for site in range(sites):
                rising[site] += unsigned[site]
                falling[site] += unsigned[site]
                tail[site] += unsigned[site] * compand_slope(mark[site])
                unsigned[site] = 0

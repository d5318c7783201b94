# cython: infer_types=True
# mypy: disable-error-code="valid-type"
# pdec: also built for AVX2
"""The two ends of the encoder's pass through the decoder: values in, error out, gradients back.

The cost is half the squared error, in squared steps, plus the price of the bits.
"""

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t, address, cast
from cython.cimports.codec.models.cascade.search.floats import GRADIENT_UNIT, real
from cython.cimports.codec.models.cascade.search.library import (
    KNEE,
    MARK_LIMIT,
    PAD,
    STATE_LIMIT,
    UNIT,
    clamp,
    compand,
    fill_border,
    grid_of,
    row_range,
)
from cython.cimports.codec.models.cascade.search.transfer import fold_border
from cython.cimports.libc.math import fabsf
from cython.cimports.libc.string import memset


def place_values(shape: Any, top: Py_ssize_t, bottom: Py_ssize_t, level: Any) -> None:
    """What reading a stream does, for values that need not be whole numbers."""
    grid = grid_of(shape)
    values: cython.float[:, ::1] = level.values
    prediction: cython.int[:, ::1] = level.prediction
    state: cython.int[:, ::1] = level.states[0]
    marks: cython.short[:, ::1] = level.marks
    own_steps: cython.float[:, ::1] = level.own_steps
    row_shift: cython.int = level.row_shift
    with cython.nogil:
        for plane in range(values.shape[0]):
            for y in range(top, bottom):
                site, own_step = (
                    grid.origin + y * grid.stride,
                    address(own_steps[y >> row_shift, PAD]),
                )
                value, mark = address(values[plane, site]), address(marks[plane, site])
                before, after = address(prediction[plane, site]), address(state[plane, site])
                for x in range(grid.width):
                    fixed = value[x] * real(UNIT)
                    mark[x] = compand(cast(cython.int, fixed))
                    after[x] = clamp(before[x] + cast(cython.int, fixed * own_step[x]), STATE_LIMIT)
            fill_border(grid, address(state[plane, 0]), row_range(top, bottom))


def measure_error(
    shape: Any,
    top: Py_ssize_t,
    bottom: Py_ssize_t,
    state: cython.int[:, ::1],
    objective: Any,
    gradients: cython.float[:, ::1],
) -> None:
    """Sets the squared error's `gradients`. Overshoot that gets clipped is no error."""
    grid = grid_of(shape)
    wanted: cython.float[:, :, ::1] = objective.samples
    visible: cython.uchar[:, ::1] = objective.visible
    mixing: cython.float[:, ::1] = objective.mixing
    unmixing: cython.float[:, ::1] = objective.unmixing
    black: cython.float = objective.black
    white: cython.float = objective.white
    per_unit: cython.float = 1.0 / UNIT
    channels = state.shape[0]
    rows: cython.float[:, ::1] = np.zeros((channels, grid.width), np.float32)
    share: cython.float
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
                    errors[x] = error * (counts[x] * (1 - clipped))
            for plane in range(channels):
                gradient = address(gradients[plane, site])
                for x in range(grid.width):
                    gradient[x] = 0
                for channel in range(channels):
                    share, errors = unmixing[plane, channel], address(rows[channel, 0])
                    for x in range(grid.width):
                        gradient[x] += share * errors[x]


def absorb_state_gradients(level: Any, planes: Py_ssize_t) -> None:
    """Moves `level.state_gradients`, border and all, into `level.change`."""
    grid = grid_of(level.grid)
    passed: cython.short[:, ::1] = level.state_gradients
    change: cython.float[:, ::1] = level.change
    per_unit: cython.float = 1.0 / GRADIENT_UNIT
    with cython.nogil:
        for plane in range(planes):
            source, total = address(passed[plane, 0]), address(change[plane, 0])
            for site in range(passed.shape[1]):
                total[site] += source[site] * per_unit
                source[site] = 0
            fold_border(grid, total)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _compand_derivative(companded: cython.short) -> cython.float:
    size: cython.float = fabsf(companded)
    inner: cython.float = 0.75 if size <= real(KNEE) else 0
    outer: cython.float = 0.25 if size < real(MARK_LIMIT) else 0
    return inner + outer


def absorb_context_gradients(shape: Any, top: Py_ssize_t, bottom: Py_ssize_t, level: Any) -> None:
    """Sets the values' gradients: those of the state, and what a value does as a context. Its
    magnitude's part in that goes into its prices."""
    grid = grid_of(shape)
    marks: cython.short[:, ::1] = level.marks
    gradients: cython.float[:, ::1] = level.gradients
    change: cython.float[:, ::1] = level.change
    prices: cython.short[:, :, ::1] = level.prices
    mark_gradients: cython.short[:, ::1] = level.mark_gradients
    magnitude_gradients: cython.short[:, ::1] = level.magnitude_gradients
    own_steps: cython.float[:, ::1] = level.own_steps
    row_shift: cython.int = level.row_shift
    first, sites = (PAD + top) * grid.stride, (bottom - top) * grid.stride
    per_unit: cython.float = 1.0 / GRADIENT_UNIT
    with cython.nogil:
        for plane in range(marks.shape[0]):
            mark, gradient = address(marks[plane, first]), address(gradients[plane, first])
            signed, direct = address(mark_gradients[plane, first]), address(change[plane, first])
            unsigned = address(magnitude_gradients[plane, first])
            for y in range(bottom - top):
                own_step, start = address(own_steps[(top + y) >> row_shift, 0]), y * grid.stride
                for x in range(grid.stride):
                    passed = signed[start + x] * _compand_derivative(mark[start + x]) * per_unit
                    gradient[start + x] = direct[start + x] + passed / own_step[x]
            for side in range(2):
                price = address(prices[plane, side, first])
                for site in range(sites):
                    price[site] = clamp(price[site] + unsigned[site], 32767)
            price = address(prices[plane, 2, first])
            for site in range(sites):
                added = cast(cython.int, unsigned[site] * _compand_derivative(mark[site]))
                price[site] = clamp(price[site] + added, 32767)
            memset(signed, 0, 2 * sites)
            memset(unsigned, 0, 2 * sites)

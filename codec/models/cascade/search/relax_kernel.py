# cython: infer_types=True
# mypy: disable-error-code="valid-type"
# pdec: also built for AVX2
"""Improves one plane's values on a linear model of the decoder: prolongation alone."""

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t, address, cast, declare
from cython.cimports.codec.models.cascade.layout import PAD, SLOPE_UNIT, VALUE_LIMIT, Grid, grid_of
from cython.cimports.codec.models.cascade.search.floats import positive, real, share
from cython.cimports.libc.math import copysignf, fabsf
from cython.cimports.libc.string import memcpy, memset


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _weigh(
    a: cython.float,
    b: cython.float,
    c: cython.float,
    d: cython.float,
    e: cython.float,
    f: cython.float,
) -> cython.float:
    """The Lanczos taps."""
    return real(229) * c + real(69) * d - real(34) * b - real(17) * e + real(7) * a + real(2) * f


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _lanczos(at: cython.p_float, toward: Py_ssize_t) -> cython.float:
    return _weigh(at[-2 * toward], at[-toward], at[0], at[toward], at[2 * toward], at[3 * toward])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _lanczos_back(at: cython.p_float, step: Py_ssize_t) -> cython.float:
    """The adjoint of `_lanczos`, for the coarse site over `at[0]` and `at[step]`."""
    return _weigh(
        at[-4 * step] + at[5 * step],
        at[-2 * step] + at[3 * step],
        at[0] + at[step],
        at[-step] + at[2 * step],
        at[-3 * step] + at[4 * step],
        at[-5 * step] + at[6 * step],
    )


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _fold_border(grid: Grid, plane: cython.p_float) -> cython.void:
    first = plane + grid.origin - PAD
    last = first + (grid.height - 1) * grid.stride
    for y in range(1, PAD + 1):
        for x in range(grid.stride):
            first[x] += first[x - y * grid.stride]
            last[x] += last[x + y * grid.stride]
    memset(plane, 0, 4 * PAD * grid.stride)
    memset(last + grid.stride, 0, 4 * PAD * grid.stride)
    for y in range(grid.height):
        row = plane + grid.origin + y * grid.stride
        for x in range(PAD):
            row[0] += row[-1 - x]
            row[grid.width - 1] += row[grid.width + x]
            row[-1 - x] = row[grid.width + x] = 0


def fold_border(shape: Any, slopes: cython.float[:, ::1]) -> None:
    """The adjoint of filling the border, which it leaves at 0."""
    for plane in range(slopes.shape[0]):
        _fold_border(grid_of(shape), address(slopes[plane, 0]))


def restrict(
    shape: Any, fine: cython.float[::1], gain: cython.float, coarse: cython.float[::1]
) -> None:
    """The adjoint of prolongation. The border of `fine` must be 0."""
    grid, parent = grid_of(shape), grid_of(shape.coarser())
    between: cython.float[::1] = np.zeros(grid.width + 32, np.float32)
    edge: cython.float[:, ::1] = np.empty((12, grid.width), np.float32)
    middle = address(between[16])
    scale: cython.float = gain / 65536
    with cython.nogil:
        memset(address(coarse[0]), 0, 4 * parent.stride)
        memset(address(coarse[coarse.shape[0] - parent.stride]), 0, 4 * parent.stride)
        for y in range(-3, parent.height + 3):
            source, stride = address(fine[grid.origin]), grid.stride
            if 2 * y - 5 >= -PAD and 2 * y + 6 < grid.height + PAD:
                source += 2 * y * stride
            else:
                for index in range(12):
                    # Rows beyond the border are read from it, where they are 0 as well.
                    nearest = min(max(2 * y - 5 + index, -1), grid.height)
                    memcpy(address(edge[index, 0]), source + nearest * stride, 4 * grid.width)
                source, stride = address(edge[5, 0]), grid.width
            _restrict_column(source, stride, grid.width, middle)
            row = address(coarse[parent.origin + y * parent.stride])
            row[-PAD] = row[parent.width + PAD - 1] = 0
            for x in range(-3, parent.width + 3):
                row[x] = scale * _lanczos_back(middle + 2 * x, 1)
        _fold_border(parent, address(coarse[0]))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _restrict_column(
    source: cython.p_float, stride: Py_ssize_t, width: Py_ssize_t, row: cython.p_float
) -> cython.void:
    # A local buffer cannot overlap the twelve source rows, so the compiler vectorises this.
    chunk = declare(cython.float[256])
    for left in range(0, width, 256):
        count = min(256, width - left)
        for x in range(count):
            chunk[x] = _lanczos_back(source + left + x, stride)
        memcpy(row + left, chunk, 4 * count)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _prolong_row(
    parent: Grid,
    coarse: cython.p_float,
    y: Py_ssize_t,
    scale: cython.float,
    middle: cython.p_float,
    row: cython.p_float,
) -> cython.void:
    toward = 1 if y & 1 else -1
    sources = declare(cython.p_float[6])
    for index in range(6):
        nearest = min(max((y >> 1) + (index - 2) * toward, 0), parent.height - 1)
        sources[index] = coarse + parent.origin + nearest * parent.stride
    a, b, c, d, e, f = sources[0], sources[1], sources[2], sources[3], sources[4], sources[5]
    for x in range(parent.width):
        middle[x] = scale * _weigh(a[x], b[x], c[x], d[x], e[x], f[x])
    for x in range(3):
        middle[-1 - x], middle[parent.width + x] = middle[0], middle[parent.width - 1]
    for x in range(parent.width):
        row[2 * x], row[2 * x + 1] = _lanczos(middle + x, -1), _lanczos(middle + x, 1)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _staircase(size: cython.float, steepness: cython.float) -> cython.float:
    """The identity at steepness 1, and rounding as the steepness grows."""
    whole: cython.float = cast(cython.int, size)
    return whole + share((size - whole - real(0.5)) * steepness + real(0.5))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _settle(
    free: cython.p_float,
    tolls: cython.p_float,
    prices: cython.p_short,
    apart: Py_ssize_t,
    steepness: cython.float,
    count: Py_ssize_t,
) -> cython.void:
    """Moves each of `free`, where the error would be least, to where error and price are."""
    for x in range(count):
        up, down = free[x] - tolls[x] * prices[x], -free[x] - tolls[x] * prices[apart + x]
        side = copysignf(1, up - down)
        first = share(
            (real(0.5) * (up + down + fabsf(up - down) - real(1))) * steepness + real(0.5)
        )
        beyond = positive(side * free[x] - tolls[x] * prices[2 * apart + x] - real(1))
        beyond -= positive(beyond - real(VALUE_LIMIT - 1))
        whole: cython.float = cast(cython.int, first)
        free[x] = side * (first + whole * _staircase(beyond, steepness))


def relax(
    level: Any,
    parent: Any,
    plane: cython.int,
    damping: cython.float,
    hardness: cython.float,
    markup: cython.float,
) -> None:
    """Moves every free value to its best place, given what the coarser scales have just done.

    `level.change` comes in as the slope that earlier rounds have added to `level.slopes`, and
    leaves as this round's change to the picture. `hardness`, from 0 to 1, draws to whole numbers.
    """
    grid, above = grid_of(level.grid), grid_of(parent.grid)
    values: cython.float[::1] = level.values[plane]
    slopes: cython.float[::1] = level.slopes[plane]
    change: cython.float[::1] = level.change[plane]
    prices: cython.short[:, ::1] = level.prices[plane]
    coarse_change: cython.float[::1] = parent.change[plane]
    weights: cython.float[::1] = None if level.weights is None else level.weights[plane]
    eases: cython.float[::1] = level.ease[plane]
    own_steps: cython.float[:, ::1] = level.own_steps
    row_shift: cython.int = level.row_shift
    coarse_pull: cython.float[::1] = None if parent.pull is None else parent.pull[plane]
    fixed_rows: Py_ssize_t = level.fixed_rows
    fixed_columns: Py_ssize_t = level.fixed_columns
    buffers: cython.float[:, ::1] = np.zeros((5, grid.stride), np.float32)
    middle, inherited = address(buffers[0, PAD]), address(buffers[1, 0])
    pull, free, tolls = address(buffers[2, 0]), address(buffers[3, 0]), address(buffers[4, 0])
    scale: cython.float = level.gains[plane] / 65536
    curvature: cython.float = level.curvatures[plane]
    reach: cython.float = 1 / (curvature * damping)
    toll = markup * reach / real(SLOPE_UNIT)
    steepness: cython.float = 1 / max(1 - hardness * level.stiffness / damping, 1e-4)
    weighted: cython.bint = weights is not None
    pulled: cython.bint = coarse_pull is not None
    with cython.nogil:
        for x in range(grid.width):
            tolls[x] = toll
        for y in range(grid.height):
            site = grid.origin + y * grid.stride
            value, slope = address(values[site]), address(slopes[site])
            moved, own_step = address(change[site]), address(own_steps[y >> row_shift, PAD])
            _prolong_row(above, address(coarse_change[0]), y, scale, middle, inherited)
            if pulled:
                _prolong_row(above, address(coarse_pull[0]), y, scale, middle, pull)
            if weighted:
                weight, ease = address(weights[site]), address(eases[site])
                for x in range(grid.width):
                    slope[x] += weight[x] * moved[x]
                    free[x] = slope[x] + curvature * (pull[x] + weight[x] * inherited[x])
                for x in range(grid.width):
                    inverse = real(1) / own_step[x]
                    free[x] = value[x] - reach * ease[x] * inverse * free[x]
                    tolls[x] = toll * ease[x] * inverse * inverse
            else:
                for x in range(grid.width):
                    slope[x] += moved[x]
                    free[x] = value[x] - reach * (slope[x] + curvature * inherited[x])
            _settle(free, tolls, address(prices[0, site]), prices.shape[1], steepness, grid.width)
            memcpy(free, value, 4 * (grid.width if y < fixed_rows else fixed_columns))
            for x in range(grid.width):
                moved[x] = inherited[x] + own_step[x] * (free[x] - value[x])
                value[x] = free[x]


def add_prolonged(
    shape: Any, coarse: cython.float[::1], gain: cython.float, fine: cython.float[::1]
) -> None:
    grid, parent = grid_of(shape), grid_of(shape.coarser())
    buffers: cython.float[:, ::1] = np.empty((2, grid.stride), np.float32)
    middle, row = address(buffers[0, PAD]), address(buffers[1, 0])
    with cython.nogil:
        for y in range(grid.height):
            _prolong_row(parent, address(coarse[0]), y, gain / real(65536), middle, row)
            total = address(fine[grid.origin + y * grid.stride])
            for x in range(grid.width):
                total[x] += row[x]

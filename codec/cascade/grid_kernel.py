# cython: infer_types=True
# mypy: disable-error-code="valid-type"
# pdec: also built for AVX2
"""The decoder's linear parts: borders, the move to a finer grid, and the final samples."""

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t, address, cast, declare
from cython.cimports.codec.cascade.layout import PAD, STATE_LIMIT, clamp, grid_of
from cython.cimports.libc.string import memcpy


def fill_border(shape: Any, state: cython.int[:, ::1]) -> None:
    """Repeats the outermost sites, so that nothing flows across the picture's edge."""
    grid = grid_of(shape)
    last_row = (grid.height - 1) * grid.stride
    for plane in range(state.shape[0]):
        for y in range(grid.height):
            row = address(state[plane, grid.origin + y * grid.stride])
            for x in range(PAD):
                row[-1 - x] = row[0]
                row[grid.width + x] = row[grid.width - 1]
        row = address(state[plane, grid.origin - PAD])
        for y in range(1, PAD + 1):
            memcpy(row - y * grid.stride, row, 4 * grid.stride)
            memcpy(row + last_row + y * grid.stride, row + last_row, 4 * grid.stride)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _lanczos(at: cython.p_int, toward: Py_ssize_t) -> cython.int:
    """256 times the value a quarter of a site from `at`."""
    near = 229 * at[0] + 69 * at[toward] - 34 * at[-toward]
    return near - 17 * at[2 * toward] + 7 * at[-2 * toward] + 2 * at[3 * toward]


def prolong(
    shape: Any,
    top: Py_ssize_t,
    bottom: Py_ssize_t,
    coarse: cython.int[:, ::1],
    step_doubles: cython.bint,
    fine: cython.int[:, ::1],
) -> None:
    grid, parent = grid_of(shape), grid_of(shape.coarser())
    between: cython.int[::1] = np.empty(parent.stride, np.int32)
    middle = address(between[PAD])
    shift: cython.int = 8 + step_doubles
    half: cython.int = 1 << (shift - 1)
    with cython.nogil:
        for plane in range(fine.shape[0]):
            for y in range(top, bottom):
                source = address(coarse[plane, parent.origin + (y >> 1) * parent.stride])
                toward = parent.stride if y & 1 else -parent.stride
                for x in range(-3, parent.width + 3):
                    middle[x] = (_lanczos(source + x, toward) + 128) >> 8
                row = address(fine[plane, grid.origin + y * grid.stride])
                for x in range(parent.width):
                    row[2 * x] = clamp((_lanczos(middle + x, -1) + half) >> shift, STATE_LIMIT)
                    row[2 * x + 1] = clamp((_lanczos(middle + x, 1) + half) >> shift, STATE_LIMIT)


def to_samples(
    shape: Any,
    top: Py_ssize_t,
    bottom: Py_ssize_t,
    state: cython.int[:, ::1],
    mixing: cython.int[:, ::1],
    shift: cython.int,
    offset: cython.int,
    pixels: Any,
) -> None:
    """sample = offset + (mixing @ state) / 2^shift, rounded and kept in range."""
    grid = grid_of(shape)
    channels = state.shape[0]
    raw: cython.uchar[:, :, ::1] = pixels.view(np.uint8)
    wide: cython.bint = pixels.itemsize == 2
    start: cython.longlong = (2 * cast(cython.longlong, offset) + 1) << (shift - 1)
    weights = declare(cython.longlong[9])
    for index in range(channels * channels):
        weights[index] = mixing[index // channels, index % channels]
    size = state.shape[1]
    with cython.nogil:
        for y in range(top, bottom):
            planes, row = address(state[0, grid.origin + y * grid.stride]), address(raw[y, 0, 0])
            for x in range(grid.width):
                if channels == 1:
                    _store(row, x, wide, (start + weights[0] * planes[x]) >> shift)
                    continue
                first, second, third = planes[x], planes[size + x], planes[2 * size + x]
                for channel in range(3):
                    total: cython.longlong = (
                        start + weights[3 * channel] * first + weights[3 * channel + 1] * second
                    )
                    total += weights[3 * channel + 2] * third
                    _store(row, 3 * x + channel, wide, total >> shift)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _store(
    row: cython.p_uchar, index: Py_ssize_t, wide: cython.bint, sample: cython.longlong
) -> cython.void:
    if wide:
        cast(cython.p_ushort, row)[index] = min(max(sample, 0), 65535)
    else:
        row[index] = min(max(sample, 0), 255)

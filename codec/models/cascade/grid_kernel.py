# cython: infer_types=True
# mypy: disable-error-code="valid-type"
# pdec: also built for AVX2
"""The decoder's linear parts: borders, the move to a finer grid, and the final samples."""

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t, address, cast
from cython.cimports.codec.models.cascade.layout import PAD, STATE_LIMIT, clamp, grid_of
from cython.cimports.libc.string import memcpy, memset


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
    header: Any,
    scale: cython.int,
    pixels: Any,
) -> None:
    grid = grid_of(shape)
    channels = state.shape[0]
    matrix: cython.int[:, ::1] = header.matrix()
    factor: cython.int = 256 + header.step_code % 256
    shift: cython.int = 31 - header.step_code // 256 + min(scale, header.doublings)
    start: cython.longlong = (2 * header.offset + 1) << (shift - 1)
    # Larger sums only give black or white too; these keep each sample within 32 bits.
    limit: cython.int = min(cast(cython.longlong, 1) << (shift + 9), 2**31 - 1)
    raw: cython.uchar[:, :, ::1] = pixels.view(np.uint8)
    largest: cython.int = 256**pixels.itemsize - 1
    rows: cython.int[:, ::1] = np.empty((channels, grid.width), np.int32)
    with cython.nogil:
        for y in range(top, bottom):
            for channel in range(channels):
                row = address(rows[channel, 0])
                memset(row, 0, 4 * grid.width)
                for plane in range(channels):
                    share = matrix[channel, plane]
                    source = address(state[plane, grid.origin + y * grid.stride])
                    for x in range(grid.width):
                        row[x] += share * source[x]
                for x in range(grid.width):
                    total: cython.longlong = cast(cython.longlong, clamp(row[x], limit)) * factor
                    sample = cast(cython.int, (start + total) >> shift)
                    row[x] = min(max(sample, 0), largest)
            _interleave(address(rows[0, 0]), channels, grid.width, largest, address(raw[y, 0, 0]))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _interleave(
    rows: cython.p_int,
    channels: Py_ssize_t,
    width: Py_ssize_t,
    largest: cython.int,
    row: cython.p_uchar,
) -> cython.void:
    if channels == 3 and largest == 255:  # the usual case, in the form that vectorises
        for x in range(width):
            row[3 * x], row[3 * x + 1], row[3 * x + 2] = (
                rows[x],
                rows[width + x],
                rows[2 * width + x],
            )
        return
    for channel in range(channels):
        for x in range(width):
            if largest == 255:
                row[channels * x + channel] = rows[channel * width + x]
            else:
                cast(cython.p_ushort, row)[channels * x + channel] = rows[channel * width + x]

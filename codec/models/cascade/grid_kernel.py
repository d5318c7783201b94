# cython: infer_types=True
# mypy: disable-error-code="valid-type"
# pdec: also built for AVX2
"""The decoder's parts without a network: borders, prolongation, and the final samples."""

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
    refinement: Any,
    fine: cython.int[:, ::1],
) -> None:
    grid, parent = grid_of(shape), grid_of(shape.coarser())
    between: cython.int[::1] = np.empty(parent.stride, np.int32)
    middle = address(between[PAD])
    shift: cython.int = 8 + refinement.doubles
    half: cython.int = 1 << (shift - 1)
    for plane in range(fine.shape[0]):
        trim: cython.int = refinement.trims[plane]
        with cython.nogil:
            for y in range(top, bottom):
                source = address(coarse[plane, parent.origin + (y >> 1) * parent.stride])
                toward = parent.stride if y & 1 else -parent.stride
                for x in range(-3, parent.width + 3):
                    middle[x] = (_lanczos(source + x, toward) + 128) >> 8
                if trim != 128:
                    for x in range(-3, parent.width + 3):
                        middle[x] = clamp((middle[x] * trim + 64) >> 7, STATE_LIMIT)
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
    wide: cython.bint = pixels.itemsize == 2
    cones: cython.bint = header.space.cones
    curved: cython.bint = header.space.is_curved
    curve: cython.const[cython.ushort][::1] = header.curve() if curved else None
    least: cython.int = 0 if curved else header.least
    greatest: cython.int = 65535 if curved else header.greatest
    rows: cython.int[:, ::1] = np.empty((channels, grid.width), np.int32)
    samples = address(rows[0, 0])
    with cython.nogil:
        for y in range(top, bottom):
            for channel in range(channels):
                row = address(rows[channel, 0])
                memset(row, 0, 4 * grid.width)
                for plane in range(channels):
                    share = matrix[channel, plane]
                    source = address(state[plane, grid.origin + y * grid.stride])
                    for x in range(grid.width if share else 0):
                        row[x] += share * source[x]
                for x in range(grid.width):
                    total: cython.longlong = cast(cython.longlong, clamp(row[x], limit)) * factor
                    tone = cast(cython.int, (start + total) >> shift)
                    row[x] = min(max(tone, least), greatest)
            if cones:
                _cones_to_light(samples, samples + grid.width, samples + 2 * grid.width, grid.width)
            for x in range(channels * grid.width if curved else 0):
                samples[x] = curve[samples[x]]
            _interleave(samples, channels, grid.width, wide, address(raw[y, 0, 0]))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _cube(tone: cython.uint) -> cython.int:
    """A cone's light, in 20 bits."""
    inner: cython.uint = (cast(cython.uint, 39584) * tone >> 16) + 21910
    outer: cython.uint = (inner * tone >> 16) + 4044
    return outer * tone >> 12


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _cones_to_light(
    first: cython.p_int, second: cython.p_int, third: cython.p_int, width: Py_ssize_t
) -> cython.void:
    """From the tones of the three cones to red, green and blue; see `tones.LIGHT_OF_CONES`."""
    for x in range(width):
        low, middle, high = _cube(first[x]), _cube(second[x]), _cube(third[x])
        red: cython.int = 1412 * low - 1263 * middle - 21 * high
        green: cython.int = 566 * middle - 417 * low - 21 * high
        blue: cython.int = 347 * middle - 468 * low + 249 * high
        first[x], second[x], third[x] = _to_16_bits(red), _to_16_bits(green), _to_16_bits(blue)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _to_16_bits(light: cython.int) -> cython.int:
    rounded: cython.int = (light + 1024) >> 11
    return min(max(rounded, 0), 65535)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _interleave(
    rows: cython.p_int,
    channels: Py_ssize_t,
    width: Py_ssize_t,
    wide: cython.bint,
    row: cython.p_uchar,
) -> cython.void:
    if channels == 3 and not wide:  # the usual case, in the form that vectorises
        for x in range(width):
            row[3 * x], row[3 * x + 1], row[3 * x + 2] = (
                rows[x],
                rows[width + x],
                rows[2 * width + x],
            )
        return
    for channel in range(channels):
        for x in range(width):
            if not wide:
                row[channels * x + channel] = rows[channel * width + x]
            else:
                cast(cython.p_ushort, row)[channels * x + channel] = rows[channel * width + x]

# mypy: disable-error-code="valid-type"
"""Codes masks, a bit a pixel. One routine writes and reads, so the two cannot drift apart.

A bit's context is its four nearest coded neighbours, how many of the next six are set, how full
a 15 x 8 window is, and the same pixel of the previous mask.
"""

import cython
import numpy as np
from cython.cimports.codec.entropy.range_coder import (
    Coder,
    Counter,
    code_counted_bit,
    finish_writing,
    reset_counters,
    start_reading,
    start_writing,
)
from cython.cimports.cpython.exc import PyErr_CheckSignals

Index = cython.typedef(cython.Py_ssize_t)

REACH = cython.declare(cython.Py_ssize_t, 7)
BAND_PIXELS = 1 << 20  # between two looks at Ctrl-C and at the stream's end
CROWD_LIMITS = (1, 2, 4, 6, 9, 13, 18, 25, 36, 56)
ONES = cython.declare(cython.uchar[256], [byte.bit_count() for byte in range(256)])
CROWD_CLASS = cython.declare(
    cython.uchar[121], np.searchsorted(CROWD_LIMITS, range(121), side="right").tolist()
)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def code_row(
    coder: cython.pointer[Coder],
    counters: cython.pointer[Counter],
    row: cython.p_uchar,
    previous: cython.p_uchar,
    history: cython.p_uchar,
    width: Index,
) -> cython.void:
    """`history` holds each column's last 8 coded bits, the newest lowest, and REACH + 1 margins."""
    crowd: cython.int = 0
    x: Index
    for x in range(REACH + 1):
        crowd += ONES[history[x]]
    for x in range(width):
        west: cython.int = history[x - 1]
        north: cython.int = history[x]
        east: cython.int = history[x + 1]
        near: cython.int = (west & 3) | (north & 1) << 2 | (east & 1) << 3
        ring: cython.int = ONES[history[x - 2] & 3] + (history[x + 2] & 1)
        ring = min(ring + (west >> 2 & 1) + (north >> 1 & 1) + (east >> 1 & 1), 3)
        before: cython.int = previous[x] if previous else 0
        context: cython.int = ((CROWD_CLASS[crowd] * 4 + ring) * 16 + near) * 2 + before
        bit: cython.bint = code_counted_bit(coder, counters + context, row[x])
        if not coder.writing:
            row[x] = bit
        crowd += bit - (north >> 7) + ONES[history[x + REACH + 1]] - ONES[history[x - REACH]]
        history[x] = north << 1 | bit


@cython.cfunc
def code_masks(coder: cython.pointer[Coder], masks: cython.uchar[:, :, ::1]) -> cython.bint:
    """False as soon as the coder has run off the end of its bytes."""
    counters = cython.declare(Counter[11 * 4 * 16 * 2])
    reset_counters(counters, 11 * 4 * 16 * 2)
    height: Index = masks.shape[1]
    width: Index = masks.shape[2]
    band: Index = max(BAND_PIXELS // width, 1)
    plane: Index
    first: Index
    y: Index
    for plane in range(masks.shape[0]):
        columns: cython.uchar[::1] = np.zeros(width + 2 * (REACH + 1), np.uint8)
        history: cython.p_uchar = cython.address(columns[REACH + 1])
        for first in range(0, height, band):
            with cython.nogil:
                for y in range(first, min(first + band, height)):
                    row: cython.p_uchar = cython.address(masks[plane, y, 0])
                    previous: cython.p_uchar = row - height * width if plane else cython.NULL
                    code_row(coder, counters, row, previous, history, width)
            if coder.position > coder.size + 3:
                return False
            PyErr_CheckSignals()
    return True


def write_masks(masks: cython.uchar[:, :, ::1], out: cython.uchar[::1]) -> int:
    """The length of the stream left in `out`, or -1 if it did not fit."""
    coder = cython.declare(Coder)
    start_writing(cython.address(coder), cython.address(out[0]), out.shape[0])
    code_masks(cython.address(coder), masks)
    length: Index = coder.position + 1  # with its trailing zeros, so that a reader can tell a cut
    return -1 if finish_writing(cython.address(coder)) < 0 else length


def read_masks(stream: bytes, masks: cython.uchar[:, :, ::1]) -> bool:
    """Fills `masks`. False if the stream is too short for them."""
    coder = cython.declare(Coder)
    start_reading(cython.address(coder), stream, len(stream))
    return code_masks(cython.address(coder), masks)

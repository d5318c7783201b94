# mypy: disable-error-code="valid-type"
"""Codes the quantised values, channel by channel in raster order. One routine writes and reads.

A value is predicted from the newest point of each nearby column, and from how far the previous
channel's prediction missed at the same pixel. The neighbours' disagreement is the context.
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
Wide = cython.typedef(cython.longlong)

Column = cython.struct(y=cython.int, value=cython.int, miss=cython.int)  # its newest point
Guess = cython.struct(value=cython.int, spread=cython.int, missed=cython.int)  # the last two x 4

# Each context has a counter for each decision in `code_miss`, at these places.
NONZERO = cython.declare(cython.int, 0)
NEGATIVE = cython.declare(cython.int, 1)
LOW_BIT = cython.declare(cython.int, 2)
LONGER = cython.declare(cython.int, 3)
SECOND_BIT = cython.declare(cython.int, 17)
DECISIONS = cython.declare(cython.int, 33)

REACH = cython.declare(cython.int, 32)
BAND_PIXELS = 1 << 18  # between two looks at Ctrl-C and at the stream's end


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def floor_log2(number: cython.int) -> cython.int:
    exponent: cython.int = 0
    while number >> (exponent + 1):
        exponent += 1
    return exponent


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def guess(columns: cython.pointer[Column], y: cython.int, fallback: cython.int) -> Guess:
    """Means over the neighbours, weighted by distance^-4."""
    weights = cython.declare(cython.int[65])
    values = cython.declare(cython.int[65])
    found: cython.int = 0
    nearest: cython.int = 2 * REACH * REACH
    total: Wide = 0
    weighted: Wide = 0
    missed: Wide = 0
    turn: cython.int
    for turn in range(2 * REACH + 1):
        dx: cython.int = -((turn + 1) // 2) if turn % 2 else turn // 2
        if dx * dx > 4 * nearest:
            break
        dy: cython.int = y - columns[dx].y
        if dy <= REACH:
            distance: cython.int = dx * dx + dy * dy
            nearest = min(nearest, distance)
            weight: Wide = (1 << 24) // (distance * distance)
            total += weight
            weighted += weight * columns[dx].value
            missed += weight * abs(columns[dx].miss)
            weights[found], values[found] = weight, columns[dx].value
            found += 1
    if found == 0:
        return Guess(fallback, 65535, 65535)
    mean: cython.int = (weighted + total // 2) // total
    spread: Wide = 0
    for turn in range(found):
        spread += cython.cast(Wide, weights[turn]) * abs(values[turn] - mean)
    return Guess(mean, 4 * spread // total, 4 * missed // total)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def code_miss(
    coder: cython.pointer[Coder], model: cython.pointer[Counter], doubt: cython.int, miss: cython.int
) -> cython.int:
    """Not 0, negative, floor(log2 |miss|) in unary, then the bits of |miss| below the top one."""
    octave: cython.int = floor_log2(doubt + 2)
    context: cython.int = 2 * (octave - 1) + ((doubt + 2) >> (octave - 1) & 1)
    counters: cython.pointer[Counter] = model + context * DECISIONS
    if not code_counted_bit(coder, counters + NONZERO, miss != 0):
        return 0
    negative: cython.bint = code_counted_bit(coder, counters + NEGATIVE, miss < 0)
    size: cython.int = abs(miss)
    exponent: cython.int = 0
    while exponent < 15:
        if not code_counted_bit(coder, counters + LONGER + exponent, size >> exponent > 1):
            break
        exponent += 1
    coded: cython.int = 1
    place: cython.int
    for place in range(exponent - 1, -1, -1):
        decision: cython.int = SECOND_BIT + exponent if coded == 1 else LOW_BIT
        coded = 2 * coded + code_counted_bit(coder, counters + decision, size >> place & 1)
    return -coded if negative else coded


@cython.cfunc
def code_channel(
    coder: cython.pointer[Coder],
    mask: cython.uchar[:, ::1],
    values: cython.ushort[::1],
    surprises: cython.int[:, ::1],
    follows: cython.bint,
    top: cython.int,
) -> cython.bint:
    """False as soon as the coder has run off the end of its bytes, or read a value above `top`.

    `surprises` holds value - guess of the last channel that had a point there. A channel
    `follows` if that is so at all its points.
    """
    model = cython.declare(Counter[40 * 33])
    reset_counters(model, 40 * DECISIONS)
    height: Index = mask.shape[0]
    width: Index = mask.shape[1]
    storage: cython.int[:, ::1] = np.full((width + 2 * REACH, 3), -REACH - 1, np.intc)
    columns = cython.cast(cython.pointer[Column], cython.address(storage[REACH, 0]))
    band: Index = max(BAND_PIXELS // width, 1)
    value: cython.int = top // 2
    point: Index = 0
    first: Index
    x: Index
    y: Index
    for first in range(0, height, band):
        with cython.nogil:
            for y in range(first, min(first + band, height)):
                for x in range(width):
                    if not mask[y, x]:
                        continue
                    guessed: Guess = guess(columns + x, y, value)
                    expected: cython.int = max(0, min(top, guessed.value + surprises[y, x]))
                    doubt: cython.int = guessed.spread + guessed.missed
                    if follows:
                        doubt = guessed.spread // 4 + guessed.missed + abs(surprises[y, x])
                    miss: cython.int = code_miss(coder, model, doubt, values[point] - expected)
                    value = expected + miss
                    if value < 0 or value > top or coder.position > coder.size + 3:
                        return False
                    values[point] = value
                    surprises[y, x] = value - guessed.value
                    columns[x] = Column(y, value, miss)
                    point += 1
        PyErr_CheckSignals()
    return True


@cython.cfunc
def code_values(
    coder: cython.pointer[Coder], masks: np.ndarray, values: list, top: cython.int
) -> cython.bint:
    shared: cython.bint = len(masks) == 1
    surprises = np.zeros(masks.shape[1:], np.intc)
    for channel in range(len(values)):
        mask = masks[0 if shared else channel]
        if not code_channel(coder, mask, values[channel], surprises, shared and channel > 0, top):
            return False
    return True


def write_values(masks: np.ndarray, values: list, top: int, out: cython.uchar[::1]) -> int:
    """The length of the stream left in `out`, or -1 if it did not fit."""
    coder = cython.declare(Coder)
    start_writing(cython.address(coder), cython.address(out[0]), out.shape[0])
    code_values(cython.address(coder), masks, values, top)
    length: Index = coder.position + 1  # with its trailing zeros, so that a reader can tell a cut
    return -1 if finish_writing(cython.address(coder)) < 0 else length


def read_values(stream: bytes, masks: np.ndarray, values: list, top: int) -> bool:
    """Fills `values`, an array for each channel with an entry a point. False on a bad stream."""
    coder = cython.declare(Coder)
    start_reading(cython.address(coder), stream, len(stream))
    return code_values(cython.address(coder), masks, values, top)

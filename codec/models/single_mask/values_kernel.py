# mypy: disable-error-code="valid-type, attr-defined, operator"
"""Codes the quantised values, channel by channel in raster order. One routine writes and reads.

Points crowd along edges, where a value resembles one side or the other, and not their mean. So a
value is coded by halving its range, and five opinions on each half are mixed: a bump around the
neighbours' mean, a narrow and a wide bump around each neighbour, and two learned histograms.
"""

import cython
import numpy as np
from cython.cimports.codec.entropy.logits import clamp, logit_of, probability_of
from cython.cimports.codec.entropy.range_coder import (
    Coder,
    code_bit,
    finish_writing,
    start_reading,
    start_writing,
)
from cython.cimports.codec.models.single_mask.patch import count_ones, patch_at
from cython.cimports.cpython.exc import PyErr_CheckSignals

Index = cython.typedef(cython.Py_ssize_t)
Wide = cython.typedef(cython.longlong)

# `before` is the previous channel's value at the pixel or -1; `miss` is |value - mean|.
Point = cython.struct(
    y=cython.int, value=cython.int, before=cython.int, miss=cython.int, patch=cython.uint
)
Neighbour = cython.struct(
    value=cython.int, miss=cython.int, close=cython.longlong, wide=cython.longlong
)
# `doubt` is 16 x the miss to be expected.
Outlook = cython.struct(
    neighbours=cython.pointer[Neighbour], count=cython.int, mean=cython.int, doubt=cython.int
)

REACH = cython.declare(cython.int, 32)
BAND_PIXELS = 1 << 16  # between two looks at Ctrl-C


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def find_neighbours(
    found: cython.pointer[Neighbour], columns: cython.pointer[Point], point: Point, top: cython.int
) -> cython.int:
    """The newest point of each nearby column. It weighs more the nearer it is, the more the mask
    around it looks the same, and the more alike the two were in the previous channel."""
    count: cython.int = 0
    nearest: cython.int = 2 * REACH * REACH
    turn: cython.int
    for turn in range(2 * REACH + 1):
        dx: cython.int = -((turn + 1) // 2) if turn % 2 else turn // 2
        if dx * dx > 4 * nearest + 64:
            break
        other: Point = columns[dx]
        dy: cython.int = point.y - other.y
        if dy > REACH:
            continue
        distance: cython.int = dx * dx + dy * dy
        nearest = min(nearest, distance)
        compared: cython.bint = point.before >= 0 and other.before >= 0
        rise: cython.int = point.before - other.before if compared else 0
        likeness: Wide = cython.cast(Wide, 1) << (
            44 - 3 * count_ones(point.patch ^ other.patch) // 4
        )
        wide: Wide = likeness // (distance * (abs(rise) + 2 if compared else 128))
        value: cython.int = max(0, min(top, other.value + rise))
        found[count] = Neighbour(value, other.miss, wide // distance + 1, wide + 1)
        count += 1
    if count == 0:
        found[0] = Neighbour(top // 2, top // 4, 1, 1)
    return max(count, 1)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def weigh(neighbours: cython.pointer[Neighbour], count: cython.int) -> Outlook:
    """Scales each kind of weight to sum to at most 1024, and takes the means."""
    all_close: Wide = 0
    all_wide: Wide = 0
    total: Wide = 0
    weighted: Wide = 0
    doubt: Wide = 0
    i: cython.int
    for i in range(count):
        all_close += neighbours[i].close
        all_wide += neighbours[i].wide
    for i in range(count):
        neighbours[i].close = 1024 * neighbours[i].close // all_close
        neighbours[i].wide = 1024 * neighbours[i].wide // all_wide
        total += neighbours[i].close
        weighted += neighbours[i].close * neighbours[i].value
    mean: cython.int = (weighted + total // 2) // total
    for i in range(count):
        doubt += neighbours[i].close * (abs(neighbours[i].value - mean) + neighbours[i].miss)
    return Outlook(neighbours, count, mean, 16 * doubt // total)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def bump(above_centre: cython.int, width: cython.int) -> Wide:
    """A heavy-tailed distribution function, taken half a level below `above_centre`."""
    t: cython.int = 16 * above_centre - 8
    return cython.cast(Wide, t) * (1 << 30) // (abs(t) + width + 4)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def mass_below(masses: cython.p_longlong, outlook: Outlook, level: cython.int) -> cython.void:
    masses[0] = bump(level - outlook.mean, outlook.doubt // 2)
    masses[1] = masses[2] = 0
    i: cython.int
    for i in range(outlook.count):
        other: Neighbour = outlook.neighbours[i]
        if other.close:
            masses[1] += other.close * bump(level - other.value, outlook.doubt // 16)
        if other.wide:
            masses[2] += other.wide * bump(level - other.value, outlook.doubt // 4)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def code_mixed_bit(
    coder: cython.pointer[Coder], weights: cython.p_int, opinions: cython.p_int, bit: cython.bint
) -> cython.bint:
    """`weights` are in 1/65536."""
    logit: Wide = 0
    i: cython.int
    for i in range(5):
        logit += cython.cast(Wide, weights[i]) * opinions[i]
    probability: cython.int = probability_of(logit // 65536)
    bit = code_bit(coder, probability, bit)
    for i in range(5):
        weights[i] = clamp(weights[i] + (65536 * bit - probability) * opinions[i] // 24576, 1 << 20)
    return bit


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def code_value(
    coder: cython.pointer[Coder],
    weights: cython.int[:, ::1],
    histograms: cython.pp_int,
    outlook: Outlook,
    top: cython.int,
    value: cython.int,
) -> cython.int:
    """Bit by bit from the highest. A histogram counts the first 8 bits, in a heap-ordered tree."""
    at_low = cython.declare(cython.longlong[3])
    at_middle = cython.declare(cython.longlong[3])
    at_high = cython.declare(cython.longlong[3])
    opinions = cython.declare(cython.int[5])
    mass_below(at_low, outlook, 0)
    mass_below(at_high, outlook, top + 1)
    low: cython.int = 0
    node: cython.int = 1
    place: cython.int
    i: cython.int
    for place in range(15, -1, -1):
        middle: cython.int = low + (1 << place)
        if middle > top:
            continue
        mass_below(at_middle, outlook, middle)
        for i in range(3):
            opinions[i] = logit_of(at_high[i] - at_middle[i] + 1, at_middle[i] - at_low[i] + 1)
        for i in range(2):
            opinions[3 + i] = 0
            if node < 256:
                opinions[3 + i] = logit_of(histograms[i][2 * node + 1], histograms[i][2 * node])
        bit: cython.bint = value >= middle
        bit = code_mixed_bit(coder, cython.address(weights[place, 0]), opinions, bit)
        if node < 256:
            node = 2 * node + bit
            count_branch(histograms[0], node)
            count_branch(histograms[1], node)
        bound: cython.p_longlong = at_high
        if bit:
            low, bound = middle, at_low
        for i in range(3):
            bound[i] = at_middle[i]
    return low


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def count_branch(histogram: cython.p_int, node: cython.int) -> cython.void:
    histogram[node] += 1
    if histogram[node] == 1024:
        histogram[node] = 512
        histogram[node ^ 1] = (histogram[node ^ 1] + 1) // 2


@cython.cfunc
def code_channel(
    coder: cython.pointer[Coder],
    mask: cython.uchar[:, ::1],
    values: cython.ushort[::1],
    before: cython.int[::1],
    top: cython.int,
) -> cython.bint:
    """False as soon as the coder has run off the end of its bytes."""
    height: Index = mask.shape[0]
    width: Index = mask.shape[1]
    weights: cython.int[:, ::1] = np.full((16, 5), 16384, np.intc)
    by_crowd: cython.int[:, ::1] = np.full((13, 512), 2, np.intc)
    by_mean: cython.int[:, ::1] = np.full((8, 512), 2, np.intc)
    storage: cython.int[:, ::1] = np.full((width + 2 * REACH, 5), -REACH - 1, np.intc)
    columns = cython.cast(cython.pointer[Point], cython.address(storage[REACH, 0]))
    neighbours = cython.declare(Neighbour[65])
    histograms = cython.declare(cython.p_int[2])
    band: Index = BAND_PIXELS
    done: Index = 0
    first: Index
    pixel: Index
    bits: cython.p_uchar = cython.address(mask[0, 0])
    for first in range(0, height * width, band):
        with cython.nogil:
            for pixel in range(first, min(first + band, height * width)):
                if not bits[pixel]:
                    continue
                y: Index = pixel // width
                x: Index = pixel % width
                point: Point = Point(y, 0, before[done], 0, patch_at(bits, height, width, y, x))
                count: cython.int = find_neighbours(neighbours, columns + x, point, top)
                outlook: Outlook = weigh(neighbours, count)
                histograms[0] = cython.address(by_crowd[count_ones(point.patch) // 2, 0])
                histograms[1] = cython.address(by_mean[8 * outlook.mean // (top + 1), 0])
                point.value = code_value(coder, weights, histograms, outlook, top, values[done])
                point.miss = abs(point.value - outlook.mean)
                columns[x] = point
                values[done] = point.value
                done += 1
        if coder.position > coder.size + 3:
            return False
        PyErr_CheckSignals()
    return True


@cython.cfunc
def code_values(
    coder: cython.pointer[Coder], masks: np.ndarray, values: list, top: cython.int
) -> cython.bint:
    for channel in range(len(values) if top else 0):
        mask = masks[channel % len(masks)]
        before = np.full(len(values[channel]), -1, np.intc)
        if channel:
            previous = masks[(channel - 1) % len(masks)]
            before[previous[mask]] = values[channel - 1][mask[previous]]
        if not code_channel(coder, mask.view(np.uint8), values[channel], before, top):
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
    """Fills `values`, for each channel an array of its points. False if the stream is short."""
    coder = cython.declare(Coder)
    start_reading(cython.address(coder), stream, len(stream))
    return code_values(cython.address(coder), masks, values, top)

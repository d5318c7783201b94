# Fills a network's inputs from the taps of stencils.py, and hands slopes back along them.

from .layout cimport compand_differences, compand_slope
from .network cimport LANES


cdef enum Kind:
    DIFFERENCE, MARK, MAGNITUDE, ACTIVITY, PARENT, CONSTANT


cdef struct Tap:
    int kind, plane, down, right


# Up to LANES neighbouring sites. Pointers are to the first of them, in plane 0.
cdef struct Run:
    Py_ssize_t lanes, channels
    Py_ssize_t stride, parent_stride
    Py_ssize_t plane_size, marks_size, parent_size
    const int* state
    const short* marks
    const short* parent_marks


# The cost's slope along what a run reads, laid out alike.
cdef struct Slopes:
    float* state
    float* marks
    float* magnitudes
    float* parent_magnitudes


cdef inline short _size(short mark) noexcept nogil:
    return max(mark, <short>-mark)


cdef inline void _activity(
    const short* marks, Py_ssize_t stride, short* row, int lanes
) noexcept nogil:
    cdef short[LANES + 2] columns
    cdef Py_ssize_t x
    for x in range(lanes + 2):
        columns[x] = _size(marks[x - 1 - stride]) + _size(marks[x - 1]) + _size(marks[x - 1 + stride])
    for x in range(lanes):
        row[x] = <short>(columns[x] + columns[x + 1] + columns[x + 2]) >> 2


cdef inline void gather(const Run* run, const Tap* taps, int count, short* rows) noexcept nogil:
    cdef Py_ssize_t index, x, lanes = run.lanes
    cdef short[LANES] halved
    cdef const int* centre
    cdef const short* marks
    cdef short* row
    cdef Py_ssize_t offset
    cdef Tap tap
    for index in range(count):
        tap, row = taps[index], rows + index * LANES
        if tap.plane >= run.channels:
            continue
        offset = tap.down * run.stride + tap.right
        marks = run.marks + tap.plane * run.marks_size + offset
        if tap.kind == DIFFERENCE:
            centre = run.state + tap.plane * run.plane_size
            compand_differences(centre + offset, centre, row, lanes)
        elif tap.kind == MARK:
            for x in range(lanes):
                row[x] = marks[x]
        elif tap.kind == MAGNITUDE:
            for x in range(lanes):
                row[x] = _size(marks[x])
        elif tap.kind == ACTIVITY:
            _activity(marks, run.stride, row, lanes)
        elif tap.kind == PARENT:
            marks = run.parent_marks + tap.plane * run.parent_size
            _activity(marks, run.parent_stride, halved, (lanes + 1) >> 1)
            for x in range((lanes + 1) >> 1):
                row[2 * x] = row[2 * x + 1] = halved[x]
        else:
            for x in range(lanes):
                row[x] = 256 * tap.right


cdef inline void _spread(
    const float* row, float* magnitudes, Py_ssize_t stride, int lanes
) noexcept nogil:
    cdef float[LANES + 4] padded
    cdef float[LANES + 2] summed
    cdef Py_ssize_t x, y
    padded[0] = padded[1] = padded[lanes + 2] = padded[lanes + 3] = 0
    for x in range(lanes):
        padded[x + 2] = row[x] * <float>0.25
    for x in range(lanes + 2):
        summed[x] = padded[x] + padded[x + 1] + padded[x + 2]
    for y in range(-1, 2):
        for x in range(lanes + 2):
            magnitudes[y * stride + x - 1] += summed[x]


cdef inline void scatter(
    const Run* run, const Tap* taps, int count, const short* rows, float* slopes, Slopes* into
) noexcept nogil:
    """The adjoint of `gather`: adds `slopes`, one for each of `rows`, to what the taps read."""
    cdef Py_ssize_t index, x, lanes = run.lanes
    cdef float[LANES] halved
    cdef float* row
    cdef float* target
    cdef Py_ssize_t offset
    cdef Tap tap
    for index in range(count):
        tap, row = taps[index], slopes + index * LANES
        if tap.plane >= run.channels:
            continue
        offset = tap.down * run.stride + tap.right
        if tap.kind == DIFFERENCE:
            target = into.state + tap.plane * run.plane_size
            for x in range(lanes):
                row[x] *= compand_slope(rows[index * LANES + x])
                target[x] -= row[x]
            for x in range(lanes):
                target[x + offset] += row[x]
        elif tap.kind == MARK or tap.kind == MAGNITUDE:
            target = into.marks if tap.kind == MARK else into.magnitudes
            target += tap.plane * run.plane_size + offset
            for x in range(lanes):
                target[x] += row[x]
        elif tap.kind == ACTIVITY:
            _spread(row, into.magnitudes + tap.plane * run.plane_size + offset, run.stride, lanes)
        elif tap.kind == PARENT:
            if lanes & 1:
                row[lanes] = 0
            for x in range((lanes + 1) >> 1):
                halved[x] = row[2 * x] + row[2 * x + 1]
            target = into.parent_magnitudes + tap.plane * run.parent_size
            _spread(halved, target, run.parent_stride, (lanes + 1) >> 1)

# Fills a network's inputs from its stencil's taps, and hands slopes back along them.

from libc.string cimport memset

from .layout cimport PAD
from .network cimport LANES


cdef extern from "models/cascade/arithmetic/rows.h" nogil:
    void compand_differences(const int* to, const int* origin, const short* inverses, short* row, int lanes)
    void copy_marks(const short* marks, short* row, int lanes)
    void copy_magnitudes(const short* marks, short* row, int lanes)
    void sum_activity(const short* marks, Py_ssize_t stride, short* row, int lanes)
    void sum_products(short** rows, int count, int* sums, int lanes)
    void return_differences(short* to, short* origin, const short* inverses, const short* row, const short* slopes, short factor, int lanes)
    void return_marks(short* marks, const short* slopes, short factor, int lanes)
    void return_activity(short* magnitudes, Py_ssize_t stride, const short* slopes, short factor, int lanes)
    void add_products(short* total, const short* slopes, const short* row, int lanes)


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
    const short* factors  # of the sites' own steps; NULL, like the next, without a step map
    const short* inverses


# A scale's `LocalSteps`.
cdef struct StepRows:
    const short* factors
    const short* inverses
    Py_ssize_t stride
    int row_shift


cdef inline StepRows step_rows(local):
    if local is None:
        return StepRows(NULL, NULL, 0, 0)
    cdef const short[:, ::1] factors = local.factors, inverses = local.inverses
    return StepRows(&factors[0, PAD], &inverses[0, PAD], factors.shape[1], local.row_shift)


cdef inline void find_steps(Run* run, const StepRows* rows, Py_ssize_t y, Py_ssize_t x) noexcept nogil:
    cdef Py_ssize_t place = (y >> rows.row_shift) * rows.stride + x
    run.factors = rows.factors + place if rows.factors else NULL
    run.inverses = rows.inverses + place if rows.factors else NULL


# The cost's slope along what a run reads, laid out alike, in 1/SLOPE_UNIT.
cdef struct Slopes:
    short* state
    short* marks
    short* magnitudes
    short* parent_magnitudes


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
            compand_differences(centre + offset, centre, run.inverses, row, lanes)
        elif tap.kind == MARK:
            copy_marks(marks, row, lanes)
        elif tap.kind == MAGNITUDE:
            copy_magnitudes(marks, row, lanes)
        elif tap.kind == ACTIVITY:
            sum_activity(marks, run.stride, row, lanes)
        elif tap.kind == PARENT:
            marks = run.parent_marks + tap.plane * run.parent_size
            marks += tap.down * run.parent_stride + tap.right
            memset(halved, 0, sizeof(halved))
            sum_activity(marks, run.parent_stride, halved, (lanes + 1) >> 1)
            for x in range(LANES // 2):
                row[2 * x] = row[2 * x + 1] = halved[x]
        else:
            for x in range(LANES):
                row[x] = 256 * tap.right


cdef inline void scatter(
    const Run* run,
    const Tap* taps,
    int count,
    const short* rows,
    const short* slopes,
    short factor,
    Slopes* into,
) noexcept nogil:
    """The adjoint of `gather`: adds `slopes`, times `factor` / 32768, to what the taps read."""
    cdef Py_ssize_t index, x, lanes = run.lanes
    cdef short[LANES] halved
    cdef short[3][LANES] centres  # summed apart, as loads that straddle fresh stores are slow
    cdef const short* row
    cdef const short* slope
    cdef short* target
    cdef Py_ssize_t offset
    cdef Tap tap
    memset(centres, 0, sizeof(centres))
    for index in range(count):
        tap, slope = taps[index], slopes + index * LANES
        if tap.plane >= run.channels:
            continue
        offset = tap.plane * run.plane_size + tap.down * run.stride + tap.right
        if tap.kind == DIFFERENCE:
            target, row = into.state + offset, rows + index * LANES
            return_differences(target, centres[tap.plane], run.inverses, row, slope, factor, lanes)
        elif tap.kind == MARK:
            return_marks(into.marks + offset, slope, factor, lanes)
        elif tap.kind == MAGNITUDE:
            return_marks(into.magnitudes + offset, slope, factor, lanes)
        elif tap.kind == ACTIVITY:
            return_activity(into.magnitudes + offset, run.stride, slope, factor, lanes)
        elif tap.kind == PARENT:
            memset(halved, 0, sizeof(halved))
            for x in range((lanes + 1) >> 1):
                halved[x] = slope[2 * x] + slope[2 * x + 1]
            target = into.parent_magnitudes + tap.plane * run.parent_size
            target += tap.down * run.parent_stride + tap.right
            return_activity(target, run.parent_stride, halved, factor, (lanes + 1) >> 1)
    for index in range(run.channels):
        return_marks(into.state + index * run.plane_size, centres[index], 32767, lanes)

# How one scale lies in memory (see grid.py), and the fixed-point formats of what it holds.
#
# state: the picture, in 1/256 of the scale's step.
# mark:  a mask point's value after `compand`; 0 off the mask.

from libc.math cimport fabsf


cdef extern from "models/cascade/arithmetic/rows.h" nogil:
    enum: KNEE
    enum: MARK_LIMIT
    short compand(int value)
    int count_marks(const short* marks, Py_ssize_t stride, int rows, int columns, short faint)


cdef enum:
    PAD = 4
    BLOCK = 16  # a block's width; strips are whole multiples of as many rows
    BLOCK_ROWS = 8
    TILE_ROWS = 4  # half a block fills a batch
    UNIT = 256
    STATE_LIMIT = 4194304  # 2^22, which keeps the prolongation within 32 bits
    VALUE_LIMIT = 16384
    SLOPE_UNIT = 8192  # of the slopes and prices that the encoder keeps in 16 bits


# The outputs of a context network with fluxes. All but FALL and CENTRE are log-odds.
cdef enum:
    POINT = 0
    SIGN = 1
    FALL = 2
    CENTRE = 3
    LARGER = 7
    COUNTED_SIZES = 16


cdef struct Grid:
    Py_ssize_t height, width, stride, origin


cdef inline Grid grid_of(grid):
    return Grid(grid.height, grid.width, grid.stride, grid.origin)


cdef inline int clamp(int value, int limit) noexcept nogil:
    return min(max(value, -limit), limit)


cdef inline int block_points(
    Grid grid, const short* marks, Py_ssize_t top, Py_ssize_t left, int halvings, short faint
) noexcept nogil:
    """How many marks of a plane pass `faint` in a block, or in its shadow on a coarser grid."""
    cdef Py_ssize_t rows = min(BLOCK_ROWS >> halvings, grid.height - (top >> halvings))
    cdef Py_ssize_t columns = min(BLOCK >> halvings, grid.width - (left >> halvings))
    marks += grid.origin + (top >> halvings) * grid.stride + (left >> halvings)
    return count_marks(marks, grid.stride, rows, columns, faint)


cdef inline int logistic_entry(int logit) noexcept nogil:
    """Where a table of 768 entries, 1/32 apart, has log-odds that are given in 1/256."""
    return 384 + (clamp(logit, 3071) >> 3)


cdef inline float compand_slope(short companded) noexcept nogil:
    cdef float size = fabsf(companded)
    cdef float inner = 0.75 if size <= <float>KNEE else 0
    cdef float outer = 0.25 if size < <float>MARK_LIMIT else 0
    return inner + outer

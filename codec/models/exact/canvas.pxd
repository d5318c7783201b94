# The pixels coded so far, with a margin, so that no neighbour needs a test for the border.

from libc.stdint cimport int32_t, uint64_t

# Up to three samples of 16 bits, the first lowest: equal pixels take one comparison.
ctypedef uint64_t Pixel

cdef enum:
    MARGIN = 2  # rows above; columns to the left and to the right
    NEIGHBOURS = 12
    CLOSE_NEIGHBOURS = 6  # W to NN

# The neighbours, nearest first.
cdef enum:
    W, N, NW, NE, WW, NN, NWW, NNW, NNE, NEE, NNWW, NNEE


cdef inline void locate_neighbours(Py_ssize_t* steps, Py_ssize_t stride) noexcept nogil:
    steps[W], steps[WW] = -1, -2
    steps[NWW], steps[NW], steps[N] = -stride - 2, -stride - 1, -stride
    steps[NE], steps[NEE] = -stride + 1, -stride + 2
    steps[NNWW], steps[NNW], steps[NN] = -2 * stride - 2, -2 * stride - 1, -2 * stride
    steps[NNE], steps[NNEE] = -2 * stride + 1, -2 * stride + 2


cdef inline void stand_in_above(Pixel* here, Py_ssize_t stride) noexcept nogil:
    """In the first row, the pixel to the left stands in for those above and to their right."""
    cdef int column
    for column in range(MARGIN + 1):
        here[column - stride] = here[column - 2 * stride] = (here - 1)[0]


cdef inline int32_t sample_of(Pixel pixel, int channel) noexcept nogil:
    return (pixel >> 16 * channel) & 0xFFFF


cdef inline uint64_t hashed(uint64_t state, uint64_t value) noexcept nogil:
    """Folds `value` into a hash, whose top bits are the good ones."""
    return ((state ^ state >> 32) + value + 1) * 0x9E3779B97F4A7C15ULL

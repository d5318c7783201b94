# A tile's cuts, a byte a pixel, with a margin so that no neighbour needs a test for the border.

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

cdef enum:
    MARGIN = 16
    MAX_SIDE = 1024
    MAX_GAP = 64

cdef enum:
    ABOVE = 1  # cut off from the pixel above
    LEFT = 2   # cut off from the pixel to the left
    CUTS = 3
    BLANK = 4  # takes no part in diffusion: a hole, the floor, or the margin


cdef struct Canvas:
    uint8_t* cells  # the first pixel's
    int height, width
    Py_ssize_t stride


cdef inline uint64_t eight(const uint8_t* first) noexcept nogil:
    """Cells, for tests that treat them all alike."""
    cdef uint64_t cells
    memcpy(&cells, first, 8)
    return cells


cdef inline uint64_t eight_times(uint8_t cell) noexcept nogil:
    return cell * 0x0101010101010101ULL


cdef inline Canvas canvas_of(uint8_t* corner, int rows, int columns) noexcept nogil:
    """For an array that includes the margin."""
    cdef Canvas canvas
    canvas.cells = corner + MARGIN * (columns + 1)
    canvas.height, canvas.width, canvas.stride = rows - 2 * MARGIN, columns - 2 * MARGIN, columns
    return canvas

# The shape of a mask around one pixel.

from libc.stdint cimport uint8_t, uint32_t


cdef inline int count_ones(uint32_t bits) noexcept nogil:
    bits -= bits >> 1 & 0x55555555U
    bits = (bits & 0x33333333U) + (bits >> 2 & 0x33333333U)
    return <uint32_t>(((bits + (bits >> 4)) & 0x0F0F0F0FU) * 0x01010101U) >> 24


cdef inline uint32_t patch_at(
    const uint8_t* mask, Py_ssize_t height, Py_ssize_t width, Py_ssize_t y, Py_ssize_t x
) noexcept nogil:
    """The 5 x 5 pixels around (x, y) as 25 bits, the top left highest; 0 outside the image."""
    cdef uint32_t patch = 0
    cdef Py_ssize_t row, column
    for row in range(y - 2, y + 3):
        for column in range(x - 2, x + 3):
            patch <<= 1
            if 0 <= row < height and 0 <= column < width:
                patch |= mask[row * width + column]
    return patch

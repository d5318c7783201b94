# Codes the floor: the pixels that have exactly the lowest value, such as a sensor's zeros.

from libc.stdint cimport uint8_t, uint32_t

from codec.models.edges.canvas cimport MAX_GAP, Canvas
from codec.models.edges.terms cimport Terms, choose, code_gap, decide


cdef inline uint32_t _row(const uint8_t* middle, int reach) noexcept nogil:
    cdef uint32_t bits = 0
    cdef int across
    for across in range(-reach, reach + 1):
        bits = 2 * bits + middle[across]
    return bits


cdef inline bint _code_pixel(Terms* terms, const uint8_t* here, Py_ssize_t stride) noexcept nogil:
    cdef uint32_t window = (
        _row(here - 3, 2)
        | _row(here - stride, 4) << 5
        | _row(here - 2 * stride, 3) << 14
        | _row(here - 3 * stride, 1) << 21
        | here[-4 * stride] << 24
        | here[-5 * stride] << 25
    )
    choose(terms, 0, 0, window & 0x0000701)
    choose(terms, 0, 1, window & 0x0020703)
    choose(terms, 0, 2, window & 0x0070F83)
    choose(terms, 0, 3, window & 0x04F8F87)
    choose(terms, 0, 4, window & 0x1FFFFCF)
    choose(terms, 0, 5, window & 0x3420301)
    choose(terms, 0, 6, window & 0x0003FFF)
    choose(terms, 0, 7, window & 0x1E70701)
    choose(terms, 0, 8, window & 0x023C3E1)
    choose(terms, 0, 9, window & 0x09E3E07)
    return decide(terms, 10, 0, here[0])


cdef inline int _calm_length(const uint8_t* here, Py_ssize_t stride, int limit) noexcept nogil:
    """How far on from `here` the two rows above are like the two pixels before it."""
    cdef uint8_t side = (here - 1)[0]
    cdef int across = -2
    if (here - 2)[0] != side:
        return 0
    while across < limit + 2 and here[across - stride] == here[across - 2 * stride] == side:
        across += 1
    return max(across - 2, 0)


cdef inline void code_floor(Terms* terms, Canvas floor) noexcept nogil:
    """The canvas holds 1 on the floor, and 0 off it and in the margin."""
    cdef uint8_t* here
    cdef uint8_t side
    cdef int y, x, length, gap, passed
    cdef uint32_t hint
    for y in range(floor.height):
        x = 0
        while x < floor.width:
            here = floor.cells + y * floor.stride + x
            length = _calm_length(here, floor.stride, min(MAX_GAP, floor.width - x))
            if not length:
                here[0] = _code_pixel(terms, here, floor.stride)
                x += 1
                continue
            side, gap = (here - 1)[0], 0
            while terms.coder.writing and gap < length and here[gap] == side:
                gap += 1
            hint = side | (length < MAX_GAP) << 1 | (y >> 5) << 2 | (x >> 6) << 7
            gap = code_gap(terms, length, hint, gap)
            for passed in range(gap):
                here[passed] = side
            if gap < length:
                here[gap] = not side
            x += gap + (gap < length)

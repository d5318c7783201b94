# Codes the floor: the pixels that have exactly the lowest value, such as a sensor's zeros.

from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memset

from codec.models.edges.canvas cimport MAX_GAP, Canvas, eight, eight_times
from codec.models.edges.terms cimport Terms, choose, code_gap, decide_leaning


cdef enum:
    # A window holds 5 pixels of this row and 9, 7, 3, 1 and 1 of those above, the rightmost of
    # each row in the lowest bit. These are the bits that stay in it as it moves on.
    STAYING = 0x0DFBFDE
    NEAR = 0x00F8F83  # the 12 pixels within 2 rows and 2 columns
    WIDEST = 9
    LEAN = 640  # towards what the pixels above and to the left agree on


cdef inline uint32_t _slide(uint32_t window, const uint8_t* here, Py_ssize_t up) noexcept nogil:
    return (
        window << 1 & STAYING | (here - 1)[0] | here[up + 4] << 5 | here[2 * up + 3] << 14
        | here[3 * up + 1] << 21 | here[4 * up] << 24 | here[5 * up] << 25
    )


cdef inline bint _code_pixel(Terms* terms, uint32_t window, bint bit) noexcept nogil:
    cdef int beside = (window & 1) + (window >> 9 & 1)
    choose(terms, 0, 0, window & 0x0000701)
    choose(terms, 0, 1, window & 0x0070F83)
    choose(terms, 0, 2, window & 0x04F8F87)
    choose(terms, 0, 3, window & 0x3420301)
    choose(terms, 0, 4, window & 0x0003FFF)
    choose(terms, 0, 5, window & 0x1E70701)
    choose(terms, 0, 6, window & 0x023C3E1)
    choose(terms, 0, 7, window & 0x09E3E07)
    return decide_leaning(terms, 8, 0, LEAN * (1 - beside), bit)


cdef inline int _calm_length(const uint8_t* here, Py_ssize_t stride, int limit) noexcept nogil:
    """How far on from `here` the near pixels are all alike."""
    cdef uint8_t side = (here - 1)[0]
    cdef const uint8_t* one = here + 2 - stride
    cdef const uint8_t* two = one - stride
    cdef int length = 0
    while length + 8 <= limit and eight(one + length) == eight(two + length) == eight_times(side):
        length += 8
    while length < limit and one[length] == two[length] == side:
        length += 1
    return length


cdef inline void code_floor(Terms* terms, Canvas floor) noexcept nogil:
    """The canvas holds 1 on the floor, and 0 off it and in the margin."""
    cdef uint8_t* here
    cdef uint8_t side
    cdef int y, x, length, gap, passed
    cdef uint32_t hint, window = 0
    for y in range(floor.height):
        x, passed = 0, WIDEST
        while x < floor.width:
            here = floor.cells + y * floor.stride + x
            for gap in range(min(passed, WIDEST) - 1, -1, -1):
                window = _slide(window, here - gap, -floor.stride)
            if 0 != window & NEAR != NEAR:
                here[0] = _code_pixel(terms, window, here[0])
                x, passed = x + 1, 1
                continue
            length = _calm_length(here, floor.stride, min(MAX_GAP, floor.width - x))
            side, gap = (here - 1)[0], 0
            while terms.coder.writing and gap < length and here[gap] == side:
                gap += 1
            hint = side | (length < MAX_GAP) << 1 | (y >> 5) << 2 | (x >> 6) << 7
            gap = code_gap(terms, length, hint, gap)
            if side:
                memset(here, 1, gap)
            if gap < length:
                here[gap] = not side
            passed = gap + (gap < length)
            x += passed

# The samples that a filter may weigh. Its prediction is W, the sample to the left, plus a weighted
# sum of differences: each tap less the W of the tap's own plane.

cdef enum:
    REACH = 6
    TAPS = 113
    LEVEL_TAP = TAPS - 1  # no sample but a constant, which is kept after the weights
    ROW_TAPS = 2  # the first ones lie in the row that is being coded
    WEIGHT_BITS = 20  # after the point
    MAX_WEIGHT_LENGTH = 26
    MAX_WEIGHT_SHIFT = 15  # low bits that are 0 in all weights of a filter are not sent
    REFERENCES = 2  # earlier planes
    FILTERS = 10  # see `filter_number`


cdef struct Tap:
    int back  # planes
    int down
    int right


cdef inline void list_taps(Tap* taps) noexcept nogil:
    """WW and WWW; 13 x 6 above; 5 x 5 in the plane before; 3 x 3 in the one before that."""
    cdef int back, reach, down, right, count = ROW_TAPS
    taps[0], taps[1] = Tap(0, 0, -2), Tap(0, 0, -3)
    for back in range(REFERENCES + 1):
        reach = 3 - back if back else REACH
        for down in range(-reach, reach + 1 if back else 0):
            for right in range(-reach, reach + 1):
                if down != 0 or right != -1:
                    taps[count] = Tap(back, down, right)
                    count += 1
    taps[LEVEL_TAP] = Tap(0, 0, 0)


cdef inline int filter_number(Py_ssize_t plane, int channels, bint first_row) noexcept nogil:
    """The first two planes lack references, and a first row lacks the rows above."""
    return 2 * (plane if plane < REFERENCES else REFERENCES + plane % channels) + first_row


cdef inline bint is_usable(const Tap* tap, int number) noexcept nogil:
    return tap.back <= number >> 1 and not (number & 1 and tap.down < 0)

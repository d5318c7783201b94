# Codes the cuts, row by row. A pixel's two cuts meet at its top left corner.
#
# The outline of the blank pixels is known beforehand, below as well as above, and tells where
# cuts begin and end. A trail holds the last moves of the contour that reaches a corner, so that
# a straight one can be foreseen.

from libc.stdint cimport uint8_t, uint32_t

from codec.models.edges.canvas cimport (
    ABOVE, BLANK, CUTS, LEFT, MAX_GAP, MAX_SIDE, Canvas, eight, eight_times
)
from codec.models.edges.terms cimport Terms, choose, code_gap, decide_leaning

cdef enum:
    SIGHT = 12
    START_LEAN = 1280
    PAIR_LEAN = 640  # at most corners of a contour, two cuts meet
    LONGEST_RUN = 15

cdef enum:  # the moves of a trail
    RIGHTWARDS = 1
    DOWNWARDS = 2
    LEFTWARDS = 3

cdef enum:  # what `known` holds beside the cuts and the outline
    FIXED_ABOVE = 4
    FIXED_LEFT = 8
    FIXED = 12
    ON_OUTLINE = 16
    STARTING = 32  # only in a context: a gap ends here


cdef inline void _draw_outline(Canvas canvas, uint8_t* known) noexcept nogil:
    cdef Py_ssize_t stride = canvas.stride
    cdef const uint8_t* cells
    cdef uint8_t* row
    cdef uint8_t own, above, left, corner
    cdef int y, x
    for y in range(canvas.height + 1):
        cells, row = canvas.cells + y * stride, known + y * stride
        for x in range(canvas.width + 1):
            own, above = cells[x] & BLANK, cells[x - stride] & BLANK
            left, corner = cells[x - 1] & BLANK, cells[x - stride - 1] & BLANK
            row[x] = (
                (own ^ above) >> 2 | (own ^ left) >> 1 | (own | above) | (own | left) << 1
                | ((own ^ above) | (own ^ left) | (own ^ corner)) << 2
            )


cdef inline uint32_t _trail(
    const uint8_t* cell, Py_ssize_t stride, uint32_t from_left, const uint32_t* from_above
) noexcept nogil:
    cdef const uint8_t* over = cell - stride
    cdef uint32_t trail
    cdef int run = 0
    if (cell - 1)[0] & ABOVE:
        return 0 if over[0] & LEFT else from_left << 2 | RIGHTWARDS
    if not over[0] & LEFT:
        return 0
    if not (over - 1)[0] & ABOVE:
        while run < LONGEST_RUN and over[run] & ABOVE:
            run += 1
    trail = from_above[run]
    while run:
        trail, run = trail << 2 | LEFTWARDS, run - 1
    return trail << 2 | DOWNWARDS


cdef inline uint32_t _touched(const uint8_t* at, Py_ssize_t one, Py_ssize_t other) noexcept nogil:
    return (at[one] | at[other]) >> 4


cdef inline int _code_corner(
    Terms* terms,
    const uint8_t* at,
    Py_ssize_t down,
    uint32_t core,
    uint32_t trail,
    const uint32_t* trails_above,
    int cuts,
) noexcept nogil:
    cdef const uint8_t* over = at - down
    cdef uint32_t near, far, below, further_below, around, coming
    cdef int sight = 1, found, lean
    while sight < SIGHT and not over[sight] & LEFT:
        sight += 1
    coming = sight | trails_above[sight] << 4
    near = over[0] & 3 | ((at - 1)[0] & 3) << 2 | (over[1] & 3) << 4 | ((over - 1)[0] & 3) << 6
    far = (
        (at - 2)[0] & 3 | (over[-down] & 3) << 2 | (over[2] & 3) << 4 | (over[1 - down] & 3) << 6
        | (over[-1 - down] & 3) << 8 | ((over - 2)[0] & 3) << 10
    )
    below = at[1] >> 4 | at[down] >> 4 << 1 | at[down + 1] >> 4 << 2 | at[down - 1] >> 4 << 3
    further_below = (
        _touched(at, 2, 3) | _touched(at, 2 * down, 3 * down) << 1
        | _touched(at, down + 2, 2 * down + 1) << 2 | _touched(at, down - 2, 2 * down - 1) << 3
    )
    around = at[0] & 3 | below << 2 | (at[1] & 3) << 6 | (at[down] & 3) << 8
    choose(terms, 0, 0, core | near << 6)
    choose(terms, 0, 1, core | near << 6 | far << 14)
    choose(terms, 0, 2, core | around << 6)
    choose(terms, 0, 3, core | further_below << 6 | (trail & 0xF) << 10)
    choose(terms, 0, 4, core | (coming & 0xFF) << 6)
    choose(terms, 0, 5, core | (coming & 0xFFFF) << 6)
    if not core & (CUTS | STARTING):
        if not decide_leaning(terms, 6, 3, START_LEAN, cuts != 0):
            return 0
    choose(terms, 0, 6, core)
    choose(terms, 0, 7, core | (trail & 0xFF) << 6)
    choose(terms, 0, 8, core | (trail & 0xFFF) << 6)
    choose(terms, 0, 9, core | (trail & 0xFFFFF) << 6)
    choose(terms, 0, 10, core | trail % 1048573 << 6)
    if not core & CUTS and core & FIXED:
        return ABOVE if core & FIXED_LEFT else LEFT
    found = 0
    if not core & FIXED_ABOVE:
        found = decide_leaning(terms, 11, 0, PAIR_LEAN * (core & CUTS == CUTS), cuts & ABOVE)
    if core & FIXED_LEFT:
        return found
    if not (found or core & CUTS):
        return LEFT
    lean = PAIR_LEAN if found + (core & ABOVE) + (core >> 1 & 1) > 1 else -PAIR_LEAN
    lean *= not core & ON_OUTLINE
    return found | LEFT * decide_leaning(terms, 11, 1 + found, lean, cuts >> 1)


cdef inline int _calm_length(const uint8_t* at, Py_ssize_t stride, int limit) noexcept nogil:
    """How far on from `at` no cut or outline is near."""
    cdef const uint8_t* over = at - stride
    cdef int length = 0
    if ((at - 1)[0] | (over - 1)[0] | over[0] | over[1]) & CUTS:
        return 0
    while length + 8 <= limit and not (
        eight(at + length) | eight(over + length + 2) & eight_times(CUTS)
    ):
        length += 8
    while length < limit and not (at[length] | over[length + 2] & CUTS):
        length += 1
    return length


cdef inline void code_cuts(Terms* terms, Canvas canvas, uint8_t* known) noexcept nogil:
    """`known` is the first pixel of a second canvas of zeros. No blank pixel may have a cut."""
    cdef uint32_t trails[2][MAX_SIDE + LONGEST_RUN + 1]
    cdef uint32_t* own
    cdef uint32_t* above
    cdef Py_ssize_t stride = canvas.stride
    cdef uint8_t* cell
    cdef uint8_t* at
    cdef uint32_t core, hint, trail
    cdef int y, x, length, gap, cuts
    cdef bint starting
    _draw_outline(canvas, known)
    for x in range(canvas.width + LONGEST_RUN + 1):
        trails[1][x] = 0
    for y in range(canvas.height):
        own, above = trails[y & 1], trails[~y & 1]
        for x in range(canvas.width + LONGEST_RUN + 1):
            own[x] = 0
        x, starting = 0, False
        while x < canvas.width:
            cell, at = canvas.cells + y * stride + x, known + y * stride + x
            if at[0] & FIXED == FIXED:
                x += 1
                continue
            length = 0 if starting else _calm_length(at, stride, min(MAX_GAP, canvas.width - x))
            if length:
                gap = 0
                while terms.coder.writing and gap < length and not cell[gap]:
                    gap += 1
                hint = cell[length + 2 - stride] & CUTS | (above[x + length + 2] & 0xFFF) << 2
                gap = code_gap(terms, length, hint, gap)
                x, starting = x + gap, gap < length
                continue
            trail = _trail(cell, stride, own[x - 1] if x else 0, above + x)
            core = (cell - 1)[0] & ABOVE | cell[-stride] & LEFT | at[0] & ~CUTS
            core |= STARTING * starting
            cuts = _code_corner(terms, at, stride, core, trail, above + x, cell[0])
            cell[0] |= cuts
            at[0] |= cuts
            own[x] = trail
            x, starting = x + 1, False

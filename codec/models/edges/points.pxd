# Codes the points' values, from the coarsest scale down to single pixels.
#
# Contexts come from marks: for each block of a scale, the sum of its values so far, within 3.

from libc.stdint cimport int8_t, int32_t, uint8_t, uint32_t
from libc.stdlib cimport abs
from libc.string cimport memset

from codec.entropy.bits cimport bit_length
from codec.entropy.mixer cimport clamp
from codec.models.edges.canvas cimport MAX_SIDE
from codec.models.edges.pyramid cimport FINEST, PLACE_BITS, Node, Pyramid
from codec.models.edges.terms cimport Terms, choose, code_number, decide

cdef enum:
    RIM = 4  # of zeros, around the marks
    GROUPED_SCALES = 4  # on these, a bit says whether a group of blocks has any point
    GROUP_STRIDE = MAX_SIDE // 8 + 2

cdef enum:
    UNKNOWN, EMPTY, OCCUPIED, DUE  # a group is DUE while only the writer knows it is occupied


cdef struct Marks:
    int scale
    int group_bits  # a group is 2^group_bits blocks wide
    Py_ssize_t stride
    int8_t* own
    int8_t* parents
    int8_t* grandparents
    uint8_t groups[GROUP_STRIDE * GROUP_STRIDE]


cdef inline Py_ssize_t marks_size(const Pyramid* pyramid, int scale) noexcept nogil:
    """Of each of the three planes of zeros that `code_points` needs to get down to `scale`."""
    return ((pyramid.height >> scale) + 2 * RIM) * ((pyramid.width >> scale) + 2 * RIM)


cdef inline uint8_t* _group(Marks* marks, int y, int x) noexcept nogil:
    y, x = y >> marks.group_bits, x >> marks.group_bits
    return marks.groups + (y + 1) * GROUP_STRIDE + x + 1


cdef inline uint32_t _sum(
    const int8_t* corner, Py_ssize_t stride, int rows, int columns
) noexcept nogil:
    cdef int row, column, total = 0
    for row in range(rows):
        for column in range(columns):
            total += abs(corner[row * stride + column])
    return total


cdef inline uint32_t _grade(uint32_t total) noexcept nogil:
    return bit_length(total * total)


cdef inline uint32_t _sign(int number) noexcept nogil:
    return 1 + (number > 0) - (number < 0)


cdef inline bint _occupied(Terms* terms, Marks* marks, int y, int x) noexcept nogil:
    cdef uint8_t* group = _group(marks, y, x)
    cdef const uint8_t* over = group - GROUP_STRIDE
    cdef Py_ssize_t down = marks.stride
    cdef uint32_t coarse, coarser
    if marks.scale >= GROUPED_SCALES:
        return True
    if group[0] == UNKNOWN or group[0] == DUE:
        y, x = y >> marks.group_bits << marks.group_bits, x >> marks.group_bits << marks.group_bits
        coarse = _sum(marks.parents + (y // 2 - 1) * down + x // 2 - 1, down, 4, 4)
        coarser = _sum(marks.grandparents + (y // 4 - 1) * down + x // 4 - 1, down, 3, 3)
        choose(terms, 1, 0, marks.scale)
        choose(terms, 1, 1, marks.scale | _grade(coarse) << 2)
        choose(terms, 1, 2, marks.scale | _grade(coarser) << 2)
        choose(
            terms, 1, 3,
            ((group - 1)[0] == OCCUPIED) + (over[0] == OCCUPIED)
            + 4 * (((over - 1)[0] == OCCUPIED) + (over[1] == OCCUPIED)),
        )
        group[0] = EMPTY + decide(terms, 4, 0, group[0] == DUE)
    return group[0] == OCCUPIED


cdef inline int32_t _code_value(
    Terms* terms, Marks* marks, int y, int x, uint32_t shape, int32_t inherited, int32_t value
) noexcept nogil:
    """`inherited` is the parent's value."""
    cdef Py_ssize_t down = marks.stride
    cdef int8_t* at = marks.own + y * down + x
    cdef const int8_t* parent = marks.parents + (y >> 1) * down + (x >> 1)
    cdef const int8_t* grandparent = marks.grandparents + (y >> 2) * down + (x >> 2)
    cdef int west = (at - 1)[0], north = at[-down]
    cdef int far_west = (at - 2)[0], far_north = at[-2 * down]
    cdef int north_west = at[-down - 1], north_east = at[1 - down]
    cdef int facing = parent[2 * (x & 1) - 1] + parent[(2 * (y & 1) - 1) * down]
    cdef uint32_t fine = min(marks.scale, 3)
    cdef uint32_t near = abs(west) + abs(north) + abs(at[0])
    cdef uint32_t far = abs(far_west) + abs(far_north) + abs(north_west) + abs(north_east)
    cdef uint32_t wide = _sum(at - 3 * down - 3, down, 3, 7) + _sum(at - 3, down, 1, 3)
    cdef uint32_t coarse = _sum(parent - down - 1, down, 3, 3)
    choose(terms, 0, 0, marks.scale)
    choose(terms, 0, 1, _grade(near) | _grade(far) << 4)
    choose(terms, 0, 2, fine | _grade(coarse) << 2 | min(abs(inherited), 3) << 6)
    choose(terms, 0, 3, shape)
    choose(terms, 0, 4, min(marks.scale, 4) | _grade(wide) << 3)
    choose(terms, 0, 5, fine | _sign(west) << 2 | _sign(north) << 4 | _sign(at[0]) << 6)
    choose(terms, 0, 6, fine | _sign(inherited) << 2 | _sign(facing) << 4)
    choose(
        terms, 0, 7,
        fine | _sign(far_west) << 2 | _sign(far_north) << 4 | _sign(north_west + north_east) << 6,
    )
    choose(terms, 0, 8, fine | _grade(_sum(grandparent - down - 1, down, 3, 3)) << 2)
    value = code_number(terms, 9, 5, False, value)
    at[0] = clamp(at[0] + value, -3, 3)
    return value


cdef inline void _code_nodes(
    Terms* terms, Marks* marks, const Pyramid* pyramid, int32_t* values
) noexcept nogil:
    cdef int scale = marks.scale, y, x
    cdef int32_t start = pyramid.first_node[scale], end = pyramid.first_node[scale + 1], index
    cdef const Node* node
    cdef const Node* parent
    cdef uint32_t shape
    cdef int32_t inherited
    for index in range(start, end if terms.coder.writing else start):
        node = pyramid.nodes + index
        if scale < GROUPED_SCALES and node.border and values[index]:
            _group(marks, node.y >> PLACE_BITS, node.x >> PLACE_BITS)[0] = DUE
    for index in range(start, end):
        node = pyramid.nodes + index
        y, x = node.y >> PLACE_BITS, node.x >> PLACE_BITS
        if node.border and _occupied(terms, marks, y, x):
            parent = pyramid.nodes + node.parent
            shape = 4 * node.area >> 2 * scale | (2 * node.border >> scale) << 3
            shape |= (node.area == parent.area) << 7
            inherited = values[node.parent] if parent.border else 0
            values[index] = _code_value(terms, marks, y, x, shape, inherited, values[index])


cdef inline void _code_pixels(
    Terms* terms, Marks* marks, const Pyramid* pyramid, const int32_t* values, int32_t* dots
) noexcept nogil:
    cdef const Node* node
    cdef int32_t at, owner, inherited
    cdef int y, x, group, shape
    for y in range(pyramid.height if terms.coder.writing else 0):
        for x in range(pyramid.width):
            if dots[y * pyramid.width + x]:
                _group(marks, y, x)[0] = DUE
    for y in range(pyramid.height):
        for group in range((pyramid.width + 7) >> 3):
            if not _occupied(terms, marks, y, 8 * group):
                continue
            for x in range(8 * group, min(8 * group + 8, pyramid.width)):
                at = y * pyramid.width + x
                owner = pyramid.owners[at]
                if owner >= 0:
                    node = pyramid.nodes + owner
                    inherited = values[owner] if node.border else 0
                    shape = 256 + min(node.area, 4)
                    dots[at] = _code_value(terms, marks, y, x, shape, inherited, dots[at])


cdef inline void code_points(
    Terms* terms, const Pyramid* pyramid, int8_t* zeros, int32_t* values, int32_t* dots
) noexcept nogil:
    """`values` are the nodes', less the roots', and `dots` the pixels', or NULL if all are 0."""
    cdef Marks marks
    cdef int scale, last = 0 if dots else FINEST
    cdef Py_ssize_t size = marks_size(pyramid, last)
    marks.stride = (pyramid.width >> last) + 2 * RIM
    marks.own = zeros + RIM * (marks.stride + 1)
    marks.parents, marks.grandparents = marks.own + size, marks.own + 2 * size
    for scale in range(pyramid.top, last - 1, -1):
        marks.own, marks.parents, marks.grandparents = marks.grandparents, marks.own, marks.parents
        marks.scale, marks.group_bits = scale, 2 if scale else 3
        memset(marks.own, 0, ((pyramid.height >> scale) + 1) * marks.stride)
        memset(marks.groups, UNKNOWN, sizeof(marks.groups))
        if scale >= FINEST:
            _code_nodes(terms, &marks, pyramid, values)
        elif not scale:
            _code_pixels(terms, &marks, pyramid, values, dots)

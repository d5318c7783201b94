# Codes the height of each region, and paints the pixels.
#
# Diffusion has given each region its shape by then. Its height is told from the neighbours of
# its first pixel, above and to the left: a speck is mostly level with one of them.

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t

from codec.entropy.bits cimport bit_length
from codec.entropy.logits cimport clamp
from codec.models.edges.diffusion cimport LIMIT, Plane, corner_height, height_in_block, step_of
from codec.models.edges.pyramid cimport FINEST, PLACE_BITS, SIDE, Node, Pyramid, node_count
from codec.models.edges.terms cimport Terms, choose, code_number

cdef enum:
    UNSEEN = 2 * LIMIT


cdef struct Samples:
    uint16_t* pixels
    int32_t low, span
    int fraction_bits  # of a height
    int64_t step


cdef inline uint32_t _grade(int64_t number) noexcept nogil:
    """Twice its logarithm, roughly, and its sign."""
    number = clamp(number, 4095)
    return 2 * bit_length(number * number) + (number < 0)


cdef inline int32_t _pixel(
    const Pyramid* pyramid, const Plane* planes, int y, int x
) noexcept nogil:
    cdef int32_t owner = pyramid.owners[y * pyramid.width + x]
    return height_in_block(planes[owner], y % SIDE, x % SIDE)


cdef inline int _distance(const int32_t* owner, Py_ssize_t back, int limit) noexcept nogil:
    """To the nearest pixel that way that is not blank; 0 if there is none."""
    cdef int distance
    for distance in range(1, limit + 1):
        if owner[-distance * back] >= 0:
            return distance
    return 0


cdef inline int32_t _code_height(
    Terms* terms,
    const Pyramid* pyramid,
    const Plane* planes,
    int32_t first,
    const Node* root,
    int64_t step,
    int32_t* newest,
    int32_t* value,
) noexcept nogil:
    """`first` is the region's first node; `newest` the first pixel of the region before it."""
    cdef int y = (pyramid.nodes[first].y >> PLACE_BITS) * SIDE, width = pyramid.width
    cdef int x = (pyramid.nodes[first].x >> PLACE_BITS) * SIDE, pixel = 0, to_left, to_above
    cdef uint32_t size = bit_length(root.area) >> 1, small = min(size, <uint32_t>2), sides
    cdef int64_t shape, near, far, guess
    while x + pixel % SIDE >= width or (
        pyramid.owners[(y + pixel // SIDE) * width + x + pixel % SIDE] != first
    ):
        pixel += 1
    y, x = y + pixel // SIDE, x + pixel % SIDE
    to_left = _distance(pyramid.owners + y * width + x, 1, x)
    to_above = _distance(pyramid.owners + y * width + x, width, y)
    near = _pixel(pyramid, planes, y, x - to_left) if to_left else newest[0]
    far = _pixel(pyramid, planes, y - to_above, x) if to_above else newest[0]
    if to_above and not 0 < to_left <= to_above:
        near, far = far, near
    sides, shape = (to_left == 1) + 2 * (to_above == 1), _pixel(pyramid, planes, y, x)
    guess = (2 * min(max(near - shape, 0), LIMIT) + step) // (2 * step)
    choose(terms, 2, 0, size)
    choose(terms, 2, 1, sides | small << 2)
    choose(terms, 2, 2, _grade((far - near) // step))
    choose(terms, 2, 3, _grade((newest[0] - near) // step))
    choose(terms, 2, 4, <uint32_t>(near >> 20) & 255 | small << 8)
    choose(terms, 2, 5, sides | _grade((far - near) // step) << 2)
    value[0] = guess + code_number(terms, 6, 6, True, value[0] - guess)
    newest[0] = shape + clamp(value[0] * step, LIMIT)
    return newest[0] - shape


cdef inline void code_regions(
    Terms* terms,
    const Pyramid* pyramid,
    Plane* planes,
    int32_t* values,
    int64_t step,
    int32_t* roots,
    int32_t* heights,
) noexcept nogil:
    """Leaves the finest planes at their region's height, as seen from their block's first pixel.

    `roots` and `heights` are scratch, with room for a number a node.
    """
    cdef const Node* nodes = pyramid.nodes
    cdef int32_t index, root, newest = 0
    for index in range(node_count(pyramid) - 1, -1, -1):
        roots[index] = roots[nodes[index].parent] if nodes[index].border else index
        heights[index] = UNSEEN
    for index in range(pyramid.first_node[FINEST + 1]):
        planes[index].height, root = corner_height(nodes + index, planes[index]), roots[index]
        if heights[root] == UNSEEN:
            heights[root] = _code_height(
                terms, pyramid, planes, index, nodes + root, step_of(nodes + root, 0, step),
                &newest, values + root,
            )
        planes[index].height += heights[root]


cdef inline uint16_t _sample(Samples samples, int32_t height) noexcept nogil:
    height = (height + (1 << samples.fraction_bits >> 1)) >> samples.fraction_bits
    return samples.low + min(max(height, 0), samples.span)


cdef inline void paint(
    const Pyramid* pyramid, const Plane* planes, const int32_t* dots, Samples samples
) noexcept nogil:
    """Leaves the blank pixels alone."""
    cdef const Node* node
    cdef Plane plane
    cdef int32_t index, first, at, height
    cdef int y, x, row, column, width = pyramid.width
    for index in range(pyramid.first_node[FINEST + 1]):
        node, plane = pyramid.nodes + index, planes[index]
        y, x = (node.y >> PLACE_BITS) * SIDE, (node.x >> PLACE_BITS) * SIDE
        first = y * width + x
        if node.area == SIDE * SIDE:
            for row in range(SIDE):
                for column in range(SIDE):
                    height = height_in_block(plane, row, column)
                    samples.pixels[first + row * width + column] = _sample(samples, height)
            continue
        for row in range(min(SIDE, pyramid.height - y)):
            for column in range(min(SIDE, width - x)):
                at = first + row * width + column
                if pyramid.owners[at] == index:
                    samples.pixels[at] = _sample(samples, height_in_block(plane, row, column))
    for at in range(pyramid.height * width if dots else 0):
        if dots[at]:
            height = _pixel(pyramid, planes, at // width, at % width)
            samples.pixels[at] = _sample(samples, height + clamp(dots[at] * samples.step, LIMIT))

# Paints the pixels, and codes the height of each region where its first pixel comes.
#
# Diffusion has given each region its shape by then, and its neighbours above and to the left
# are finished. A speck is mostly level with one of them.

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t

from codec.entropy.bits cimport bit_length
from codec.entropy.logits cimport clamp
from codec.models.edges.canvas cimport MAX_SIDE
from codec.models.edges.diffusion cimport LIMIT, Plane, height_at, step_of
from codec.models.edges.pyramid cimport Node, Pyramid, node_count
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


cdef inline int64_t _code_height(
    Terms* terms,
    const Node* root,
    int64_t step,
    int64_t shape,
    int64_t left,
    int64_t above,
    int64_t newest,
    uint32_t blanks,
    int32_t* value,
) noexcept nogil:
    """`shape` is the height of the region's first pixel over the region's own."""
    cdef int64_t near = above if blanks == 1 else left, far = left if blanks == 1 else above
    cdef int64_t guess = (clamp(near - shape, LIMIT) + LIMIT + step // 2) // step - LIMIT // step
    cdef uint32_t size = bit_length(root.area) >> 1
    choose(terms, 2, 0, size)
    choose(terms, 2, 1, blanks | min(size, <uint32_t>2) << 2)
    choose(terms, 2, 2, _grade((far - near) // step))
    choose(terms, 2, 3, _grade((newest - near) // step))
    choose(terms, 2, 4, <uint32_t>(near >> 20) & 255 | min(size, <uint32_t>2) << 8)
    choose(terms, 2, 5, blanks | _grade((far - near) // step) << 2)
    value[0] = guess + code_number(terms, 6, 6, True, value[0] - guess)
    return clamp(value[0] * step, LIMIT)


cdef inline void paint(
    Terms* terms,
    const Pyramid* pyramid,
    const Plane* planes,
    int32_t* values,
    const int32_t* dots,
    int32_t* roots,
    int32_t* heights,
    Samples samples,
) noexcept nogil:
    """`roots` and `heights` are scratch, with room for a number a node."""
    cdef int32_t above[MAX_SIDE]  # the last pixel of each column that was not blank
    cdef int32_t left = 0, newest = 0, owner, root, at
    cdef int64_t height, half = 1 << samples.fraction_bits >> 1
    cdef const Node* nodes = pyramid.nodes
    cdef int y, x, width = pyramid.width
    for at in range(node_count(pyramid) - 1, -1, -1):
        roots[at] = roots[nodes[at].parent] if nodes[at].border else at
        heights[at] = UNSEEN
    for x in range(width):
        above[x] = 0
    for y in range(pyramid.height):
        left = above[0]
        for x in range(width):
            at = y * width + x
            owner = pyramid.owners[at]
            if owner < 0:
                samples.pixels[at] = samples.low
                continue
            height, root = height_at(nodes + owner, planes + owner, y, x), roots[owner]
            if dots:
                height += clamp(dots[at] * samples.step, LIMIT)
            if heights[root] == UNSEEN:
                heights[root] = _code_height(
                    terms, nodes + root, step_of(nodes + root, 0, samples.step),
                    height, left, above[x], newest,
                    (not x or pyramid.owners[at - 1] < 0) + 2 * (not y or pyramid.owners[at - width] < 0),
                    values + root,
                )
                newest = height + heights[root]
            left = above[x] = height + heights[root]
            height = (left + half) >> samples.fraction_bits
            samples.pixels[at] = samples.low + min(max(height, 0), samples.span)

# Builds a surface from its points, from the coarsest scale to the finest, on integers alone.
#
# Each node holds a plane: a height u and a slope g. A scale takes one explicit step of
#
#     du/dt = div(grad u - g),   with no flux through a cut,
#
# and then fits g to u anew. Plain diffusion (g = 0) would flatten a slanted plane along every
# cut; under this equation a plane is at rest.

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from codec.entropy.bits cimport bit_length
from codec.entropy.logits cimport clamp
from codec.models.edges.pyramid cimport (
    FINEST, PLACE_BITS, STIFFNESS, Link, Node, Pyramid, mass_of
)
from codec.models.edges.terms cimport whole_root

cdef enum:
    LIMIT = 1 << 26  # of heights and slopes; the samples span less than 2^24
    MAX_REGION_STEP = 1 << 19  # so that no speck floats far from its place


cdef struct Plane:
    int32_t height
    int32_t across, down  # its rise over one block


cdef inline int64_t step_of(const Node* node, int scale, int64_t step) noexcept nogil:
    """What a value of 1 stands for. It shrinks as the node grows, so that all weigh alike."""
    if node.border:
        return max(29 * step // whole_root(256 * mass_of(node, scale)), 1)
    return min(max(16 * step // whole_root(256 * max(node.area, 6)), 1), MAX_REGION_STEP)


cdef inline int32_t from_centroid(int32_t place, int pixel) noexcept nogil:
    """How far the middle of a row or column of its block is from a node of the finest scale."""
    return ((2 * pixel + 1) << (PLACE_BITS - 1 - FINEST)) - (place & (1 << PLACE_BITS) - 1)


cdef inline int32_t corner_height(const Node* node, Plane plane) noexcept nogil:
    """Of a plane on the finest scale, at its block's first pixel."""
    return plane.height + <int32_t>((
        <int64_t>plane.across * from_centroid(node.x, 0)
        + <int64_t>plane.down * from_centroid(node.y, 0)
    ) >> PLACE_BITS)


cdef inline int32_t height_in_block(Plane plane, int row, int column) noexcept nogil:
    """For a plane that holds its `corner_height`."""
    return plane.height + ((plane.across * column + plane.down * row) >> FINEST)


cdef inline void _inherit(
    const Pyramid* pyramid, int scale, const int32_t* sources, Plane* planes
) noexcept nogil:
    cdef const Node* node
    cdef const Node* parent
    cdef Plane above
    cdef int64_t rise
    cdef int32_t index
    for index in range(pyramid.first_node[scale], pyramid.first_node[scale + 1]):
        node = pyramid.nodes + index
        if node.parent < 0:
            planes[index] = Plane(sources[index], 0, 0)
            continue
        parent, above = pyramid.nodes + node.parent, planes[node.parent]
        rise = (
            <int64_t>above.across * (node.x - 2 * parent.x)
            + <int64_t>above.down * (node.y - 2 * parent.y)
        ) >> (PLACE_BITS + 1)
        planes[index].height = clamp(above.height + rise + sources[index], LIMIT)
        planes[index].across, planes[index].down = above.across >> 1, above.down >> 1


cdef inline void _diffuse(
    const Pyramid* pyramid, int scale, Plane* planes, int64_t* inflows
) noexcept nogil:
    cdef int32_t start = pyramid.first_node[scale], end = pyramid.first_node[scale + 1], index
    cdef const Plane* first
    cdef const Plane* second
    cdef Link link
    cdef int64_t flux
    memset(inflows, 0, (end - start) * sizeof(int64_t))
    for index in range(pyramid.first_link[scale], pyramid.first_link[scale + 1]):
        link = pyramid.links[index]
        first, second = planes + link.first, planes + link.second
        flux = link.width * (second.height - first.height - ((
            <int64_t>(first.across + second.across) * link.across
            + <int64_t>(first.down + second.down) * link.down
        ) >> (PLACE_BITS + 1)))
        inflows[link.first - start] += flux
        inflows[link.second - start] -= flux
    for index in range(start, end):
        flux = inflows[index - start] * pyramid.nodes[index].rate >> 24
        planes[index].height = clamp(planes[index].height + flux, LIMIT)


cdef inline void _fit_slopes(
    const Pyramid* pyramid, int scale, Plane* planes, int64_t* moments
) noexcept nogil:
    """By least squares over each node's links."""
    cdef int32_t start = pyramid.first_node[scale], end = pyramid.first_node[scale + 1], index
    cdef const Node* node
    cdef Link link
    cdef int64_t rise, across, down
    cdef int shift
    memset(moments, 0, 2 * (end - start) * sizeof(int64_t))
    for index in range(pyramid.first_link[scale], pyramid.first_link[scale + 1]):
        link = pyramid.links[index]
        rise = <int64_t>link.width * (planes[link.second].height - planes[link.first].height)
        moments[2 * (link.first - start)] += rise * link.across
        moments[2 * (link.first - start) + 1] += rise * link.down
        moments[2 * (link.second - start)] += rise * link.across
        moments[2 * (link.second - start) + 1] += rise * link.down
    for index in range(start, end):
        node = pyramid.nodes + index
        shift = bit_length(node.border)
        across = (moments[2 * (index - start)] >> shift) + STIFFNESS // 16 * planes[index].across
        down = (moments[2 * (index - start) + 1] >> shift) + STIFFNESS // 16 * planes[index].down
        planes[index].across = clamp((node.xx * across + node.xy * down) >> 24, LIMIT)
        planes[index].down = clamp((node.xy * across + node.yy * down) >> 24, LIMIT)


cdef inline void diffuse_down_to(
    const Pyramid* pyramid, int finest, const int32_t* sources, Plane* planes, int64_t* scratch
) noexcept nogil:
    """`sources` is what each node adds. `scratch` has room for two numbers a node."""
    cdef int scale
    for scale in range(pyramid.top, finest - 1, -1):
        _inherit(pyramid, scale, sources, planes)
        _diffuse(pyramid, scale, planes, scratch)
        _fit_slopes(pyramid, scale, planes, scratch)

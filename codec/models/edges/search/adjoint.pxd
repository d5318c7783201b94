# The transpose of `pdec_diffuse_planes`, in floats: how the error pulls on each node's source.

from libc.stdint cimport int32_t
from libc.string cimport memset

from .library cimport STIFFNESS, bit_length, node_pyramid, pyramid_link, pyramid_node


cdef struct Pull:  # on the fields of a node_plane
    float height, across, down


cdef inline void _unfit_slopes(
    const node_pyramid* pyramid, int scale, Pull* pulls, float* moments
) noexcept nogil:
    cdef int32_t index
    cdef const pyramid_node* node
    cdef Pull* pull
    cdef pyramid_link link
    cdef float across, down, share, unit = 1.0 / (1 << 24)
    for index in range(pyramid.first_node[scale], pyramid.first_node[scale + 1]):
        node, pull = pyramid.nodes + index, pulls + index
        across = unit * (node.xx * pull.across + node.xy * pull.down)
        down = unit * (node.xy * pull.across + node.yy * pull.down)
        pull.across, pull.down = STIFFNESS // 16 * across, STIFFNESS // 16 * down
        share = unit * (1 << 24 >> bit_length(node.border))
        moments[2 * index], moments[2 * index + 1] = share * across, share * down
    for index in range(pyramid.first_link[scale], pyramid.first_link[scale + 1]):
        link = pyramid.links[index]
        share = link.width * (
            link.across * (moments[2 * link.first] + moments[2 * link.second])
            + link.down * (moments[2 * link.first + 1] + moments[2 * link.second + 1])
        )
        pulls[link.first].height -= share
        pulls[link.second].height += share


cdef inline void _undiffuse(
    const node_pyramid* pyramid, int scale, Pull* pulls, float* inflows
) noexcept nogil:
    cdef int32_t index
    cdef Pull* first
    cdef Pull* second
    cdef pyramid_link link
    cdef float flux, across, down, unit = 1.0 / (1 << 24), half_block = 1.0 / 2048
    for index in range(pyramid.first_node[scale], pyramid.first_node[scale + 1]):
        inflows[index] = unit * pyramid.nodes[index].rate * pulls[index].height
    for index in range(pyramid.first_link[scale], pyramid.first_link[scale + 1]):
        link = pyramid.links[index]
        first, second = pulls + link.first, pulls + link.second
        flux = link.width * (inflows[link.first] - inflows[link.second])
        across, down = half_block * flux * link.across, half_block * flux * link.down
        first[0] = Pull(first.height - flux, first.across - across, first.down - down)
        second[0] = Pull(second.height + flux, second.across - across, second.down - down)


cdef inline void pull_through(
    const node_pyramid* pyramid, int scale, Pull* pulls, float* scratch
) noexcept nogil:
    """Turns the pulls on a scale's planes into those on its sources, and on its parents' planes.

    `scratch` has room for two numbers a node.
    """
    cdef int32_t start = pyramid.first_node[scale], end = pyramid.first_node[scale + 1], index
    cdef const pyramid_node* node
    cdef const pyramid_node* parent
    cdef Pull* above
    cdef Pull own
    cdef float half = 0.5, half_block = 1.0 / 2048
    if scale == pyramid.top:
        return
    _unfit_slopes(pyramid, scale, pulls, scratch)
    _undiffuse(pyramid, scale, pulls, scratch)
    memset(pulls + end, 0, (pyramid.first_node[scale + 2] - end) * sizeof(Pull))
    for index in range(start, end):
        node, own = pyramid.nodes + index, pulls[index]
        if node.parent >= 0:
            parent, above = pyramid.nodes + node.parent, pulls + node.parent
            above.height += own.height
            above.across += half * own.across + half_block * own.height * (node.x - 2 * parent.x)
            above.down += half * own.down + half_block * own.height * (node.y - 2 * parent.y)

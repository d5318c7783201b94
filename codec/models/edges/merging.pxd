# Builds the pyramid, each scale by merging the nodes of the one before.

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from codec.entropy.bits cimport bit_length
from codec.models.edges.blocks cimport build_finest
from codec.models.edges.canvas cimport Canvas
from codec.models.edges.pyramid cimport (
    FINEST, STIFFNESS, TIME_STEP, Link, Node, Pyramid, leader_of, make_room, mass_of, start_node,
    unite,
)


cdef inline void _merge_nodes(
    Pyramid* pyramid, int scale, int32_t* towards, int64_t* sums
) noexcept nogil:
    """Makes the nodes of `scale` from those of the one before."""
    cdef int32_t start = pyramid.first_node[scale - 1], end = pyramid.first_node[scale]
    cdef Node* nodes = pyramid.nodes
    cdef Node* child
    cdef const Link* link
    cdef int32_t index, leader, count = 0
    for index in range(end - start):
        towards[index] = index
    for index in range(pyramid.first_link[scale - 1], pyramid.first_link[scale]):
        link = pyramid.links + index
        child = nodes + link.first
        if not ((child.x ^ nodes[link.second].x) | (child.y ^ nodes[link.second].y)) >> 11:
            unite(towards, link.first - start, link.second - start)
    for index in range(end - start):
        child = nodes + start + index
        if not child.border:
            continue
        leader = leader_of(towards, index)
        if leader == index:
            child.parent = end + count
            start_node(nodes + child.parent, 0, 0, 0)
            sums[2 * count] = sums[2 * count + 1] = 0
            count += 1
        child.parent = nodes[start + leader].parent
        nodes[child.parent].area += child.area
        sums[2 * (child.parent - end)] += <int64_t>child.area * child.x
        sums[2 * (child.parent - end) + 1] += <int64_t>child.area * child.y
    for index in range(count):
        nodes[end + index].x = sums[2 * index] // (2 * nodes[end + index].area)
        nodes[end + index].y = sums[2 * index + 1] // (2 * nodes[end + index].area)
    pyramid.first_node[scale + 1] = end + count


cdef inline void _merge_links(
    Pyramid* pyramid, int scale, int32_t* newest, int32_t* older
) noexcept nogil:
    """`newest` and `older` chain the links from each node. A block's rim bounds such a chain."""
    cdef int32_t start = pyramid.first_node[scale], index, first, second, found, count = 0
    cdef Link* merged = pyramid.links + pyramid.first_link[scale]
    cdef const Link* link
    memset(newest, -1, (pyramid.first_node[scale + 1] - start) * sizeof(int32_t))
    for index in range(pyramid.first_link[scale - 1], pyramid.first_link[scale]):
        link = pyramid.links + index
        first, second = pyramid.nodes[link.first].parent, pyramid.nodes[link.second].parent
        if first == second:
            continue
        found = newest[first - start]
        while found >= 0 and merged[found].second != second:
            found = older[found]
        if found < 0:
            found, count = count, count + 1
            merged[found].first, merged[found].second, merged[found].width = first, second, 0
            older[found], newest[first - start] = newest[first - start], found
        merged[found].width += link.width
    pyramid.first_link[scale + 1] = pyramid.first_link[scale] + count


cdef inline void _weigh(Pyramid* pyramid, int scale, int64_t* moments) noexcept nogil:
    """Fills in what diffusion needs, so that it does not divide."""
    cdef int32_t start = pyramid.first_node[scale], end = pyramid.first_node[scale + 1], index, at
    cdef Node* nodes = pyramid.nodes
    cdef Node* node
    cdef Link* link
    cdef int64_t* own
    cdef int64_t xx, xy, yy, determinant
    cdef int side, shift
    memset(moments, 0, 3 * (end - start) * sizeof(int64_t))
    for index in range(pyramid.first_link[scale], pyramid.first_link[scale + 1]):
        link = pyramid.links + index
        link.across = nodes[link.second].x - nodes[link.first].x
        link.down = nodes[link.second].y - nodes[link.first].y
        xx = <int64_t>link.width * (link.across * link.across)
        xy = <int64_t>link.width * (link.across * link.down)
        yy = <int64_t>link.width * (link.down * link.down)
        for side in range(2):
            at = link.second if side else link.first
            nodes[at].border += link.width
            own = moments + 3 * (at - start)
            own[0], own[1], own[2] = own[0] + xx, own[1] + xy, own[2] + yy
    for index in range(start, end):
        node, own = nodes + index, moments + 3 * (index - start)
        if index > start and _alike(node, node - 1, own, own - 3):
            node.rate, node.xx = (node - 1).rate, (node - 1).xx
            node.xy, node.yy = (node - 1).xy, (node - 1).yy
            continue
        node.rate = (TIME_STEP << scale) // mass_of(node, scale)
        shift = bit_length(node.border) + 6
        xx, xy, yy = (own[0] >> shift) + STIFFNESS, own[1] >> shift, (own[2] >> shift) + STIFFNESS
        determinant = xx * yy - xy * xy
        node.xx, node.yy = (yy << 28) // determinant, (xx << 28) // determinant
        node.xy = -xy * (1 << 28) // determinant


cdef inline bint _alike(
    const Node* one, const Node* other, const int64_t* its, const int64_t* others
) noexcept nogil:
    return not (
        one.area ^ other.area | one.border ^ other.border
        | its[0] ^ others[0] | its[1] ^ others[1] | its[2] ^ others[2]
    )


cdef inline bint build_pyramid(Pyramid* pyramid, Canvas canvas) noexcept nogil:
    """Into zeroed memory. False if memory is short; `free_pyramid` is due either way."""
    cdef Py_ssize_t pixels = canvas.height * canvas.width, finest, nodes, links
    cdef int64_t* scratch
    cdef int scale = FINEST
    cdef bint fits = True
    pyramid.height, pyramid.width = canvas.height, canvas.width
    pyramid.owners = <int32_t*>malloc(pixels * sizeof(int32_t))
    if not (pyramid.owners and make_room(pyramid, pixels // 4) and build_finest(pyramid, canvas)):
        return False
    finest = pyramid.first_node[scale + 1]
    scratch = <int64_t*>malloc((3 * finest + pyramid.first_link[scale + 1] + 1) * sizeof(int64_t))
    if not scratch:
        return False
    _weigh(pyramid, scale, scratch)
    while fits and pyramid.first_link[scale + 1] > pyramid.first_link[scale]:
        nodes = 2 * pyramid.first_node[scale + 1] - pyramid.first_node[scale]
        links = 2 * pyramid.first_link[scale + 1] - pyramid.first_link[scale]
        fits = make_room(pyramid, max(nodes, links))
        if fits:
            scale += 1
            _merge_nodes(pyramid, scale, <int32_t*>(scratch + 2 * finest), scratch)
            _merge_links(pyramid, scale, <int32_t*>scratch, <int32_t*>(scratch + finest))
            _weigh(pyramid, scale, scratch)
    pyramid.top = scale
    free(scratch)
    return fits

# The scales on which diffusion runs. Scale k cuts the tile into blocks of 2^k x 2^k pixels, and
# has a node for each piece of a block that hangs together. So no node straddles a cut.
#
# A node without links is a whole region. It is a root, and has no parent.

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t
from libc.stdlib cimport free, malloc, realloc
from libc.string cimport memset

from codec.entropy.bits cimport bit_length
from codec.models.edges.canvas cimport ABOVE, BLANK, LEFT, Canvas

cdef enum:
    MAX_SCALE = 10
    PLACE_BITS = 10  # places are in 1/1024 of their scale's block
    TIME_STEP = 1677722  # a tenth, in 1/2^24
    STIFFNESS = 128  # holds the inherited slope where the links tell little


cdef struct Node:
    int32_t parent  # -1 for a root
    int32_t area
    int32_t x, y    # of its centroid
    int32_t border  # the sum of its links' widths
    int32_t rate    # turns an inflow into a rise, in 1/2^24
    int32_t xx, xy, yy  # turns the moments of its links' rises into a slope, in 1/2^24


cdef struct Link:
    int32_t first, second  # the second is to the right of the first, or below it
    int32_t width  # in pixels
    int16_t across, down


cdef struct Pyramid:
    int height, width
    int top  # the coarsest scale with a node
    int32_t first_node[MAX_SCALE + 2]  # by scale, from 1; the next scale's ends it
    int32_t first_link[MAX_SCALE + 2]
    int32_t* owners  # each pixel's node on scale 1, or -1
    Node* nodes
    Link* links


cdef inline int32_t node_count(const Pyramid* pyramid) noexcept nogil:
    return pyramid.first_node[pyramid.top + 1]


cdef inline int32_t mass_of(const Node* node, int scale) noexcept nogil:
    """Its area, or more if it is a sliver, which would else follow its neighbours too fast."""
    return max(node.area, (node.border << scale) >> 2)


cdef inline void free_pyramid(Pyramid* pyramid) noexcept nogil:
    free(pyramid.owners)
    free(pyramid.nodes)
    free(pyramid.links)


cdef inline bint _make_room(Pyramid* pyramid, size_t room) noexcept nogil:
    cdef void* moved = realloc(pyramid.nodes, room * sizeof(Node))
    if not moved:
        return False
    pyramid.nodes = <Node*>moved
    moved = realloc(pyramid.links, room * sizeof(Link))
    if moved:
        pyramid.links = <Link*>moved
    return moved != NULL


cdef inline int32_t _root(int32_t* towards, int32_t item) noexcept nogil:
    while towards[item] != item:
        towards[item] = towards[towards[item]]
        item = towards[item]
    return item


cdef inline void _unite(int32_t* towards, int32_t one, int32_t other) noexcept nogil:
    one, other = _root(towards, one), _root(towards, other)
    towards[max(one, other)] = min(one, other)


cdef inline void _start_node(Node* node, int32_t area, int32_t x, int32_t y) noexcept nogil:
    node.parent, node.area, node.x, node.y, node.border = -1, area, x, y, 0


cdef inline int32_t _split_block(
    Pyramid* pyramid, Canvas canvas, int y, int x, int32_t count
) noexcept nogil:
    """Adds the nodes of the 2 x 2 pixels from (y, x), and returns the new count."""
    cdef const uint8_t* upper = canvas.cells + y * canvas.stride + x
    cdef const uint8_t* lower = upper + canvas.stride
    cdef int32_t* owners = pyramid.owners + y * canvas.width + x
    cdef int32_t towards[4]
    cdef int32_t made[4]
    cdef int32_t first = count, index
    cdef Node* node
    cdef int pixel, row, column
    if not (upper[0] & BLANK | upper[1] & ~ABOVE | lower[0] & ~LEFT | lower[1]):
        owners[0] = owners[1] = owners[canvas.width] = owners[canvas.width + 1] = count
        _start_node(pyramid.nodes + count, 4, 512 * (x + 1), 512 * (y + 1))
        return count + 1
    for pixel in range(4):
        towards[pixel] = pixel
    for pixel in range(2):
        if not (upper[pixel] & BLANK | lower[pixel] & ~LEFT):
            _unite(towards, pixel, pixel + 2)
        if not (upper[pixel * canvas.stride] & BLANK | upper[pixel * canvas.stride + 1] & ~ABOVE):
            _unite(towards, 2 * pixel, 2 * pixel + 1)
    for pixel in range(4):
        row, column = pixel >> 1, pixel & 1
        if upper[row * canvas.stride + column] & BLANK:
            if y + row < canvas.height and x + column < canvas.width:
                owners[row * canvas.width + column] = -1
            continue
        if towards[pixel] == pixel:
            made[pixel] = count
            _start_node(pyramid.nodes + count, 0, 0, 0)
            count += 1
        index = owners[row * canvas.width + column] = made[_root(towards, pixel)]
        node = pyramid.nodes + index
        node.area += 1
        node.x += 512 * (x + column) + 256
        node.y += 512 * (y + row) + 256
    for index in range(first, count):
        node = pyramid.nodes + index
        node.x, node.y = node.x // node.area, node.y // node.area
    return count


cdef inline int32_t _link_side(
    Pyramid* pyramid,
    const uint8_t* cell,
    const int32_t* owner,
    Py_ssize_t next_cell,
    Py_ssize_t next_owner,
    Py_ssize_t back,
    uint8_t cut,
    int32_t count,
) noexcept nogil:
    """Links the two pixels on a block's left or upper side to those `back` before them."""
    cdef Link* link = NULL
    cdef int pixel
    for pixel in range(2):
        if not cell[0] & (cut | BLANK) and owner[-back] >= 0:
            if link and link.first == owner[-back] and link.second == owner[0]:
                link.width = 2
            else:
                link = pyramid.links + count
                link.first, link.second, link.width = owner[-back], owner[0], 1
                count += 1
        if pixel or cell[next_cell] & BLANK:
            break
        cell, owner = cell + next_cell, owner + next_owner
    return count


cdef inline void _build_first_scale(Pyramid* pyramid, Canvas canvas) noexcept nogil:
    cdef int32_t nodes = 0, links = 0
    cdef const uint8_t* cell
    cdef const int32_t* owner
    cdef int row, column, width = canvas.width
    for row in range((canvas.height + 1) >> 1):
        for column in range((width + 1) >> 1):
            nodes = _split_block(pyramid, canvas, 2 * row, 2 * column, nodes)
            cell = canvas.cells + 2 * (row * canvas.stride + column)
            owner = pyramid.owners + 2 * (row * width + column)
            if column:
                links = _link_side(pyramid, cell, owner, canvas.stride, width, 1, LEFT, links)
            if row:
                links = _link_side(pyramid, cell, owner, 1, 1, width, ABOVE, links)
    pyramid.first_node[2], pyramid.first_link[2] = nodes, links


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
            _unite(towards, link.first - start, link.second - start)
    for index in range(end - start):
        child = nodes + start + index
        if not child.border:
            continue
        leader = _root(towards, index)
        if leader == index:
            child.parent = end + count
            _start_node(nodes + child.parent, 0, 0, 0)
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
    """Into zeroed memory. False if there is too little; `free_pyramid` is due either way."""
    cdef size_t room = canvas.height * canvas.width, finest, nodes, links
    cdef int64_t* scratch
    cdef int scale = 1
    cdef bint fits = True
    pyramid.height, pyramid.width = canvas.height, canvas.width
    pyramid.owners = <int32_t*>malloc(room * sizeof(int32_t))
    if not (pyramid.owners and _make_room(pyramid, room)):
        return False
    _build_first_scale(pyramid, canvas)
    finest = pyramid.first_node[2]
    scratch = <int64_t*>malloc((3 * finest + pyramid.first_link[2] + 1) * sizeof(int64_t))
    if not scratch:
        return False
    _weigh(pyramid, 1, scratch)
    while fits and pyramid.first_link[scale + 1] > pyramid.first_link[scale]:
        nodes = 2 * pyramid.first_node[scale + 1] - pyramid.first_node[scale]
        links = 2 * pyramid.first_link[scale + 1] - pyramid.first_link[scale]
        if max(nodes, links) > room:
            room = 2 * max(nodes, links)
            fits = _make_room(pyramid, room)
        if fits:
            scale += 1
            _merge_nodes(pyramid, scale, <int32_t*>(scratch + 2 * finest), scratch)
            _merge_links(pyramid, scale, <int32_t*>scratch, <int32_t*>(scratch + finest))
            _weigh(pyramid, scale, scratch)
    pyramid.top = scale
    free(scratch)
    return fits

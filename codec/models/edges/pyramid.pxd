# The scales on which diffusion runs. Scale k cuts the tile into blocks of 2^k x 2^k pixels, and
# has a node for each piece of a block that hangs together. So no node straddles a cut.
#
# A node without links is a whole region. It is a root, and has no parent.

from libc.stdint cimport int16_t, int32_t
from libc.stdlib cimport free, realloc

cdef enum:
    FINEST = 2  # below this scale there are only pixels
    SIDE = 1 << FINEST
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
    int top  # the last scale
    int32_t first_node[MAX_SCALE + 2]  # by scale; the next scale's ends it
    int32_t first_link[MAX_SCALE + 2]
    int32_t* owners  # each pixel's node on the finest scale, or -1
    Node* nodes
    Link* links
    Py_ssize_t room  # for this many of each


cdef inline int32_t node_count(const Pyramid* pyramid) noexcept nogil:
    return pyramid.first_node[pyramid.top + 1]


cdef inline int32_t mass_of(const Node* node, int scale) noexcept nogil:
    """Its area, or more if it is a sliver, which would else follow its neighbours too fast."""
    return max(node.area, (node.border << scale) >> 2)


cdef inline void free_pyramid(Pyramid* pyramid) noexcept nogil:
    free(pyramid.owners)
    free(pyramid.nodes)
    free(pyramid.links)


cdef inline bint make_room(Pyramid* pyramid, Py_ssize_t count) noexcept nogil:
    cdef void* moved
    if count <= pyramid.room:
        return True
    pyramid.room = count + count // 2
    moved = realloc(pyramid.nodes, pyramid.room * sizeof(Node))
    if not moved:
        return False
    pyramid.nodes = <Node*>moved
    moved = realloc(pyramid.links, pyramid.room * sizeof(Link))
    if moved:
        pyramid.links = <Link*>moved
    return moved != NULL


cdef inline int32_t leader_of(int32_t* towards, int32_t item) noexcept nogil:
    while towards[item] != item:
        towards[item] = towards[towards[item]]
        item = towards[item]
    return item


cdef inline void unite(int32_t* towards, int32_t one, int32_t other) noexcept nogil:
    one, other = leader_of(towards, one), leader_of(towards, other)
    towards[max(one, other)] = min(one, other)


cdef inline void start_node(Node* node, int32_t area, int32_t x, int32_t y) noexcept nogil:
    node.parent, node.area, node.x, node.y, node.border = -1, area, x, y, 0

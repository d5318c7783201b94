# Builds the pyramid's finest scale from the cuts.

from libc.stdint cimport int32_t, uint8_t

from codec.models.edges.canvas cimport ABOVE, BLANK, LEFT, Canvas
from codec.models.edges.pyramid cimport (
    FINEST, SIDE, Link, Node, Pyramid, make_room, start_node, unite
)


cdef inline bint _is_whole(const uint8_t* cells, Py_ssize_t stride) noexcept nogil:
    cdef int row, column
    cdef uint8_t found = 0
    for row in range(SIDE):
        found |= cells[row * stride] & (BLANK | ABOVE * (row > 0))
        for column in range(1, SIDE):
            found |= cells[row * stride + column] & (BLANK | LEFT | ABOVE * (row > 0))
    return not found


cdef inline int32_t _split_block(
    Pyramid* pyramid, Canvas canvas, int y, int x, int32_t count
) noexcept nogil:
    """Adds the nodes of the block whose first pixel is (y, x), and returns the new count."""
    cdef const uint8_t* cells = canvas.cells + y * canvas.stride + x
    cdef const uint8_t* cell
    cdef int32_t* owners = pyramid.owners + y * canvas.width + x
    cdef int32_t towards[SIDE * SIDE]
    cdef int32_t made[SIDE * SIDE]
    cdef int32_t first = count, index, half_pixel = 512 // SIDE
    cdef int rows = min(SIDE, canvas.height - y), columns = min(SIDE, canvas.width - x)
    cdef int pixel, row, column
    cdef Node* node
    if _is_whole(cells, canvas.stride):
        for row in range(SIDE):
            for column in range(SIDE):
                owners[row * canvas.width + column] = count
        node = pyramid.nodes + count
        start_node(node, SIDE * SIDE, half_pixel * (2 * x + SIDE), half_pixel * (2 * y + SIDE))
        return count + 1
    for row in range(rows):
        for column in range(columns):
            cell, pixel = cells + row * canvas.stride + column, SIDE * row + column
            towards[pixel] = pixel
            if column and not (cell[0] & (LEFT | BLANK) | (cell - 1)[0] & BLANK):
                towards[pixel] = towards[pixel - 1]
            if row and not (cell[0] & (ABOVE | BLANK) | cell[-canvas.stride] & BLANK):
                if towards[pixel] != towards[pixel - SIDE]:
                    unite(towards, pixel, pixel - SIDE)
    for row in range(rows):
        for column in range(columns):
            pixel, index = SIDE * row + column, -1
            if not cells[row * canvas.stride + column] & BLANK:
                if towards[pixel] == pixel:
                    start_node(pyramid.nodes + count, 0, 0, 0)
                    made[pixel], count = count, count + 1
                index = made[pixel] = made[towards[pixel]]
                node = pyramid.nodes + index
                node.area += 1
                node.x += half_pixel * (2 * (x + column) + 1)
                node.y += half_pixel * (2 * (y + row) + 1)
            owners[row * canvas.width + column] = index
    for index in range(first, count):
        node = pyramid.nodes + index
        node.x, node.y = node.x // node.area, node.y // node.area
    return count


cdef inline int32_t _link_side(
    Pyramid* pyramid, Canvas canvas, int y, int x, uint8_t cut, int32_t count
) noexcept nogil:
    """Links the pixels on a block's `LEFT` side, or on that `ABOVE`, to those beyond it."""
    cdef const uint8_t* cells = canvas.cells + y * canvas.stride + x
    cdef const int32_t* owners = pyramid.owners + y * canvas.width + x
    cdef Py_ssize_t next_cell = canvas.stride if cut == LEFT else 1
    cdef Py_ssize_t beyond = canvas.stride + 1 - next_cell
    cdef Py_ssize_t along = canvas.width if cut == LEFT else 1, back = canvas.width + 1 - along
    cdef Link* links = pyramid.links
    cdef int32_t start = count, first, second, found
    cdef int pixel
    cdef uint8_t any_cut = 0
    for pixel in range(SIDE):
        any_cut |= cells[pixel * next_cell] | cells[pixel * next_cell - beyond]
    if not any_cut:
        links[count] = Link(owners[-back], owners[0], SIDE, 0, 0)
        return count + 1
    for pixel in range(SIDE):
        if cells[pixel * next_cell] & (cut | BLANK):
            continue
        first, second, found = owners[pixel * along - back], owners[pixel * along], start
        while found < count and (links[found].first != first or links[found].second != second):
            found += 1
        if found < count:
            links[found].width += 1
        elif first >= 0:
            links[count] = Link(first, second, 1, 0, 0)
            count += 1
    return count


cdef inline bint build_finest(Pyramid* pyramid, Canvas canvas) noexcept nogil:
    cdef int32_t nodes = 0, links = 0
    cdef int row, column, y, x
    for row in range((canvas.height + SIDE - 1) // SIDE):
        if not make_room(pyramid, max(nodes, links) + SIDE * (canvas.width + SIDE)):
            return False
        for column in range((canvas.width + SIDE - 1) // SIDE):
            y, x = SIDE * row, SIDE * column
            nodes = _split_block(pyramid, canvas, y, x, nodes)
            if x:
                links = _link_side(pyramid, canvas, y, x, LEFT, links)
            if y:
                links = _link_side(pyramid, canvas, y, x, ABOVE, links)
    pyramid.first_node[FINEST + 1], pyramid.first_link[FINEST + 1] = nodes, links
    return True

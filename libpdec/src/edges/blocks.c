/* Builds the pyramid's finest scale from the cuts. */
#include "edges/pyramid.h"

enum { HALF_PIXEL = (1 << PLACE_BITS) / SIDE / 2 };

pdec_status pdec_grow_pyramid(pdec_context *context, node_pyramid *pyramid, int32_t more) {
    const int32_t needed = max32(pyramid->node_count, pyramid->link_count) + more;
    if (needed <= pyramid->room) return PDEC_OK;
    pyramid->room = needed + needed / 2;
    pyramid_node *nodes = pdec_allocate(context, (uint64_t)pyramid->room, sizeof *nodes);
    if (!nodes) return PDEC_NO_MEMORY;
    if (pyramid->nodes) memcpy(nodes, pyramid->nodes, (size_t)pyramid->node_count * sizeof *nodes);
    pdec_free(context, pyramid->nodes);
    pyramid->nodes = nodes;
    pyramid_link *links = pdec_allocate(context, (uint64_t)pyramid->room, sizeof *links);
    if (!links) return PDEC_NO_MEMORY;
    if (pyramid->links) memcpy(links, pyramid->links, (size_t)pyramid->link_count * sizeof *links);
    pdec_free(context, pyramid->links);
    pyramid->links = links;
    return PDEC_OK;
}

INLINE bool is_whole(const uint8_t *cells, ptrdiff_t stride) {
    int found = 0;
    for (int row = 0; row < SIDE; row++)
        for (int column = 0; column < SIDE; column++)
            found |=
                cells[row * stride + column] & (BLANK | (row ? ABOVE : 0) | (column ? LEFT : 0));
    return !found;
}

/* Makes a set of each piece of a block, whose pixels are numbered row by row. */
INLINE void join_pixels(const uint8_t *cells, ptrdiff_t stride, int rows, int columns,
                        int32_t *towards) {
    for (int row = 0; row < rows; row++) {
        for (int column = 0; column < columns; column++) {
            const uint8_t *cell = cells + row * stride + column;
            const int pixel = SIDE * row + column;
            const bool to_left = column && !(*cell & (LEFT | BLANK)) && !(cell[-1] & BLANK);
            const bool to_above = row && !(*cell & (ABOVE | BLANK)) && !(cell[-stride] & BLANK);
            towards[pixel] = to_left ? towards[pixel - 1] : pixel;
            if (to_above && towards[pixel] != towards[pixel - SIDE])
                unite(towards, pixel, pixel - SIDE);
        }
    }
}

/* Adds the nodes of the block whose first pixel is (y, x). */
static void split_block(node_pyramid *pyramid, tile_canvas canvas, int y, int x) {
    const uint8_t *cells = canvas.cells + y * canvas.stride + x;
    int32_t *owners = pyramid->owners + (y * canvas.width + x);
    const int32_t first = pyramid->node_count;
    if (is_whole(cells, canvas.stride)) {
        add_node(pyramid, SIDE * SIDE, HALF_PIXEL * (2 * x + SIDE), HALF_PIXEL * (2 * y + SIDE));
        for (int row = 0; row < SIDE; row++)
            for (int column = 0; column < SIDE; column++)
                owners[row * canvas.width + column] = first;
        return;
    }
    const int rows = min32(SIDE, canvas.height - y), columns = min32(SIDE, canvas.width - x);
    int32_t towards[SIDE * SIDE], made[SIDE * SIDE] = {0};
    join_pixels(cells, canvas.stride, rows, columns, towards);
    for (int row = 0; row < rows; row++) {
        for (int column = 0; column < columns; column++) {
            owners[row * canvas.width + column] = -1;
            if (cells[row * canvas.stride + column] & BLANK) continue;
            const int pixel = SIDE * row + column;
            made[pixel] =
                towards[pixel] == pixel ? add_node(pyramid, 0, 0, 0) : made[towards[pixel]];
            owners[row * canvas.width + column] = made[pixel];
            pyramid_node *node = &pyramid->nodes[made[pixel]];
            node->area++;
            node->x += HALF_PIXEL * (2 * (x + column) + 1);
            node->y += HALF_PIXEL * (2 * (y + row) + 1);
        }
    }
    for (int32_t index = first; index < pyramid->node_count; index++) {
        pyramid->nodes[index].x /= pyramid->nodes[index].area;
        pyramid->nodes[index].y /= pyramid->nodes[index].area;
    }
}

/* Links the pixels on a block's LEFT side, or on that ABOVE, to those beyond it. */
INLINE void link_side(node_pyramid *pyramid, tile_canvas canvas, int y, int x, int side) {
    const uint8_t *cells = canvas.cells + y * canvas.stride + x;
    const uint8_t *cells_beyond = cells - (side == LEFT ? 1 : canvas.stride);
    const int32_t *owners = pyramid->owners + (y * canvas.width + x);
    const int32_t *owners_beyond = owners - (side == LEFT ? 1 : canvas.width);
    const ptrdiff_t next_cell = side == LEFT ? canvas.stride : 1;
    const ptrdiff_t next_owner = side == LEFT ? canvas.width : 1;
    pyramid_link *links = pyramid->links + pyramid->link_count;
    int marked = 0, count = 0;
    for (int pixel = 0; pixel < SIDE; pixel++)
        marked |= cells[pixel * next_cell] | cells_beyond[pixel * next_cell];
    if (!marked) links[count++] = (pyramid_link){*owners_beyond, *owners, SIDE, 0, 0};
    for (int pixel = 0; marked && pixel < SIDE; pixel++) {
        if (cells[pixel * next_cell] & (side | BLANK)) continue;
        const int32_t first = owners_beyond[pixel * next_owner],
                      second = owners[pixel * next_owner];
        int found = 0;
        while (found < count && (links[found].first != first || links[found].second != second))
            found++;
        if (found < count)
            links[found].width++;
        else if (first >= 0)
            links[count++] = (pyramid_link){first, second, 1, 0, 0};
    }
    pyramid->link_count += count;
}

pdec_status pdec_split_blocks(pdec_context *context, tile_canvas canvas, node_pyramid *pyramid) {
    for (int y = 0; y < canvas.height; y += SIDE) {
        TRY(pdec_grow_pyramid(context, pyramid, SIDE * (canvas.width + SIDE)));
        for (int x = 0; x < canvas.width; x += SIDE) {
            split_block(pyramid, canvas, y, x);
            if (x) link_side(pyramid, canvas, y, x, LEFT);
            if (y) link_side(pyramid, canvas, y, x, ABOVE);
        }
    }
    return PDEC_OK;
}

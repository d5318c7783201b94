/* "Regions and pixels": codes the level of each region, and paints the pixels.
 *
 * Diffusion has given each region its shape by then. Its level is told from the neighbours of its
 * first pixel, above and to the left: a speck is mostly level with one of them. */
#include "edges/tile.h"

enum { UNSEEN = 2 * HEIGHT_LIMIT };

typedef struct region_coder {
    summed_bits *bits;
    const node_pyramid *pyramid;
    const node_plane *planes;
    int32_t newest; /* the height of the last region's first pixel */
} region_coder;

/* Twice its logarithm, roughly, and its sign. */
static uint32_t grade(int64_t number) {
    number = clamp64(number, -4095, 4095);
    return (uint32_t)(2 * bit_length((uint32_t)(number * number)) + (number < 0));
}

INLINE int32_t height_at(const node_pyramid *pyramid, const node_plane *planes, int y, int x) {
    return height_in_block(planes[pyramid->owners[y * pyramid->width + x]], y % SIDE, x % SIDE);
}

/* To the nearest pixel that way that is not blank; 0 if there is none. */
static int distance_back(const int32_t *owner, ptrdiff_t stride, int limit) {
    for (int distance = 1; distance <= limit; distance++)
        if (owner[-distance * stride] >= 0) return distance;
    return 0;
}

/* Of a node on the finest scale, counted row by row through the tile. */
static int first_pixel(const node_pyramid *pyramid, int32_t index) {
    const int top = (pyramid->nodes[index].y >> PLACE_BITS) * SIDE;
    const int left = (pyramid->nodes[index].x >> PLACE_BITS) * SIDE;
    for (int y = top;; y++)
        for (int x = left; x < min32(left + SIDE, pyramid->width); x++)
            if (pyramid->owners[y * pyramid->width + x] == index) return y * pyramid->width + x;
}

/* `first` is the region's first node, and `value` its root's. Returns its level. */
static int32_t code_level(region_coder *coder, int32_t first, int32_t area, int64_t step,
                          int32_t *value) {
    const node_pyramid *pyramid = coder->pyramid;
    const int at = first_pixel(pyramid, first), y = at / pyramid->width, x = at % pyramid->width;
    const int to_left = distance_back(pyramid->owners + at, 1, x);
    const int to_above = distance_back(pyramid->owners + at, pyramid->width, y);
    const int64_t left =
        to_left ? height_at(pyramid, coder->planes, y, x - to_left) : coder->newest;
    const int64_t above =
        to_above ? height_at(pyramid, coder->planes, y - to_above, x) : coder->newest;
    const bool above_is_nearer = to_above && (!to_left || to_left > to_above);
    const int64_t nearer = above_is_nearer ? above : left, further = above_is_nearer ? left : above;
    const int32_t shape = height_at(pyramid, coder->planes, y, x);
    const uint32_t size = (uint32_t)bit_length((uint32_t)area) >> 1,
                   size_class = size < 2 ? size : 2;
    const uint32_t sides = (to_left == 1) + 2U * (to_above == 1);
    const uint32_t contexts[] = {
        size,
        sides | size_class << 2,
        grade((further - nearer) / step),
        grade((coder->newest - nearer) / step),
        (uint32_t)(nearer >> 20 & 255) | size_class << 8,
        sides | grade((further - nearer) / step) << 2,
    };
    CHOOSE_TERMS(coder->bits, REGION_KIND, 0, contexts);
    const int32_t guess =
        (int32_t)((2 * clamp64(nearer - shape, 0, HEIGHT_LIMIT) + step) / (2 * step));
    *value = guess + code_signed(coder->bits, 6, 6, true, *value - guess);
    const int32_t level = limited(*value * step);
    coder->newest = shape + level;
    return level;
}

pdec_status pdec_code_regions(pdec_context *context, summed_bits *bits, edges_tile *tile,
                              node_plane *planes) {
    const node_pyramid *pyramid = &tile->pyramid;
    const pyramid_node *nodes = pyramid->nodes;
    int32_t *roots = pdec_allocate(context, 2 * (uint64_t)pyramid->node_count, sizeof *roots);
    if (!roots) return PDEC_NO_MEMORY;
    int32_t *levels = roots + pyramid->node_count;
    for (int32_t index = pyramid->node_count - 1; index >= 0; index--) {
        roots[index] = nodes[index].border ? roots[nodes[index].parent] : index;
        levels[index] = UNSEEN;
    }
    region_coder coder = {bits, pyramid, planes, 0};
    for (int32_t index = 0; index < pyramid->first_node[FINEST + 1]; index++) {
        const int32_t root = roots[index];
        planes[index].height = corner_height(&nodes[index], planes[index]);
        if (levels[root] == UNSEEN) {
            const int64_t step = step_of(&nodes[root], 0, tile->header.step);
            levels[root] = code_level(&coder, index, nodes[root].area, step, &tile->values[root]);
        }
        planes[index].height += levels[root];
    }
    pdec_free(context, roots);
    return PDEC_OK;
}

INLINE uint16_t sample_of(edges_header header, int32_t height) {
    height = (height + (1 << header.fraction_bits >> 1)) >> header.fraction_bits;
    return (uint16_t)(header.low + clamp32(height, 0, header.span));
}

void pdec_paint_tile(const edges_tile *tile, const node_plane *planes) {
    const node_pyramid *pyramid = &tile->pyramid;
    const edges_header header = tile->header;
    const int height = pyramid->height, width = pyramid->width;
    uint16_t *pixels = tile->pixels;
    for (int at = 0; at < height * width; at++) pixels[at] = (uint16_t)header.low;
    for (int32_t index = 0; index < pyramid->first_node[FINEST + 1]; index++) {
        const pyramid_node *node = &pyramid->nodes[index];
        const node_plane plane = planes[index];
        const int y = (node->y >> PLACE_BITS) * SIDE, x = (node->x >> PLACE_BITS) * SIDE;
        uint16_t *block = pixels + (y * width + x);
        if (node->area == SIDE * SIDE) {
            for (int row = 0; row < SIDE; row++)
                for (int column = 0; column < SIDE; column++)
                    block[row * width + column] =
                        sample_of(header, height_in_block(plane, row, column));
            continue;
        }
        for (int row = 0; row < min32(SIDE, height - y); row++)
            for (int column = 0; column < min32(SIDE, width - x); column++)
                if (pyramid->owners[(y + row) * width + x + column] == index)
                    block[row * width + column] =
                        sample_of(header, height_in_block(plane, row, column));
    }
    for (int at = 0; tile->dots && at < height * width; at++) {
        if (!tile->dots[at]) continue;
        const int32_t surface = height_at(pyramid, planes, at / width, at % width);
        pixels[at] = sample_of(header, surface + limited(tile->dots[at] * header.step));
    }
}

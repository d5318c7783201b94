/* "The points": their values, from the coarsest scale down to single pixels.
 *
 * Contexts come from marks: for each block of a scale, the sum of its values so far, within 3. */
#include <stdlib.h>

#include "edges/tile.h"

enum {
    RIM = 4,            /* of zeros, around the marks */
    GROUPED_SCALES = 4, /* on these, a bit says whether a group of blocks has any point */
    PIXEL_GROUP = 8,
    GROUP_STRIDE = MAX_TILE_SIDE / PIXEL_GROUP + 2
};

/* A group is DUE while only the writer knows that it is occupied. */
enum { UNKNOWN, EMPTY, OCCUPIED, DUE };

typedef struct point_coder {
    summed_bits *bits;
    int scale;
    int group_bits; /* a group is 2^group_bits blocks wide */
    ptrdiff_t stride;
    int8_t *own, *parents, *grandparents; /* the marks of this scale and the next two */
    uint8_t groups[GROUP_STRIDE * GROUP_STRIDE];
} point_coder;

INLINE uint8_t *group_at(point_coder *coder, int y, int x) {
    return &coder->groups[((y >> coder->group_bits) + 1) * GROUP_STRIDE + (x >> coder->group_bits) +
                          1];
}

/* The specification's S. */
INLINE int activity(const point_coder *coder, const int8_t *marks, int y, int x, int rows,
                    int columns) {
    int total = 0;
    for (int row = 0; row < rows; row++)
        for (int column = 0; column < columns; column++)
            total += abs(marks[(y + row) * coder->stride + x + column]);
    return total;
}

INLINE uint32_t grade(int total) { return (uint32_t)bit_length((uint32_t)(total * total)); }
INLINE uint32_t sign_digit(int number) { return (uint32_t)(1 + (number > 0) - (number < 0)); }

static void code_group(point_coder *coder, uint8_t *group, int y, int x) {
    const int top = y >> coder->group_bits << coder->group_bits;
    const int left = x >> coder->group_bits << coder->group_bits;
    const uint8_t *over = group - GROUP_STRIDE;
    const uint32_t scale = (uint32_t)coder->scale;
    const uint32_t beside = (group[-1] == OCCUPIED) + (over[0] == OCCUPIED);
    const uint32_t diagonal = (over[-1] == OCCUPIED) + (over[1] == OCCUPIED);
    const uint32_t contexts[] = {
        scale,
        scale | grade(activity(coder, coder->parents, top / 2 - 1, left / 2 - 1, 4, 4)) << 2,
        scale | grade(activity(coder, coder->grandparents, top / 4 - 1, left / 4 - 1, 3, 3)) << 2,
        beside + 4 * diagonal,
    };
    CHOOSE_TERMS(coder->bits, GROUP_KIND, 0, contexts);
    *group = code_summed_bit(coder->bits, 4, 0, 0, *group == DUE) ? OCCUPIED : EMPTY;
}

INLINE bool is_occupied(point_coder *coder, int y, int x) {
    if (coder->scale >= GROUPED_SCALES) return true;
    uint8_t *group = group_at(coder, y, x);
    if (*group == UNKNOWN || *group == DUE) code_group(coder, group, y, x);
    return *group == OCCUPIED;
}

/* `inherited` is the parent's value. */
static int32_t code_value(point_coder *coder, int y, int x, int shape, int32_t inherited,
                          int32_t value) {
    const ptrdiff_t down = coder->stride;
    int8_t *at = coder->own + y * down + x;
    const int8_t *parent = coder->parents + (y >> 1) * down + (x >> 1);
    const int8_t west = at[-1], north = at[-down], far_west = at[-2], far_north = at[-2 * down];
    const int8_t north_west = at[-down - 1], north_east = at[1 - down];
    const int facing = parent[x & 1 ? 1 : -1] + parent[y & 1 ? down : -down];
    const int inner = abs(west) + abs(north) + abs(*at);
    const int outer = abs(far_west) + abs(far_north) + abs(north_west) + abs(north_east);
    const int wide = activity(coder, coder->own, y - 3, x - 3, 3, 7) +
                     activity(coder, coder->own, y, x - 3, 1, 3);
    const int coarse = activity(coder, coder->parents, (y >> 1) - 1, (x >> 1) - 1, 3, 3);
    const int coarser = activity(coder, coder->grandparents, (y >> 2) - 1, (x >> 2) - 1, 3, 3);
    const uint32_t fine = (uint32_t)min32(coder->scale, 3);
    /* The first five also serve for the size. */
    const uint32_t contexts[] = {
        (uint32_t)coder->scale,
        grade(inner) | grade(outer) << 4,
        fine | grade(coarse) << 2 | (uint32_t)min32(abs(inherited), 3) << 6,
        (uint32_t)shape,
        (uint32_t)min32(coder->scale, 4) | grade(wide) << 3,
        fine | sign_digit(west) << 2 | sign_digit(north) << 4 | sign_digit(*at) << 6,
        fine | sign_digit(inherited) << 2 | sign_digit(facing) << 4,
        fine | sign_digit(far_west) << 2 | sign_digit(far_north) << 4 |
            sign_digit(north_west + north_east) << 6,
        fine | grade(coarser) << 2,
    };
    CHOOSE_TERMS(coder->bits, VALUE_KIND, 0, contexts);
    value = code_signed(coder->bits, 9, 5, false, value);
    *at = (int8_t)clamp32(*at + value, -3, 3);
    return value;
}

static void code_nodes(point_coder *coder, const node_pyramid *pyramid, int32_t *values) {
    const int scale = coder->scale;
    const int32_t start = pyramid->first_node[scale], end = pyramid->first_node[scale + 1];
    for (int32_t index = start; IS_WRITING(&coder->bits->coder) && index < end; index++) {
        const pyramid_node *node = &pyramid->nodes[index];
        if (node->border && values[index])
            *group_at(coder, node->y >> PLACE_BITS, node->x >> PLACE_BITS) = DUE;
    }
    for (int32_t index = start; index < end; index++) {
        const pyramid_node *node = &pyramid->nodes[index];
        const int y = node->y >> PLACE_BITS, x = node->x >> PLACE_BITS;
        if (!node->border || !is_occupied(coder, y, x)) continue;
        const pyramid_node *parent = &pyramid->nodes[node->parent];
        const int shape = 4 * node->area >> 2 * scale | (2 * node->border >> scale) << 3 |
                          (node->area == parent->area) << 7;
        const int32_t inherited = parent->border ? values[node->parent] : 0;
        values[index] = code_value(coder, y, x, shape, inherited, values[index]);
    }
}

static void code_dots(point_coder *coder, const node_pyramid *pyramid, const int32_t *values,
                      int32_t *dots) {
    const int width = pyramid->width;
    for (int y = 0; IS_WRITING(&coder->bits->coder) && y < pyramid->height; y++)
        for (int x = 0; x < width; x++)
            if (dots[y * width + x]) *group_at(coder, y, x) = DUE;
    for (int y = 0; y < pyramid->height; y++) {
        for (int left = 0; left < width; left += PIXEL_GROUP) {
            if (!is_occupied(coder, y, left)) continue;
            for (int x = left; x < min32(left + PIXEL_GROUP, width); x++) {
                const int32_t at = y * width + x, owner = pyramid->owners[at];
                if (owner < 0) continue;
                const pyramid_node *node = &pyramid->nodes[owner];
                const int32_t inherited = node->border ? values[owner] : 0;
                dots[at] = code_value(coder, y, x, 256 + min32(node->area, 4), inherited, dots[at]);
            }
        }
    }
}

pdec_status pdec_code_points(pdec_context *context, summed_bits *bits, edges_tile *tile) {
    const node_pyramid *pyramid = &tile->pyramid;
    const int last = tile->dots ? 0 : FINEST;
    point_coder coder = {.bits = bits, .stride = (pyramid->width >> last) + RIM + RIM};
    const ptrdiff_t size = ((pyramid->height >> last) + RIM + RIM) * coder.stride;
    int8_t *room = pdec_allocate_zeros(context, 3, (size_t)size);
    if (!room) return PDEC_NO_MEMORY;
    coder.own = room + RIM * (coder.stride + 1);
    coder.parents = coder.own + size;
    coder.grandparents = coder.parents + size;
    for (coder.scale = pyramid->top; coder.scale >= last; coder.scale--) {
        int8_t *oldest = coder.grandparents;
        coder.grandparents = coder.parents;
        coder.parents = coder.own;
        coder.own =
            memset(oldest, 0, (size_t)(((pyramid->height >> coder.scale) + 1) * coder.stride));
        coder.group_bits = coder.scale ? 2 : 3;
        memset(coder.groups, UNKNOWN, sizeof coder.groups);
        if (coder.scale >= FINEST) code_nodes(&coder, pyramid, tile->values);
        if (coder.scale == 0) code_dots(&coder, pyramid, tile->values, tile->dots);
    }
    pdec_free(context, room);
    return PDEC_OK;
}

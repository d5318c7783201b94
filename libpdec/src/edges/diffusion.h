/* "Diffusion between the cuts" builds a surface from its points, from the coarsest scale down.
 *
 * Each node holds a plane: a height u and a slope g. A scale takes one explicit step of
 *
 *     du/dt = div(grad u - g),   with no flux through a cut,
 *
 * and then fits g to u anew. Plain diffusion (g = 0) would flatten a slanted plane along every cut;
 * under this equation a plane is at rest. */
#pragma once
#include "edges/pyramid.h"
#include "edges/summed_bits.h"

enum {
    HEIGHT_LIMIT = 1 << 26,   /* and that of slopes; the samples span less than 2^24 */
    MAX_REGION_STEP = 1 << 19 /* so that no speck floats far from its place */
};

typedef struct node_plane {
    int32_t height;
    int32_t across, down; /* its rise over one block */
} node_plane;

/* Down to scale `finest`. `sources` is what each node adds; `scratch` has two numbers a node. */
void pdec_diffuse_planes(const node_pyramid *pyramid, int finest, const int32_t *sources,
                         node_plane *planes, int64_t *scratch);

INLINE int32_t limited(int64_t height) {
    return (int32_t)clamp64(height, -HEIGHT_LIMIT, HEIGHT_LIMIT);
}

/* What a value of 1 stands for. It shrinks as the node grows, so that all weigh alike. */
static inline int64_t step_of(const pyramid_node *node, int scale, int64_t step) {
    if (node->border) return max64(29 * step / whole_root(256 * (int64_t)mass_of(node, scale)), 1);
    return clamp64(16 * step / whole_root(256 * max64(node->area, 6)), 1, MAX_REGION_STEP);
}

/* How far the middle of a row or column of its block is from a node of the finest scale. */
INLINE int32_t from_centroid(int32_t place, int pixel) {
    return ((2 * pixel + 1) << (PLACE_BITS - 1 - FINEST)) - (place & ((1 << PLACE_BITS) - 1));
}

/* Of a plane on the finest scale, at its block's first pixel. */
INLINE int32_t corner_height(const pyramid_node *node, node_plane plane) {
    const int64_t rise = (int64_t)plane.across * from_centroid(node->x, 0) +
                         (int64_t)plane.down * from_centroid(node->y, 0);
    return plane.height + (int32_t)(rise >> PLACE_BITS);
}

/* For a plane that holds its `corner_height`. */
INLINE int32_t height_in_block(node_plane plane, int row, int column) {
    return plane.height + ((plane.across * column + plane.down * row) >> FINEST);
}

/* "The pyramid": the scales on which diffusion runs. Scale k cuts the tile into blocks of 2^k x 2^k
 * pixels, and has a node for each piece of a block that hangs together. So no node straddles a cut.
 *
 * A node without links is a whole region. It is a root, and has no parent. */
#pragma once
#include "common/context.h"
#include "edges/canvas.h"

enum {
    FINEST = 2, /* below this scale there are only pixels */
    SIDE = 1 << FINEST,
    COARSEST = 10,
    PLACE_BITS = 10, /* places are in 1/1024 of their scale's block */
    STIFFNESS = 128  /* holds the inherited slope where the links tell little */
};

typedef struct pyramid_node {
    int32_t parent; /* -1 for a root */
    int32_t area;
    int32_t x, y;       /* of its centroid */
    int32_t border;     /* the sum of its links' widths */
    int32_t rate;       /* turns an inflow into a rise, in 1/2^24 */
    int32_t xx, xy, yy; /* turns the moments of its links' rises into a slope, in 1/2^24 */
} pyramid_node;

typedef struct pyramid_link {
    int32_t first, second; /* the second is to the right of the first, or below it */
    int32_t width;         /* in pixels */
    int16_t across, down;
} pyramid_link;

typedef struct node_pyramid {
    int height, width;
    int top;                          /* the last scale */
    int32_t first_node[COARSEST + 2]; /* by scale; the next scale's ends it */
    int32_t first_link[COARSEST + 2];
    int32_t node_count, link_count;
    int32_t room; /* for so many of each */
    pyramid_node *nodes;
    pyramid_link *links;
    int32_t *owners; /* each pixel's node on the finest scale, or -1 */
} node_pyramid;

/* In the context's memory. */
pdec_status pdec_build_pyramid(pdec_context *context, tile_canvas canvas, node_pyramid *pyramid);

/* Its two parts that lie in blocks.c: the finest scale, and room for `more` nodes and links. */
pdec_status pdec_split_blocks(pdec_context *context, tile_canvas canvas, node_pyramid *pyramid);
pdec_status pdec_grow_pyramid(pdec_context *context, node_pyramid *pyramid, int32_t more);

/* Its area, or more if it is a sliver, which would else follow its neighbours too fast. */
INLINE int32_t mass_of(const pyramid_node *node, int scale) {
    return max32(node->area, node->border << scale >> 2);
}

INLINE int32_t add_node(node_pyramid *pyramid, int32_t area, int32_t x, int32_t y) {
    pyramid->nodes[pyramid->node_count] =
        (pyramid_node){.parent = -1, .area = area, .x = x, .y = y};
    return pyramid->node_count++;
}

/* Disjoint sets, each led by its first item. */
INLINE int32_t leader_of(int32_t *towards, int32_t item) {
    while (towards[item] != item) {
        towards[item] = towards[towards[item]];
        item = towards[item];
    }
    return item;
}

INLINE void unite(int32_t *towards, int32_t one, int32_t other) {
    one = leader_of(towards, one);
    other = leader_of(towards, other);
    towards[max32(one, other)] = min32(one, other);
}

#include "edges/diffusion.h"

/* Step 1. */
static void inherit(const node_pyramid *pyramid, int scale, const int32_t *sources,
                    node_plane *planes) {
    const int32_t start = pyramid->first_node[scale], end = pyramid->first_node[scale + 1];
    for (int32_t index = start; index < end; index++) {
        const pyramid_node *node = &pyramid->nodes[index];
        if (node->parent < 0) {
            planes[index] = (node_plane){sources[index], 0, 0};
            continue;
        }
        const pyramid_node *parent = &pyramid->nodes[node->parent];
        const node_plane above = planes[node->parent];
        const int64_t rise = (int64_t)above.across * (node->x - 2 * parent->x) +
                             (int64_t)above.down * (node->y - 2 * parent->y);
        const int32_t height = limited(above.height + (rise >> (PLACE_BITS + 1)) + sources[index]);
        planes[index] = (node_plane){height, above.across >> 1, above.down >> 1};
    }
}

/* Step 2. */
static void diffuse(const node_pyramid *pyramid, int scale, node_plane *planes, int64_t *inflows) {
    const int32_t start = pyramid->first_node[scale], end = pyramid->first_node[scale + 1];
    memset(inflows, 0, (size_t)(end - start) * sizeof *inflows);
    for (int32_t index = pyramid->first_link[scale]; index < pyramid->first_link[scale + 1];
         index++) {
        const pyramid_link link = pyramid->links[index];
        const node_plane a = planes[link.first], b = planes[link.second];
        const int64_t expected =
            (int64_t)(a.across + b.across) * link.across + (int64_t)(a.down + b.down) * link.down;
        const int64_t flux = link.width * (b.height - a.height - (expected >> (PLACE_BITS + 1)));
        inflows[link.first - start] += flux;
        inflows[link.second - start] -= flux;
    }
    for (int32_t index = start; index < end; index++) {
        const int64_t rise = inflows[index - start] * pyramid->nodes[index].rate >> 24;
        planes[index].height = limited(planes[index].height + rise);
    }
}

/* Step 3: by least squares over each node's links. */
static void fit_slopes(const node_pyramid *pyramid, int scale, node_plane *planes,
                       int64_t (*moments)[2]) {
    const int32_t start = pyramid->first_node[scale], end = pyramid->first_node[scale + 1];
    memset(moments, 0, (size_t)(end - start) * sizeof *moments);
    for (int32_t index = pyramid->first_link[scale]; index < pyramid->first_link[scale + 1];
         index++) {
        const pyramid_link link = pyramid->links[index];
        const int64_t rise =
            (int64_t)link.width * (planes[link.second].height - planes[link.first].height);
        moments[link.first - start][0] += rise * link.across;
        moments[link.first - start][1] += rise * link.down;
        moments[link.second - start][0] += rise * link.across;
        moments[link.second - start][1] += rise * link.down;
    }
    for (int32_t index = start; index < end; index++) {
        const pyramid_node *node = &pyramid->nodes[index];
        const int shift = bit_length((uint32_t)node->border);
        const int64_t hold = STIFFNESS / 16;
        const int64_t across = (moments[index - start][0] >> shift) + hold * planes[index].across;
        const int64_t down = (moments[index - start][1] >> shift) + hold * planes[index].down;
        planes[index].across = limited((node->xx * across + node->xy * down) >> 24);
        planes[index].down = limited((node->xy * across + node->yy * down) >> 24);
    }
}

void pdec_diffuse_planes(const node_pyramid *pyramid, int finest, const int32_t *sources,
                         node_plane *planes, int64_t *scratch) {
    for (int scale = pyramid->top; scale >= finest; scale--) {
        inherit(pyramid, scale, sources, planes);
        diffuse(pyramid, scale, planes, scratch);
        fit_slopes(pyramid, scale, planes, (int64_t (*)[2])scratch);
    }
}

/* Builds the pyramid, each scale by merging the nodes of the one before. */
#include "edges/pyramid.h"

enum { TIME_STEP = 1677722 /* a tenth, in 1/2^24 */ };

/* For a new node, over its children: area x place. Later, over its links: width x reach x reach. */
typedef union node_sums {
    struct {
        int64_t x, y;
    } place;
    struct {
        int64_t xx, xy, yy;
    } moments;
} node_sums;

/* Room for the finest scale, which has the most of both. */
typedef struct merging_room {
    node_sums *sums;
    int32_t *by_node, *by_link;
} merging_room;

/* Adds the parents of the top scale's nodes. */
static void merge_nodes(node_pyramid *pyramid, merging_room room) {
    const int32_t start = pyramid->first_node[pyramid->top], end = pyramid->node_count;
    pyramid_node *nodes = pyramid->nodes;
    int32_t *towards = room.by_node;
    for (int32_t index = 0; index < end - start; index++) towards[index] = index;
    for (int32_t index = pyramid->first_link[pyramid->top]; index < pyramid->link_count; index++) {
        const pyramid_link link = pyramid->links[index];
        const pyramid_node *a = &nodes[link.first], *b = &nodes[link.second];
        const bool same_block = ((a->x ^ b->x) | (a->y ^ b->y)) >> (PLACE_BITS + 1) == 0;
        if (same_block) unite(towards, link.first - start, link.second - start);
    }
    for (int32_t index = 0; index < end - start; index++) {
        pyramid_node *child = &nodes[start + index];
        if (!child->border) continue;
        const int32_t leader = leader_of(towards, index);
        child->parent = leader == index ? add_node(pyramid, 0, 0, 0) : nodes[start + leader].parent;
        node_sums *sums = &room.sums[child->parent - end];
        if (leader == index) *sums = (node_sums){.place = {0, 0}};
        nodes[child->parent].area += child->area;
        sums->place.x += (int64_t)child->area * child->x;
        sums->place.y += (int64_t)child->area * child->y;
    }
    for (int32_t index = end; index < pyramid->node_count; index++) {
        nodes[index].x =
            (int32_t)(room.sums[index - end].place.x / (2 * (int64_t)nodes[index].area));
        nodes[index].y =
            (int32_t)(room.sums[index - end].place.y / (2 * (int64_t)nodes[index].area));
    }
}

/* Adds the links between those parents. Those from each are chained; a block's rim bounds that. */
static void merge_links(node_pyramid *pyramid, merging_room room) {
    const int32_t start = pyramid->first_node[pyramid->top + 1], end = pyramid->link_count;
    pyramid_link *merged = pyramid->links + end;
    int32_t *newest = room.by_node, *older = room.by_link, count = 0;
    for (int32_t index = 0; index < pyramid->node_count - start; index++) newest[index] = -1;
    for (int32_t index = pyramid->first_link[pyramid->top]; index < end; index++) {
        const pyramid_link link = pyramid->links[index];
        const int32_t first = pyramid->nodes[link.first].parent;
        const int32_t second = pyramid->nodes[link.second].parent;
        if (first == second) continue;
        int32_t found = newest[first - start];
        while (found >= 0 && merged[found].second != second) found = older[found];
        if (found < 0) {
            found = count++;
            merged[found] = (pyramid_link){.first = first, .second = second};
            older[found] = newest[first - start];
            newest[first - start] = found;
        }
        merged[found].width += link.width;
    }
    pyramid->link_count += count;
}

/* Steps 2 and 3 of "Diffusion between the cuts" as far as they do not depend on the heights. */
static void weigh_node(pyramid_node *node, int scale, const node_sums *sums) {
    const int shift = bit_length((uint32_t)node->border) + 6;
    const int64_t xx = (sums->moments.xx >> shift) + STIFFNESS, xy = sums->moments.xy >> shift;
    const int64_t yy = (sums->moments.yy >> shift) + STIFFNESS, determinant = xx * yy - xy * xy;
    node->rate = (TIME_STEP << scale) / mass_of(node, scale);
    node->xx = (int32_t)(yy * (1 << 28) / determinant);
    node->xy = (int32_t)(-xy * (1 << 28) / determinant);
    node->yy = (int32_t)(xx * (1 << 28) / determinant);
}

/* Ends the top scale, and fills in what diffusion needs, so that it does not divide. */
static void finish_scale(node_pyramid *pyramid, node_sums *sums) {
    const int scale = pyramid->top;
    const int32_t start = pyramid->first_node[scale], count = pyramid->node_count - start;
    pyramid_node *nodes = pyramid->nodes + start;
    pyramid->first_node[scale + 1] = pyramid->node_count;
    pyramid->first_link[scale + 1] = pyramid->link_count;
    memset(sums, 0, (size_t)count * sizeof *sums);
    for (int32_t index = pyramid->first_link[scale]; index < pyramid->link_count; index++) {
        pyramid_link *link = &pyramid->links[index];
        const int32_t ends[] = {link->first - start, link->second - start};
        const int64_t across = nodes[ends[1]].x - nodes[ends[0]].x, width = link->width;
        const int64_t down = nodes[ends[1]].y - nodes[ends[0]].y;
        link->across = (int16_t)across;
        link->down = (int16_t)down;
        for (int end = 0; end < 2; end++) {
            nodes[ends[end]].border += (int32_t)width;
            sums[ends[end]].moments.xx += width * across * across;
            sums[ends[end]].moments.xy += width * across * down;
            sums[ends[end]].moments.yy += width * down * down;
        }
    }
    for (int32_t index = 0; index < count; index++) {
        pyramid_node *node = &nodes[index];
        /* Most nodes are whole blocks, and so like the one before. */
        if (index && node->area == node[-1].area && node->border == node[-1].border &&
            memcmp(&sums[index].moments, &sums[index - 1].moments, sizeof sums->moments) == 0) {
            node->rate = node[-1].rate;
            node->xx = node[-1].xx;
            node->xy = node[-1].xy;
            node->yy = node[-1].yy;
        } else {
            weigh_node(node, scale, &sums[index]);
        }
    }
}

pdec_status pdec_build_pyramid(pdec_context *context, tile_canvas canvas, node_pyramid *pyramid) {
    const int32_t pixels = canvas.height * canvas.width;
    *pyramid = (node_pyramid){.height = canvas.height, .width = canvas.width, .top = FINEST};
    pyramid->owners = pdec_allocate(context, (uint64_t)pixels, sizeof(int32_t));
    if (!pyramid->owners) return PDEC_NO_MEMORY;
    TRY(pdec_grow_pyramid(context, pyramid, pixels / 4));
    TRY(pdec_split_blocks(context, canvas, pyramid));
    const merging_room room = {
        pdec_allocate(context, (uint64_t)pyramid->node_count, sizeof(node_sums)),
        pdec_allocate(context, (uint64_t)pyramid->node_count, sizeof(int32_t)),
        pdec_allocate(context, (uint64_t)pyramid->link_count, sizeof(int32_t))};
    if (!room.sums || !room.by_node || !room.by_link) return PDEC_NO_MEMORY;
    finish_scale(pyramid, room.sums);
    while (pyramid->link_count > pyramid->first_link[pyramid->top]) {
        const int32_t nodes = pyramid->node_count - pyramid->first_node[pyramid->top];
        const int32_t links = pyramid->link_count - pyramid->first_link[pyramid->top];
        TRY(pdec_grow_pyramid(context, pyramid, max32(nodes, links)));
        merge_nodes(pyramid, room);
        merge_links(pyramid, room);
        pyramid->top++;
        finish_scale(pyramid, room.sums);
    }
    pdec_free(context, room.sums);
    pdec_free(context, room.by_node);
    pdec_free(context, room.by_link);
    return PDEC_OK;
}

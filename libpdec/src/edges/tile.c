#include "edges/tile.h"

static pdec_status code_outlines(pdec_context *context, summed_bits *bits, edges_tile *tile) {
    const tile_canvas canvas = tile->canvas;
    if (code_bit(&bits->coder, EVEN_ODDS, tile->floor != NULL)) {
        if (!tile->floor)
            tile->floor =
                pdec_allocate_zeros(context, canvas_bytes(canvas.height, canvas.width), 1);
        if (!tile->floor) return PDEC_NO_MEMORY;
        const tile_canvas lowest = canvas_on(tile->floor, canvas.height, canvas.width);
        pdec_code_floor(bits, lowest);
        forget_terms(bits);
        for (ptrdiff_t at = 0; at < canvas.height * canvas.stride; at++)
            canvas.cells[at] |= (uint8_t)(BLANK * lowest.cells[at]);
    }
    TRY(pdec_code_cuts(context, bits, canvas));
    forget_terms(bits);
    tile->cut_bytes = (ptrdiff_t)min64(bits->coder.position - 4, bits->coder.size);
    return PDEC_OK;
}

/* Roots add nothing here: their level comes last. */
static void dequantise(const edges_tile *tile, int32_t *sources) {
    const node_pyramid *pyramid = &tile->pyramid;
    for (int scale = FINEST; scale <= pyramid->top; scale++) {
        for (int32_t at = pyramid->first_node[scale]; at < pyramid->first_node[scale + 1]; at++) {
            const pyramid_node *node = &pyramid->nodes[at];
            const int32_t value = node->border ? tile->values[at] : 0;
            sources[at] = value ? limited(value * step_of(node, scale, tile->header.step)) : 0;
        }
    }
}

static pdec_status code_surface(pdec_context *context, summed_bits *bits, edges_tile *tile) {
    const uint64_t nodes = (uint64_t)tile->pyramid.node_count;
    if (!tile->values) tile->values = pdec_allocate_zeros(context, nodes, sizeof(int32_t));
    if (!tile->values) return PDEC_NO_MEMORY;
    if (code_bit(&bits->coder, EVEN_ODDS, tile->dots != NULL) && !tile->dots) {
        const uint64_t pixels = (uint64_t)tile->canvas.height * (uint64_t)tile->canvas.width;
        tile->dots = pdec_allocate_zeros(context, pixels, sizeof(int32_t));
        if (!tile->dots) return PDEC_NO_MEMORY;
    }
    TRY(pdec_code_points(context, bits, tile));

    node_plane *planes = pdec_allocate(context, nodes, sizeof *planes);
    int32_t *sources = pdec_allocate(context, nodes, sizeof *sources);
    int64_t *scratch = pdec_allocate(context, 2 * nodes, sizeof *scratch);
    if (!planes || !sources || !scratch) return PDEC_NO_MEMORY;
    dequantise(tile, sources);
    pdec_diffuse_planes(&tile->pyramid, FINEST, sources, planes, scratch);
    pdec_free(context, scratch);
    pdec_free(context, sources);
    TRY(pdec_code_regions(context, bits, tile, planes));
    pdec_paint_tile(tile, planes);
    pdec_free(context, planes);
    return PDEC_OK;
}

pdec_status pdec_code_edges_tile(pdec_context *context, range_coder *coder, edges_tile *tile) {
    summed_bits *bits = pdec_allocate_zeros(context, 1, sizeof *bits);
    if (!bits) return PDEC_NO_MEMORY;
    bits->coder = *coder;
    start_summed_bits(bits);
    TRY(code_outlines(context, bits, tile));
    TRY(pdec_build_pyramid(context, tile->canvas, &tile->pyramid));
    TRY(code_surface(context, bits, tile));
    *coder = bits->coder;
    pdec_free(context, bits);
    return PDEC_OK;
}

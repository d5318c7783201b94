/* "The edges model": one tile as one stream. Writing and reading are the same calls. */
#pragma once
#include "common/model.h"
#include "edges/diffusion.h"

typedef struct edges_header {
    int32_t low, span; /* samples lie between `low` and `low + span` */
    int fraction_bits; /* of a height */
    int64_t step;      /* as a height */
} edges_header;

/* A writer gives all but the pyramid, with NULL for a floor or dots that it lacks. A reader gives
 * the header, the `canvas` with its blank holes and margin, and room for the pixels. */
typedef struct edges_tile {
    edges_header header;
    tile_canvas canvas;
    uint8_t *floor; /* a second canvas from the start of its margin: 1 on the floor, else 0 */
    node_pyramid pyramid;
    int32_t *values;     /* of the nodes */
    int32_t *dots;       /* the values of single pixels */
    uint16_t *pixels;    /* which are filled either way */
    ptrdiff_t cut_bytes; /* what a reader took for the floor and the cuts */
} edges_tile;

pdec_status pdec_code_edges_tile(pdec_context *context, range_coder *coder, edges_tile *tile);

/* Its stages. No blank pixel may have a cut. */
void pdec_code_floor(summed_bits *bits, tile_canvas canvas);
pdec_status pdec_code_cuts(pdec_context *context, summed_bits *bits, tile_canvas canvas);
pdec_status pdec_code_points(pdec_context *context, summed_bits *bits, edges_tile *tile);
/* Leaves the finest planes at their region's level, as seen from their block's first pixel. */
pdec_status pdec_code_regions(pdec_context *context, summed_bits *bits, edges_tile *tile,
                              node_plane *planes);
void pdec_paint_tile(const edges_tile *tile, const node_plane *planes);

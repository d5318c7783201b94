/* "Cascade payload": a header, then the strips of each scale from the coarsest to the finest. */
#pragma once
#include "cascade/step_map.h"
#include "common/model.h"

enum { MAX_DOUBLINGS = 6, NO_TRIM = 128, TOP_TONE = 65535, MAX_SCALES = 21 };

/* A space is the sum of these, or 0 if its tones are samples ("Tones and samples"). */
enum { CONE_TONES = 1, LINEAR_SAMPLES = 2, SPACE_COUNT = 4 };

typedef struct cascade_header {
    pdec_geometry geometry;
    int tables;
    int exponent, mantissa, doublings;
    int32_t offset;
    int32_t colours[MAX_PLANES][MAX_PLANES]; /* by channel and plane, in 1/128 */
    int space;
    int32_t least, greatest, white;
    int trimmed;
    int32_t trims[MAX_DOUBLINGS][MAX_PLANES];
    step_map map;
} cascade_header;

typedef struct cascade_strip {
    row_range rows;
    pdec_bytes stream;
    bool cut_off; /* the points end where the stream's bytes do */
#ifdef PDEC_WITH_WRITERS
    /* If there are `values`, for all planes of the scale and without a border, the stream is
     * written. It is then the caller's to `free`. */
    const int16_t *values;
    int64_t *block_counts; /* NULL, or for training: by plane, context and occupancy */
#endif
} cascade_strip;

/* Those of one scale, in any order. They cover its rows. */
typedef struct strip_list {
    cascade_strip *strips;
    size_t count;
} strip_list;

/* `extended` is false for a CASC chunk. */
pdec_status pdec_take_cascade_header(pdec_context *context, pdec_cursor *cursor,
                                     pdec_geometry geometry, bool extended, cascade_header *header);

/* Fills a list for each scale, the finest first. If `cut_off`, the bytes may end anywhere. */
pdec_status pdec_take_strips(pdec_context *context, pdec_cursor *cursor, pdec_geometry geometry,
                             bool cut_off, strip_list *scales);

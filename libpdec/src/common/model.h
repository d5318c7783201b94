/* What every model offers, and what it is told. */
#pragma once
#include "common/bytes.h"
#include "common/context.h"
#include "common/integers.h"

enum { WIDE_BITS = 24 /* what levels of 32 bits may use */ };

/* Of unsigned levels in the machine's byte order, row by row, with the channels interleaved. */
typedef struct pdec_geometry {
    int32_t height, width; /* 1 to 2^20 */
    int32_t channels;      /* 1 or 3 */
    int32_t bits;          /* 8, 16 or 32; only the exact model is given 32 */
} pdec_geometry;

static inline int32_t max_level(pdec_geometry geometry) {
    return (1 << (geometry.bits < WIDE_BITS ? geometry.bits : WIDE_BITS)) - 1;
}

/* A model's chunk, and all else that its decoder is told. */
typedef struct pdec_stored {
    const char *chunk; /* its name: four characters, which need not end in a zero */
    pdec_bytes payload;
    pdec_geometry geometry;
    const uint8_t *holes; /* NULL, or a byte a pixel: 1 where the file stores the value elsewhere */
    int32_t planes;       /* the rows are this many planes of a stack; it divides the height */
    bool cut_off;         /* only for a progressive model */
} pdec_stored;

static inline int32_t halved(int32_t side, int32_t times) { return ((side - 1) >> times) + 1; }

/* Down to a single site. */
static inline int scale_count(pdec_geometry geometry) {
    return 1 + bit_length((uint32_t)max32(geometry.height, geometry.width) - 1);
}

/* Where a scale starts in the masks. They end where the scale after the last would. */
static inline uint64_t mask_start(pdec_geometry geometry, int scale) {
    uint64_t sites = 0;
    while (scale--)
        sites += (uint64_t)halved(geometry.height, scale) * (uint64_t)halved(geometry.width, scale);
    return sites;
}

typedef struct pdec_model {
    const char *name;
    /* It gives a reduced picture for less work, and a rough one from a cut-off chunk. */
    bool progressive;
    /* Fills `levels`, with both sides halved so many times: 0, unless the model is progressive. */
    pdec_status (*decode)(pdec_context *context, const pdec_stored *stored, int32_t halvings,
                          void *levels);
    /* Sets bits in `masks` (see pdec.h), all 0 before. NULL if the model stores every pixel. */
    pdec_status (*masks)(pdec_context *context, const pdec_stored *stored, uint8_t *masks);
    /* Refuses a bad layout, and decodes nothing. May be NULL. */
    pdec_status (*check)(pdec_context *context, const pdec_stored *stored);
} pdec_model;

extern const pdec_model pdec_cascade_model, pdec_edges_model, pdec_layers_model, pdec_exact_model,
    pdec_merged_model, pdec_single_mask_model, pdec_bounded_model;

/* NULL if no model has a chunk of this name. */
const pdec_model *pdec_model_of(const char *chunk);

static inline bool is_exact_chunk(const char *chunk) {
    return is_named(chunk, "EXCT") || is_named(chunk, "PRED");
}

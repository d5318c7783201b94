/* A block: the samples of one strip or tile, seen through a window on a larger array. The streams
 * take and give them a row at a time, so no copy of the whole is made. */
#pragma once
#include "common/bytes.h"
#include "common/context.h"

enum { MAX_CHANNELS = 3 };

typedef enum exact_method {
    METHOD_NUMBERS,
    METHOD_SYMBOLS,
    METHOD_PACKED,
    METHOD_QUICK,
    METHOD_LEARNED_FLAT,
    METHOD_LEARNED,
    METHOD_LEARNED_WIDE,
    EXACT_METHODS
} exact_method;

/* Channels are numbered in coding order. */
typedef struct exact_block {
    int32_t frames, rows, width, channels;
    int32_t tops[MAX_CHANNELS];

    void *samples; /* unsigned; the steps and starts count these */
    int32_t sample_bytes;
    ptrdiff_t frame_step, row_step, pixel_step, channel_starts[MAX_CHANNELS];

    /* NULL, or the value that is stored for each index up to the top. */
    const int32_t *tables[MAX_CHANNELS];
    bool palette; /* the block's one channel is an index into every table */

    const uint8_t *holes; /* NULL, or a byte a pixel */
    ptrdiff_t holes_frame_step, holes_row_step;
} exact_block;

void pdec_store_row(const exact_block *block, int32_t frame, int32_t y, int32_t channel,
                    const int32_t *row);
/* For writers, whose blocks have no tables. */
void pdec_load_row(const exact_block *block, int32_t frame, int32_t y, int32_t channel,
                   int32_t *row);

static inline pdec_status damaged_exact(pdec_context *context, const char *cause) {
    return pdec_fail(context, PDEC_DAMAGED, "damaged exact data: %s", cause);
}

/* "Mask stream": a bit a pixel. Its log-odds are a sum of 16 learned terms, each picked by one view
 * of the pixels coded so far. A sum can follow the error that halftoning carries along, which no
 * single context can hold. */
#include <math.h>
#include <string.h>

#include "entropy/logits.h"
#include "single_mask/streams.h"

enum { COLUMN_REACH = 5, CLOSE_REACH = 3, CROWD_REACH = 7, MARGIN = CROWD_REACH + 1 };

enum {
    OWN_COLUMN = COLUMN_REACH, /* with a view for each column to its left and right */
    CLOSE_POINTS = OWN_COLUMN + COLUMN_REACH + 1,
    CROWD,
    NEAREST_AND_CROWD,
    TEMPLATE,
    PREVIOUS_MASK,
    VIEWS
};

enum { CONTEXTS = 1024, PATCH_CENTRE = 12 };

typedef struct logit_term {
    int32_t logit;    /* in 1/65536 bit */
    int32_t evidence; /* in 1/4096 */
} logit_term;

typedef logit_term view_terms[CONTEXTS];

/* `history` is the pixel's column's; `crowd` counts the points in 15 columns of it. */
INLINE void find_contexts(int *contexts, const uint8_t *history, int crowd, uint32_t patch) {
    int *column = contexts + OWN_COLUMN;
    uint32_t close_bits = 0;
    for (int dx = -COLUMN_REACH; dx <= COLUMN_REACH; dx++) {
        column[dx] = history[dx] & (dx < 0 ? 15 : 7);
        if (dx >= -CLOSE_REACH && dx <= CLOSE_REACH)
            close_bits = close_bits << 4 | (uint32_t)column[dx];
    }
    contexts[CLOSE_POINTS] = count_ones(close_bits);
    contexts[CROWD] = (int)sqrtf((float)(4 * crowd));
    contexts[NEAREST_AND_CROWD] =
        (column[-1] & 3) + 4 * (column[0] & 1) + 8 * (column[1] & 1) + 16 * (contexts[CROWD] / 4);
    contexts[TEMPLATE] = (column[-1] & 7) + 8 * (column[0] & 3) + 32 * (column[1] & 3) +
                         128 * (column[-2] & 3) + 512 * (column[2] & 1);
    contexts[PREVIOUS_MASK] =
        (int)(patch >> PATCH_CENTRE & 1) + 2 * count_ones(patch % (1U << PATCH_CENTRE));
}

INLINE bool code_pixel(range_coder *coder, view_terms *terms, const int *contexts, bool bit) {
    int32_t logit = 0;
    for (int view = 0; view < VIEWS; view++) logit += terms[view][contexts[view]].logit;
    int32_t probability = probability_of(logit / 256);
    bit = code_bit(coder, (uint32_t)probability, bit);
    int32_t gradient = 5120 * (65536 * bit - probability);
    int32_t evidence = probability * (65536 - probability) >> 20;
    for (int view = 0; view < VIEWS; view++) {
        logit_term *term = &terms[view][contexts[view]];
        term->evidence = min32(term->evidence + evidence, 1 << 20);
        term->logit += gradient / (term->evidence + 12288);
        term->logit = clamp32(term->logit, -(1 << 21), 1 << 21);
    }
    return bit;
}

/* `history` holds each column's last 8 coded bits, the newest lowest, between margins of 0. */
static void code_row(range_coder *coder, view_terms *terms, uint8_t *history,
                     const mask_points *points, int number, ptrdiff_t y) {
    uint8_t *row = mask_of(points, number) + y * points->width;
    const uint8_t *previous = number ? mask_of(points, number - 1) : NULL;
    int contexts[VIEWS], crowd = 0;
    for (int x = 0; x <= CROWD_REACH; x++) crowd += count_ones(history[x]);
    for (ptrdiff_t x = 0; x < points->width; x++) {
        find_contexts(contexts, history + x, crowd,
                      previous ? patch_at(points, previous, y, x) : 0);
        bool bit = code_pixel(coder, terms, contexts, IS_WRITING(coder) && row[x]);
        if (!IS_WRITING(coder)) row[x] = bit;
        crowd += bit - (history[x] >> 7);
        crowd += count_ones(history[x + CROWD_REACH + 1]) - count_ones(history[x - CROWD_REACH]);
        history[x] = (uint8_t)(history[x] << 1 | bit);
    }
}

pdec_status pdec_code_masks(pdec_context *context, range_coder *coder, const mask_points *points) {
    size_t columns = (size_t)points->width + 2 * (size_t)MARGIN;
    view_terms *terms = pdec_allocate_zeros(context, VIEWS, sizeof *terms);
    uint8_t *history = pdec_allocate(context, columns, 1);
    if (!terms || !history) return PDEC_NO_MEMORY;
    for (int number = 0; number < points->mask_count; number++) {
        memset(history, 0, columns);
        for (ptrdiff_t y = 0; y < points->height && !has_overrun(coder); y++) {
            TRY(poll_before_row(context, y, points->width));
            code_row(coder, terms, history + MARGIN, points, number, y);
        }
    }
    return PDEC_OK;
}

/* "Corrections": they bring the few samples that the cascade leaves outside the bound into it. */
#pragma once
#include "common/context.h"
#include "entropy/mixer.h"

enum { QUESTIONS = 3, CONTEXTS = 4096, NUMBER_COUNTERS = 17 };

typedef struct bound_header {
    int32_t bound, least, greatest;
} bound_header;

/* It goes on learning through all planes. */
typedef struct correction_model {
    logistic_tables logistic;
    bit_estimate estimates[QUESTIONS][MIXER_INPUTS][CONTEXTS];
    mixer_weights weights[QUESTIONS][3];
    counter longer[NUMBER_COUNTERS];
} correction_model;

/* One channel of one plane. Its samples lie `stride` apart in each of these arrays. */
typedef struct corrected_plane {
    int32_t height, width, stride;
    uint16_t *levels;                 /* the rough picture, which becomes the corrected one */
    const uint16_t *cascade;          /* the cascade's part of it */
    int8_t *signs;                    /* of its corrections */
    const int8_t *reference_signs[2]; /* NULL in the first pass */
    const uint8_t *holes;             /* NULL, or a byte a pixel */
    const uint16_t *source;           /* for a writer */
} corrected_plane;

pdec_status pdec_code_corrections(pdec_context *context, range_coder *coder,
                                  correction_model *model, bound_header header,
                                  const corrected_plane *plane);

/* "A counted number", not negative: the length of its successor in unary, then plain bits. */
static inline int32_t code_counted_number(range_coder *coder, counter *longer, int32_t number) {
    const uint32_t successor = (uint32_t)number + 1;
    int length = 0;
    while (length < NUMBER_COUNTERS &&
           code_counted_bit(coder, &longer[length], successor >> (length + 1)))
        length++;
    int32_t read = 1;
    while (length--) read = 2 * read + code_bit(coder, EVEN_ODDS, successor >> length & 1);
    return read - 1;
}

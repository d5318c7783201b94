/* "The arithmetic coder".
 *
 * One coder either writes or reads, and each `code_` function does both: it writes its last
 * argument, or ignores it and reads one, and returns the value either way. So a model is written
 * once, and its two directions cannot drift apart. Probabilities are those of a 1, in 1..65535 of
 * 65536. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/integers.h"

/* Only the Python package writes. Elsewhere the compiler drops that half of every model. */
#ifdef PDEC_WITH_WRITERS
#define IS_WRITING(coder) ((coder)->writing)
#else
#define IS_WRITING(coder) ((void)(coder), false)
#endif

enum {
    READ_AHEAD = 3, /* bytes that a reader takes in past the end of a whole stream */
    EVEN_ODDS = 32768,
    LEAST_RANGE = 1 << 24
};

typedef struct range_coder {
    uint8_t *data;
    ptrdiff_t size;
    ptrdiff_t position; /* passes `size` when a writer runs out of room or a reader out of bytes */
    uint64_t low;       /* writing: the interval's start; reading: the code's offset from it */
    uint32_t range;
    bool writing;
} range_coder;

INLINE void shift_in(range_coder *coder) {
    coder->low = coder->low << 8 & UINT32_MAX;
    if (coder->position < coder->size) coder->low |= coder->data[coder->position];
    coder->position++;
}

static inline void shift_out(range_coder *coder) {
    if (coder->position < coder->size) {
        bool carries = coder->low >> 32;
        for (ptrdiff_t place = coder->position - 1; carries && place >= 0; place--)
            carries = ++coder->data[place] == 0;
        coder->data[coder->position] = (uint8_t)(coder->low >> 24);
    }
    coder->low = coder->low % LEAST_RANGE << 8;
    coder->position++;
}

static inline void start_writing(range_coder *coder, uint8_t *room, ptrdiff_t size) {
    *coder = (range_coder){.size = size, .range = UINT32_MAX, .writing = true};
    coder->data = room;
}

static inline void start_reading(range_coder *coder, const uint8_t *data, ptrdiff_t size) {
    *coder = (range_coder){.data = (uint8_t *)data, .size = size, .range = UINT32_MAX};
    while (coder->position < 4) shift_in(coder);
}

/* The stream's length, or -1 if it did not fit. Readers supply trailing zeros themselves. */
static inline ptrdiff_t finish_writing(range_coder *coder) {
    coder->low = (coder->low + LEAST_RANGE - 1) / LEAST_RANGE * LEAST_RANGE;
    shift_out(coder);
    if (coder->position > coder->size) return -1;
    while (coder->position && !coder->data[coder->position - 1]) coder->position--;
    return coder->position;
}

/* The same for a stream that keeps its trailing zeros, so that `has_overrun` can tell a cut. */
static inline ptrdiff_t finish_with_zeros(range_coder *coder) {
    ptrdiff_t length = coder->position + 1;
    return finish_writing(coder) < 0 ? -1 : length;
}

static inline bool has_overrun(const range_coder *coder) {
    return coder->position > coder->size + READ_AHEAD;
}

/* Keeps `size` of the range, from `start` on. */
INLINE void narrow_range(range_coder *coder, uint32_t start, uint32_t size) {
    coder->low = IS_WRITING(coder) ? coder->low + start : coder->low - start;
    for (coder->range = size; coder->range < LEAST_RANGE; coder->range <<= 8) {
        if (IS_WRITING(coder))
            shift_out(coder);
        else
            shift_in(coder);
    }
}

INLINE bool code_bit(range_coder *coder, uint32_t probability, bool bit) {
    uint32_t zero_range = (uint32_t)((uint64_t)coder->range * (65536 - probability) >> 16);
    if (!IS_WRITING(coder)) bit = coder->low >= zero_range;
    if (bit)
        narrow_range(coder, zero_range, coder->range - zero_range);
    else
        narrow_range(coder, 0, zero_range);
    return bit;
}

/* A probability that follows the bits it has seen: their mean at first, later a moving mean. */
typedef struct counter {
    uint32_t probability; /* of 2^22 */
    uint32_t seen;
} counter;

static inline void reset_counters(counter *counters, size_t count) {
    for (size_t index = 0; index < count; index++) counters[index] = (counter){1 << 21, 0};
}

INLINE bool code_counted_bit(range_coder *coder, counter *odds, bool bit) {
    bit = code_bit(coder, odds->probability >> 6 | 1, bit);
    if (bit)
        odds->probability += ((1U << 22) - 1 - odds->probability) / (odds->seen + 2);
    else
        odds->probability -= odds->probability / (odds->seen + 2);
    if (odds->seen < 254) odds->seen++;
    return bit;
}

/* "The quick coder": a sample is one token and some plain bits. The sizes of the errors nearby
 * choose how many bits, and the tokens' frequencies.
 *
 * A sample's *rank* says how many others are nearer to the prediction. Sizes are logarithms of
 * ranks, in 1/256 bit. */
#pragma once
#include "entropy/bits.h"
#include "entropy/tokens.h"
#include "exact/block.h"
#include "exact/tiles/filter.h"

enum {
    PLAIN_TOKENS = 8, /* stand for themselves; then each half of an octave has one */
    ESCAPE = TOKENS - 1,
    ESCAPED_RANK = 96, /* the least, without its plain bits */
    LENGTH_BITS = 5,
    MAX_SAMPLE_STEPS = 3, /* of the rANS coder */
    SIZE_LEVELS = 128,    /* quarters of a bit */
    SHIFTED_LEVEL = 8,    /* from this on, each fourth level adds a plain bit */
    MAX_SHIFT = 23,
    SIZE_MARGIN = 2,
    TOKEN_CONTEXTS = SHIFTED_LEVEL + 4
};

/* The ranks that a token stands for. */
typedef struct rank_bucket {
    uint32_t least;
    uint16_t bits;
    uint16_t pull; /* three times the size of a typical one */
} rank_bucket;

typedef struct size_levels {
    const rank_bucket *buckets[SIZE_LEVELS]; /* by token */
    token_model *tokens[SIZE_LEVELS];
} size_levels;

typedef struct quick_coder {
    token_model tokens[MAX_CHANNELS][TOKEN_CONTEXTS];
    size_levels levels[MAX_CHANNELS];
    rank_bucket buckets[MAX_SHIFT + 1][TOKENS];
    uint16_t *sizes; /* for each column, the mean around its last sample */
    rans_reader reader;
#ifdef PDEC_WITH_WRITERS
    rans_step *first_step, *next_step;
    uint8_t shifts[SIZE_LEVELS], token_of[ESCAPED_RANK]; /* by the rank less its plain bits */
    uint16_t pulls[MAX_SHIFT + 1][ESCAPED_RANK]; /* likewise, and so sooner than by the token */
    const uint16_t *pulls_at[SIZE_LEVELS];
#endif
} quick_coder;

/* The plain bits that every token of this level has. */
INLINE int shift_of(int level) { return clamp32((level - SHIFTED_LEVEL + 4) >> 2, 0, MAX_SHIFT); }

static void list_buckets(rank_bucket *buckets, int shift) {
    uint32_t least = 0;
    for (int token = 0; token < TOKENS; token++) {
        int bits = shift + (token < PLAIN_TOKENS ? 0 : token / 2 - 2);
        uint32_t count = 1U << bits;
        buckets[token] =
            (rank_bucket){least, (uint16_t)bits, (uint16_t)(3 * fine_log2(1 + least + count / 2))};
        least += count;
    }
}

static quick_coder *new_quick_coder(pdec_context *context, const exact_block *block) {
    quick_coder *quick = pdec_allocate(context, 1, sizeof *quick);
    uint16_t *sizes =
        pdec_allocate_zeros(context, (uint64_t)(block->width + 2 * SIZE_MARGIN), sizeof *sizes);
    if (!quick || !sizes) return NULL;
    quick->sizes = sizes + SIZE_MARGIN;
    for (int shift = 0; shift <= MAX_SHIFT; shift++) list_buckets(quick->buckets[shift], shift);
    for (int channel = 0; channel < block->channels; channel++) {
        token_model *tokens = quick->tokens[channel];
        for (int index = 0; index < TOKEN_CONTEXTS; index++) reset_token_model(&tokens[index]);
        for (int level = 0; level < SIZE_LEVELS; level++) {
            quick->levels[channel].buckets[level] = quick->buckets[shift_of(level)];
            quick->levels[channel].tokens[level] = &tokens[min32(level, SHIFTED_LEVEL + level % 4)];
        }
    }
    return quick;
}

static void start_quick_row(quick_coder *quick, ptrdiff_t width) {
    uint16_t *sizes = quick->sizes;
    sizes[-2] = sizes[-1] = sizes[0];
    sizes[width] = sizes[width - 1];
}

/* All ones if the integer below the prediction is nearer than the one above. */
INLINE uint32_t mirror_of(int64_t prediction) {
    return (uint32_t)(prediction >> (WEIGHT_BITS - 1) & 1) - 1;
}

INLINE uint32_t integer_above(int64_t prediction) {
    return (uint32_t)(prediction >> WEIGHT_BITS) + 1;
}

/* In a first row, the two to the left stand in for them. */
INLINE const uint16_t *sizes_above(const quick_coder *quick, const tile_row *row) {
    return row->is_first ? quick->sizes - SIZE_MARGIN : quick->sizes;
}

INLINE size_t expected_size(const uint16_t *above, ptrdiff_t x, size_t west) {
    return ((size_t)above[x] + above[x + 1] + 2 * west) >> 2;
}

INLINE size_t updated_size(size_t expected, size_t pull) { return (5 * expected + pull) >> 3; }

INLINE void read_samples(quick_coder *quick, const linear_filter *filter, const tile_row *row,
                         ptrdiff_t x, ptrdiff_t end, const uint8_t *holes) {
    const size_levels *levels = &quick->levels[row->channel];
    const uint16_t *above = sizes_above(quick, row);
    const uint32_t top = (uint32_t)row->top;
    uint16_t *sizes = quick->sizes;
    int32_t *samples = row->samples[0], sample = samples[x - 1];
    rans_reader reader = quick->reader; /* so that it stays in registers */
    for (size_t size = sizes[x - 1]; x < end; x++) {
        size = expected_size(above, x, size);
        if (holes && holes[x]) {
            sample = fill_hole(row, x, apply_filter(filter, samples, x, sample));
        } else {
            size_t token = read_token(&reader, levels->tokens[size >> 6]);
            const rank_bucket *bucket = &levels->buckets[size >> 6][token];
            size = updated_size(size, bucket->pull);
            uint32_t rank;
            if (LIKELY(token != ESCAPE)) {
                rank = bucket->least + read_bits(&reader, bucket->bits);
            } else {
                int length = (int)read_bits(&reader, LENGTH_BITS);
                rank = (1U << length) + read_bits(&reader, length);
            }
            int64_t prediction = apply_filter(filter, samples, x, sample);
            uint32_t away = rank >> 1 ^ (0 - (rank & 1));
            uint32_t value = integer_above(prediction) + (away ^ mirror_of(prediction));
            sample = (int32_t)(value < top ? value : top);
        }
        samples[x] = sample;
        sizes[x] = (uint16_t)size;
    }
    quick->reader = reader;
}

static void read_quick_span(void *coder, const linear_filter *filter, const tile_row *row,
                            ptrdiff_t x, ptrdiff_t end) {
    if (row->holes)
        read_samples(coder, filter, row, x, end, row->holes);
    else
        read_samples(coder, filter, row, x, end, NULL);
}

#ifdef PDEC_WITH_WRITERS
static void start_quick_writer(quick_coder *quick, rans_step *steps) {
    quick->first_step = quick->next_step = steps;
    for (int level = 0; level < SIZE_LEVELS; level++) {
        quick->shifts[level] = (uint8_t)shift_of(level);
        quick->pulls_at[level] = quick->pulls[shift_of(level)];
    }
    for (int rank = 0, token = 0; rank < ESCAPED_RANK; rank++) {
        token += (uint32_t)rank == quick->buckets[0][token + 1].least;
        quick->token_of[rank] = (uint8_t)token;
        for (int shift = 0; shift <= MAX_SHIFT; shift++)
            quick->pulls[shift][rank] = quick->buckets[shift][token].pull;
    }
}

INLINE uint32_t rank_of_sample(int32_t sample, int64_t prediction) {
    uint32_t away = ((uint32_t)sample - integer_above(prediction)) ^ mirror_of(prediction);
    return away << 1 ^ (0 - (away >> 31));
}

/* `ranks` are those of the span, if they are known beforehand. */
INLINE void write_samples(quick_coder *quick, const linear_filter *filter, const tile_row *row,
                          ptrdiff_t x, ptrdiff_t end, const uint32_t *ranks) {
    const size_levels *levels = &quick->levels[row->channel];
    const uint16_t *above = sizes_above(quick, row);
    uint16_t *sizes = quick->sizes;
    int32_t *samples = row->samples[0];
    rans_step *step = quick->next_step;
    for (size_t size = sizes[x - 1]; x < end; x++) {
        size = expected_size(above, x, size);
        uint32_t rank;
        if (ranks) {
            rank = *ranks++;
        } else {
            int64_t prediction = apply_filter(filter, samples, x, samples[x - 1]);
            if (row->holes && row->holes[x]) {
                samples[x] = fill_hole(row, x, prediction);
                sizes[x] = (uint16_t)size;
                continue;
            }
            rank = rank_of_sample(samples[x] = row->source[x], prediction);
        }
        size_t shifted = rank >> quick->shifts[size >> 6];
        token_model *model = levels->tokens[size >> 6];
        const rank_bucket *bucket = levels->buckets[size >> 6];
        if (LIKELY(shifted < ESCAPED_RANK)) {
            size_t token = quick->token_of[shifted];
            size = updated_size(size, quick->pulls_at[size >> 6][shifted]);
            bucket += token;
            step = note_token(step, model, token, bucket->bits, rank - bucket->least);
        } else {
            int length = bit_length(rank >> 1);
            size = updated_size(size, bucket[ESCAPE].pull);
            step = note_token(step, model, ESCAPE, LENGTH_BITS, (uint32_t)length);
            step = note_bits(step, length, rank - (1U << length));
        }
        sizes[x] = (uint16_t)size;
    }
    quick->next_step = step;
}

static void write_quick_span(void *coder, const linear_filter *filter, const tile_row *row,
                             ptrdiff_t x, ptrdiff_t end) {
    const int32_t west = (int32_t)filter->in_row[0], *source = row->source + x;
    if (row->holes || west != filter->in_row[0]) {
        write_samples(coder, filter, row, x, end, NULL);
        return;
    }
    /* Without holes to fill, no prediction waits for another, and vectors can make them. */
    const int32_t second = (int32_t)filter->in_row[1], third = (int32_t)filter->in_row[2];
    uint32_t ranks[SPAN];
    for (int place = 0; place < SPAN; place++) {
        int64_t in_row = (int64_t)west * source[place - 1] + (int64_t)second * source[place - 2] +
                         (int64_t)third * source[place - 3];
        ranks[place] = rank_of_sample(source[place], filter->sums[place] + in_row);
    }
    for (ptrdiff_t place = x; place < end; place++) row->samples[0][place] = row->source[place];
    write_samples(coder, filter, row, x, end, ranks);
}
#endif

/* "Filters": a linear predictor whose weights the encoder has fitted, and sends ahead of the
 * samples. Predictions are in 1/2^WEIGHT_BITS. */
#pragma once
#include <stdlib.h>

#include "entropy/choices.h"
#include "exact/tiles/row.h"

typedef struct filter_term {
    int32_t weight;
    int back;       /* planes */
    ptrdiff_t step; /* from the sample's own place in that plane */
} filter_term;

/* With the differences multiplied out, so that W has a weight of its own in each plane. */
typedef struct linear_filter {
    bool known;
    int64_t constant;
    int64_t in_row[1 + ROW_TAPS];         /* the weights of W, WW and WWW */
    filter_term terms[TAPS + REFERENCES]; /* all others that are not 0 */
    int count;
    int64_t sums[SPAN]; /* of those, in the span at hand */
} linear_filter;

typedef struct filter_bank {
    filter_tap taps[TAPS];
    int32_t weights[FILTERS][TAPS + 1]; /* and the level; a reader's start as zeros */
    linear_filter filters[FILTERS];
    counter any_weight, longer[MAX_WEIGHT_LENGTH];
} filter_bank;

/* On zeroed memory. */
static void reset_filter_bank(filter_bank *bank) {
    list_taps(bank->taps);
    reset_counters(&bank->any_weight, 1);
    reset_counters(bank->longer, MAX_WEIGHT_LENGTH);
}

static int32_t code_weight(filter_bank *bank, range_coder *coder, int shift, int32_t weight) {
    uint32_t size = (uint32_t)abs(weight) >> shift;
    int length = 0;
    while (length + shift < MAX_WEIGHT_LENGTH &&
           code_counted_bit(coder, &bank->longer[length], bit_length(size) > length))
        length++;
    if (length == 0) return 0;
    uint32_t least = 1U << (length - 1);
    size = (least + code_below(coder, least, size - least)) << shift;
    return code_below(coder, 2, weight < 0) ? -(int32_t)size : (int32_t)size;
}

static void code_weights(filter_bank *bank, range_coder *coder, int number) {
    int32_t *weights = bank->weights[number];
    uint32_t all_bits = 0;
    for (int tap = 0; tap < TAPS; tap++) all_bits |= (uint32_t)abs(weights[tap]);
    if (!code_counted_bit(coder, &bank->any_weight, all_bits != 0)) return;
    int shift = trailing_zeros(all_bits | 1U << MAX_WEIGHT_SHIFT);
    shift = (int)code_below(coder, MAX_WEIGHT_SHIFT + 1, (uint32_t)shift);
    for (int tap = 0; tap < TAPS; tap++)
        if (is_usable(&bank->taps[tap], number))
            weights[tap] = code_weight(bank, coder, shift, weights[tap]);
    if (weights[LEVEL_TAP])
        weights[TAPS] = (int32_t)code_below(coder, 1 << 24, (uint32_t)weights[TAPS]);
}

static void add_term(linear_filter *filter, int32_t weight, filter_tap tap, ptrdiff_t stride) {
    if (weight == 0) return;
    filter->terms[filter->count++] = (filter_term){weight, tap.back, tap.down * stride + tap.right};
}

static void build_filter(linear_filter *filter, const filter_tap *taps, const int32_t *weights,
                         ptrdiff_t stride) {
    int64_t of_west[1 + REFERENCES] = {1 << WEIGHT_BITS};
    for (int tap = 0; tap < TAPS; tap++) {
        of_west[taps[tap].back] -= weights[tap];
        if (tap < ROW_TAPS)
            filter->in_row[1 + tap] = weights[tap];
        else if (tap < LEVEL_TAP)
            add_term(filter, weights[tap], taps[tap], stride);
    }
    filter->in_row[0] = of_west[0];
    for (int back = 1; back <= REFERENCES; back++) /* with at most 24 taps, 32 bits hold it */
        add_term(filter, (int32_t)of_west[back], (filter_tap){back, 0, -1}, stride);
    filter->constant = (int64_t)weights[LEVEL_TAP] * weights[TAPS];
    filter->known = true;
}

/* A filter is in the stream where it is first needed. */
static linear_filter *take_filter(filter_bank *bank, range_coder *coder, int number,
                                  ptrdiff_t stride) {
    linear_filter *filter = &bank->filters[number];
    if (!filter->known) {
        code_weights(bank, coder, number);
        build_filter(filter, bank->taps, bank->weights[number], stride);
    }
    return filter;
}

/* Sums the terms outside the row for the span from `start` on, and reads one sample past it.
 * Compilers find no 32 x 32 -> 64 bit vector multiplication in it, so AVX2 has its own version. */
#ifdef PDEC_AVX2
INLINE void start_span(linear_filter *filter, const tile_row *row, ptrdiff_t start) {
    /* The multiplication takes every other sample: 0, 2, 4, 6; 1, 3, 5, 7; and again from 8. */
    __m256i parts[4], *sums = (__m256i *)filter->sums;
    for (int part = 0; part < 4; part++) parts[part] = _mm256_set1_epi64x(filter->constant);
    for (const filter_term *term = filter->terms; term != filter->terms + filter->count; term++) {
        const int32_t *samples = row->samples[term->back] + start + term->step;
        __m256i weight = _mm256_set1_epi32(term->weight);
        for (ptrdiff_t part = 0; part < 4; part++) {
            __m256i four = _mm256_loadu_si256((const __m256i *)(samples + part / 2 * 8 + part % 2));
            parts[part] = _mm256_add_epi64(parts[part], _mm256_mul_epi32(four, weight));
        }
    }
    for (int part = 0; part < 4; part += 2) {
        __m256i low = _mm256_unpacklo_epi64(parts[part], parts[part + 1]);
        __m256i high = _mm256_unpackhi_epi64(parts[part], parts[part + 1]);
        _mm256_storeu_si256(sums + part, _mm256_permute2x128_si256(low, high, 0x20));
        _mm256_storeu_si256(sums + part + 1, _mm256_permute2x128_si256(low, high, 0x31));
    }
}
#elif defined(__wasm_simd128__)
#include <wasm_simd128.h>

INLINE void start_span(linear_filter *filter, const tile_row *row, ptrdiff_t start) {
    v128_t parts[SPAN / 2];
    for (int part = 0; part < SPAN / 2; part++) parts[part] = wasm_i64x2_splat(filter->constant);
    for (const filter_term *term = filter->terms; term != filter->terms + filter->count; term++) {
        const int32_t *samples = row->samples[term->back] + start + term->step;
        const v128_t weight = wasm_i32x4_splat(term->weight);
        for (int part = 0; part < SPAN / 2; part += 2) {
            const v128_t four = wasm_v128_load(samples + 2 * part);
            parts[part] = wasm_i64x2_add(parts[part], wasm_i64x2_extmul_low_i32x4(four, weight));
            parts[part + 1] =
                wasm_i64x2_add(parts[part + 1], wasm_i64x2_extmul_high_i32x4(four, weight));
        }
    }
    for (int part = 0; part < SPAN / 2; part++)
        wasm_v128_store(filter->sums + 2 * part, parts[part]);
}
#else
INLINE void start_span(linear_filter *filter, const tile_row *row, ptrdiff_t start) {
    for (int first = 0; first < SPAN; first += 8) {
        int64_t parts[8] = {0};
        for (int index = 0; index < filter->count; index++) {
            const filter_term *term = &filter->terms[index];
            const int32_t *samples = row->samples[term->back] + start + first + term->step;
            for (int lane = 0; lane < 8; lane++)
                parts[lane] += (int64_t)term->weight * samples[lane];
        }
        for (int lane = 0; lane < 8; lane++)
            filter->sums[first + lane] = filter->constant + parts[lane];
    }
}
#endif

/* `west` is `samples[x - 1]`, which the caller has at hand sooner. */
INLINE int64_t apply_filter(const linear_filter *filter, const int32_t *samples, ptrdiff_t x,
                            int32_t west) {
    return filter->sums[x & (SPAN - 1)] + filter->in_row[2] * samples[x - 3] +
           filter->in_row[1] * samples[x - 2] + filter->in_row[0] * west;
}

/* The prediction; beside another hole only between W and N, or it could run away. */
static inline int32_t fill_hole(const tile_row *row, ptrdiff_t x, int64_t prediction) {
    int32_t west = row->samples[0][x - 1];
    int32_t north = row->is_first ? west : row->samples[0][x - row->stride];
    int64_t rounded = (prediction + (1 << (WEIGHT_BITS - 1))) >> WEIGHT_BITS;
    if (x > 0 && !row->is_first && !row->holes[x - 1] && !row->holes_above[x])
        return (int32_t)clamp64(rounded, 0, row->top);
    return (int32_t)clamp64(rounded, min32(west, north), max32(west, north));
}

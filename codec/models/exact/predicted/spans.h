/* A filter's terms outside the row, for 16 samples at once. Compilers find no 32 x 32 -> 64 bit
 * vector multiplication in it, so AVX2 has its own version; both give the same numbers. */
#pragma once
#include <stddef.h>
#include <stdint.h>

typedef struct {
    int32_t weight;
    int back;       /* planes */
    ptrdiff_t step; /* from the sample's own place in that plane */
} Term;

#if defined(__AVX2__)
#include <immintrin.h>

static inline void sum_terms(const Term *terms, int count, int64_t constant, int32_t **rows,
                             ptrdiff_t x, int64_t *sums) {
    /* The multiplication takes every other sample: 0, 2, 4, 6; 1, 3, 5, 7; and again from 8. */
    __m256i parts[4];
    for (int part = 0; part < 4; part++) parts[part] = _mm256_set1_epi64x(constant);
    for (const Term *term = terms; term != terms + count; term++) {
        const int32_t *samples = rows[term->back] + x + term->step;
        __m256i weight = _mm256_set1_epi32(term->weight);
        for (int part = 0; part < 4; part++) {
            __m256i four = _mm256_loadu_si256((const __m256i *)(samples + part / 2 * 8 + part % 2));
            parts[part] = _mm256_add_epi64(parts[part], _mm256_mul_epi32(four, weight));
        }
    }
    for (int part = 0; part < 4; part += 2) {
        __m256i low = _mm256_unpacklo_epi64(parts[part], parts[part + 1]);
        __m256i high = _mm256_unpackhi_epi64(parts[part], parts[part + 1]);
        _mm256_storeu_si256((__m256i *)sums + part, _mm256_permute2x128_si256(low, high, 0x20));
        _mm256_storeu_si256((__m256i *)sums + part + 1, _mm256_permute2x128_si256(low, high, 0x31));
    }
}

#else

static inline void sum_terms(const Term *terms, int count, int64_t constant, int32_t **rows,
                             ptrdiff_t x, int64_t *sums) {
    for (int first = 0; first < 16; first += 8) {
        int64_t parts[8] = {0};
        for (const Term *term = terms; term != terms + count; term++) {
            const int32_t *samples = rows[term->back] + x + first + term->step;
            for (int lane = 0; lane < 8; lane++)
                parts[lane] += (int64_t)term->weight * samples[lane];
        }
        for (int lane = 0; lane < 8; lane++) sums[first + lane] = constant + parts[lane];
    }
}

#endif

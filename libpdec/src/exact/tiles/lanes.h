/* Eight 32-bit integers at once, for the learned coder. Left to itself a compiler passes them
 * through memory in pieces of changing size, and the processor stalls on each. */
#pragma once
#include <stdlib.h>
#include <string.h>

#include "common/integers.h"

enum { LANES = 8 };

#ifdef __GNUC__ /* so that a short array can live in registers */
#define UNROLLED _Pragma("GCC unroll 16")
#define SETTLE(vector)                                                                             \
    __asm__ volatile("" : "+x"(vector)) /* or all products would be kept, to be added last */
#else
#define UNROLLED
#define SETTLE(vector)
#endif

#ifdef PDEC_AVX2
typedef __m256i lanes;

INLINE lanes load_lanes(const int32_t *from) { return _mm256_loadu_si256((const lanes *)from); }
INLINE void store_lanes(int32_t *to, lanes a) { _mm256_storeu_si256((lanes *)to, a); }
INLINE lanes all_lanes(int32_t value) { return _mm256_set1_epi32(value); }
INLINE lanes add_lanes(lanes a, lanes b) { return _mm256_add_epi32(a, b); }
INLINE lanes multiply_lanes(lanes a, lanes b) { return _mm256_mullo_epi32(a, b); }
INLINE lanes shift_lanes(lanes a, int down) { return _mm256_srai_epi32(a, down); }

INLINE lanes raise_lanes(lanes a, int up) { return _mm256_slli_epi32(a, up); }
INLINE lanes size_of_lanes(lanes a) { return _mm256_abs_epi32(a); }
INLINE lanes join_halves(lanes low, lanes high) { return _mm256_blend_epi32(low, high, 0xF0); }

/* For numbers that have just been worked out one by one. */
INLINE lanes collect_lanes(const int32_t *v) {
    return _mm256_setr_epi32(v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]);
}

INLINE lanes clamp_lanes(lanes a, int32_t low, int32_t high) {
    return _mm256_min_epi32(_mm256_max_epi32(a, all_lanes(low)), all_lanes(high));
}

INLINE int32_t sum_of_lanes(lanes a) {
    __m128i four = _mm_add_epi32(_mm256_castsi256_si128(a), _mm256_extracti128_si256(a, 1));
    __m128i two = _mm_add_epi32(four, _mm_shuffle_epi32(four, 0x4E));
    return _mm_cvtsi128_si32(_mm_add_epi32(two, _mm_shuffle_epi32(two, 0xB1)));
}

/* Of numbers that are not negative. */
INLINE int64_t long_sum_of_lanes(lanes a) {
    lanes four =
        _mm256_add_epi64(_mm256_srli_epi64(a, 32), _mm256_blend_epi32(a, all_lanes(0), 0xAA));
    __m128i two = _mm_add_epi64(_mm256_castsi256_si128(four), _mm256_extracti128_si256(four, 1));
    return _mm_cvtsi128_si64(_mm_add_epi64(two, _mm_shuffle_epi32(two, 0x4E)));
}

/* A bit for each. */
INLINE uint32_t lanes_above(lanes a, int32_t limit) {
    return (uint32_t)_mm256_movemask_ps(
        _mm256_castsi256_ps(_mm256_cmpgt_epi32(a, all_lanes(limit))));
}

/* Of values that fit. */
INLINE void store_short_lanes(int16_t *to, lanes a, lanes b) {
    _mm256_storeu_si256((lanes *)to, _mm256_permute4x64_epi64(_mm256_packs_epi32(a, b), 0xD8));
}
#elif defined(__wasm_simd128__)
#include "exact/tiles/lanes_wasm.h"
#else
typedef struct lanes {
    int32_t at[LANES];
} lanes;

#define RETURN_LANES(value)                                                                        \
    lanes result;                                                                                  \
    for (int i = 0; i < LANES; i++) result.at[i] = (value);                                        \
    return result

INLINE lanes load_lanes(const int32_t *from) { RETURN_LANES(from[i]); }
INLINE void store_lanes(int32_t *to, lanes a) { memcpy(to, a.at, sizeof a.at); }
INLINE lanes all_lanes(int32_t value) { RETURN_LANES(value); }
INLINE lanes add_lanes(lanes a, lanes b) { RETURN_LANES(a.at[i] + b.at[i]); }
INLINE lanes multiply_lanes(lanes a, lanes b) { RETURN_LANES(a.at[i] * b.at[i]); }
INLINE lanes shift_lanes(lanes a, int down) { RETURN_LANES(a.at[i] >> down); }
INLINE lanes raise_lanes(lanes a, int up) { RETURN_LANES(a.at[i] * (1 << up)); }
INLINE lanes size_of_lanes(lanes a) { RETURN_LANES(abs(a.at[i])); }
INLINE lanes join_halves(lanes low, lanes high) {
    RETURN_LANES(i < LANES / 2 ? low.at[i] : high.at[i]);
}
INLINE lanes collect_lanes(const int32_t *values) { return load_lanes(values); }
INLINE lanes clamp_lanes(lanes a, int32_t low, int32_t high) {
    RETURN_LANES(clamp32(a.at[i], low, high));
}

INLINE int64_t long_sum_of_lanes(lanes a) {
    int64_t sum = 0;
    for (int i = 0; i < LANES; i++) sum += a.at[i];
    return sum;
}

INLINE int32_t sum_of_lanes(lanes a) { return (int32_t)long_sum_of_lanes(a); }

INLINE uint32_t lanes_above(lanes a, int32_t limit) {
    uint32_t bits = 0;
    for (int i = 0; i < LANES; i++) bits |= (uint32_t)(a.at[i] > limit) << i;
    return bits;
}

INLINE void store_short_lanes(int16_t *to, lanes a, lanes b) {
    for (int i = 0; i < LANES; i++) to[i] = (int16_t)a.at[i];
    for (int i = 0; i < LANES; i++) to[LANES + i] = (int16_t)b.at[i];
}
#endif

INLINE lanes scale_lanes(lanes a, int32_t factor) { return multiply_lanes(a, all_lanes(factor)); }

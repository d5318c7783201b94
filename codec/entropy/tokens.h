/* The two loops over a context's 16 tokens. Compilers unroll such short loops and then find no
 * vectors in them, so SSE2 has its own version; both give the same numbers. */
#pragma once
#include <stdint.h>

#if defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>
#define EIGHT(numbers, half) _mm_loadu_si128((const __m128i *)(numbers) + (half))

/* `starts` fall, and are below 2^15. */
static inline int count_above(const uint16_t *starts, int slot) {
    __m128i limit = _mm_set1_epi16((short)slot);
    unsigned above = _mm_movemask_epi8(_mm_packs_epi16(_mm_cmpgt_epi16(EIGHT(starts, 0), limit),
                                                       _mm_cmpgt_epi16(EIGHT(starts, 1), limit)));
#if defined(_MSC_VER)
    unsigned long count;
    _BitScanForward(&count, ~above);
    return (int)count;
#else
    return __builtin_ctz(~above);
#endif
}

static inline void move_towards(uint16_t *starts, const uint16_t *targets, int rate) {
    for (int half = 0; half < 2; half++) {
        __m128i now = EIGHT(starts, half), gap = _mm_sub_epi16(EIGHT(targets, half), now);
        _mm_storeu_si128((__m128i *)starts + half,
                         _mm_add_epi16(now, _mm_sra_epi16(gap, _mm_cvtsi32_si128(rate))));
    }
}

#else

static inline int count_above(const uint16_t *starts, int slot) {
    int count = 0;
    for (int token = 0; token < 16; token++) count += starts[token] > slot;
    return count;
}

static inline void move_towards(uint16_t *starts, const uint16_t *targets, int rate) {
    for (int token = 0; token < 16; token++)
        starts[token] += (int16_t)(targets[token] - starts[token]) >> rate;
}

#endif

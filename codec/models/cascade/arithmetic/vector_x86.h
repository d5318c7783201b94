/* See vector.h. AVX2 and SSE2 differ in little but their width. */
#include <immintrin.h>

#ifdef __AVX2__
#define WIDTH 16
#define X86(name) _mm256_##name
#define WHOLE(name) _mm256_##name##_si256
#define mark_size _mm256_abs_epi16
typedef __m256i Shorts;
#else
#define WIDTH 8
#define X86(name) _mm_##name
#define WHOLE(name) _mm_##name##_si128
typedef __m128i Shorts;
#endif

#define TILE_VECTORS 4 /* so many sums fit in 16 registers beside their factors */

#ifdef GNU_EXTENSIONS /* without these GCC copies each sum at every turn, regroups them, and spills */
typedef int32_t Ints __attribute__((vector_size(2 * WIDTH)));
#define INTS(v) ((Ints)(v))
#define SHORTS(v) ((Shorts)(v))
#ifdef __AVX2__
#define ACCUMULATE(sum, v) __asm__("vpaddd %1, %0, %0" : "+x"(sum) : "x"(v))
#else
#define ACCUMULATE(sum, v) __asm__("paddd %1, %0" : "+x"(sum) : "x"(v))
#endif
#else
typedef Shorts Ints;
#define INTS(v) (v)
#define SHORTS(v) (v)
#define ACCUMULATE(sum, v) sum = X86(add_epi32)(sum, v)
#endif

typedef struct { Shorts low, high; } Pairs;
typedef struct { Ints low, high; } Sums;

INLINE Shorts load(const void *from) { return WHOLE(loadu)((const Shorts *)from); }
INLINE void store(void *to, Shorts v) { WHOLE(storeu)((Shorts *)to, v); }
INLINE Shorts splat(int16_t v) { return X86(set1_epi16)(v); }
INLINE Shorts add(Shorts a, Shorts b) { return X86(adds_epi16)(a, b); }
INLINE Shorts subtract(Shorts a, Shorts b) { return X86(subs_epi16)(a, b); }
INLINE Shorts least(Shorts a, Shorts b) { return X86(min_epi16)(a, b); }
INLINE Shorts most(Shorts a, Shorts b) { return X86(max_epi16)(a, b); }
INLINE Shorts quarter(Shorts v) { return X86(srai_epi16)(v, 2); }
INLINE Shorts if_above(Shorts a, Shorts b, Shorts v) { return WHOLE(and)(X86(cmpgt_epi16)(a, b), v); }

INLINE Shorts scaled(Shorts v, Shorts factor) {
#ifdef __AVX2__
    return _mm256_mulhrs_epi16(v, factor);
#else
    Shorts high = _mm_mulhi_epi16(v, factor), low = _mm_srli_epi16(_mm_mullo_epi16(v, factor), 14);
    return _mm_add_epi16(_mm_add_epi16(high, high), _mm_avg_epu16(low, _mm_setzero_si128()));
#endif
}

INLINE Shorts in_order(Shorts packed) {
#ifdef __AVX2__
    return _mm256_permute4x64_epi64(packed, 0xD8);
#else
    return packed;
#endif
}

INLINE Shorts load_differences(const int32_t *to, const int32_t *from) {
    return in_order(X86(packs_epi32)(X86(sub_epi32)(load(to), load(from)),
                                     X86(sub_epi32)(load(to + WIDTH / 2), load(from + WIDTH / 2))));
}

INLINE Pairs load_pairs(const int16_t *from) {
    Pairs pairs = {load(from), load(from + WIDTH)};
    return pairs;
}

INLINE Sums load_sums(const int32_t *from) {
    Sums sums = {INTS(load(from)), INTS(load(from + WIDTH / 2))};
    return sums;
}

INLINE Pairs pair_up(Shorts a, Shorts b) {
    Pairs pairs = {X86(unpacklo_epi16)(a, b), X86(unpackhi_epi16)(a, b)};
    return pairs;
}

INLINE Pairs splat_pair(const int16_t *two) {
    int32_t both;
    memcpy(&both, two, sizeof both);
    Pairs pairs = {X86(set1_epi32)(both), X86(set1_epi32)(both)};
    return pairs;
}

INLINE Sums splat_sum(int32_t v) {
    Sums sums = {INTS(X86(set1_epi32)(v)), INTS(X86(set1_epi32)(v))};
    return sums;
}

INLINE Sums multiply_add(Sums sums, Pairs a, Pairs b) {
    ACCUMULATE(sums.low, X86(madd_epi16)(a.low, b.low));
    ACCUMULATE(sums.high, X86(madd_epi16)(a.high, b.high));
    return sums;
}

INLINE Shorts narrow(Sums sums) {
    return X86(packs_epi32)(X86(srai_epi32)(SHORTS(sums.low), 10), X86(srai_epi32)(SHORTS(sums.high), 10));
}

INLINE void store_loaded_sums(int32_t *to, Sums sums) {
    store(to, SHORTS(sums.low));
    store(to + WIDTH / 2, SHORTS(sums.high));
}

INLINE void store_sums(int32_t *to, Sums sums) {
#ifdef __AVX2__
    store(to, _mm256_permute2x128_si256(SHORTS(sums.low), SHORTS(sums.high), 0x20));
    store(to + 8, _mm256_permute2x128_si256(SHORTS(sums.low), SHORTS(sums.high), 0x31));
#else
    store_loaded_sums(to, sums);
#endif
}

/* See vector.h. AVX2 and SSE2 differ in little but their width. */
#include <immintrin.h>

#if defined(__AVX2__) || defined(PDEC_AVX2)
#define WIDTH 16
#define X86(name) _mm256_##name
#define WHOLE(name) _mm256_##name##_si256
#define mark_size _mm256_abs_epi16
typedef __m256i vec16;
#else
#define WIDTH 8
#define X86(name) _mm_##name
#define WHOLE(name) _mm_##name##_si128
typedef __m128i vec16;
#endif

#define TILE_VECTORS 4 /* so many sums fit in 16 registers beside their factors */

/* Without these GCC copies each sum at every turn, regroups them, and spills. */
#if defined(__GNUC__) && !defined(PDEC_NO_GNU_EXTENSIONS)
typedef int32_t half_vec32 __attribute__((vector_size(2 * WIDTH)));
#define INTS(v) ((half_vec32)(v))
#define SHORTS(v) ((vec16)(v))
#if WIDTH == 16
#define ACCUMULATE(sum, v) __asm__("vpaddd %1, %0, %0" : "+x"(sum) : "x"(v))
#else
#define ACCUMULATE(sum, v) __asm__("paddd %1, %0" : "+x"(sum) : "x"(v))
#endif
#else
typedef vec16 half_vec32;
#define INTS(v) (v)
#define SHORTS(v) (v)
#define ACCUMULATE(sum, v) sum = X86(add_epi32)(sum, v)
#endif

typedef struct {
    vec16 low, high;
} vec_pairs;
typedef struct {
    half_vec32 low, high;
} vec32;

INLINE vec16 load(const void *from) { return WHOLE(loadu)((const vec16 *)from); }
INLINE void store(void *to, vec16 v) { WHOLE(storeu)((vec16 *)to, v); }
INLINE vec16 splat(int16_t v) { return X86(set1_epi16)(v); }
INLINE vec16 add(vec16 a, vec16 b) { return X86(adds_epi16)(a, b); }
INLINE vec16 subtract(vec16 a, vec16 b) { return X86(subs_epi16)(a, b); }
INLINE vec16 least(vec16 a, vec16 b) { return X86(min_epi16)(a, b); }
INLINE vec16 most(vec16 a, vec16 b) { return X86(max_epi16)(a, b); }
INLINE vec16 quarter(vec16 v) { return X86(srai_epi16)(v, 2); }
INLINE vec16 if_above(vec16 a, vec16 b, vec16 v) { return WHOLE (and)(X86(cmpgt_epi16)(a, b), v); }

INLINE vec16 scaled(vec16 v, vec16 factor) {
#if WIDTH == 16
    return _mm256_mulhrs_epi16(v, factor);
#else
    vec16 high = _mm_mulhi_epi16(v, factor), low = _mm_srli_epi16(_mm_mullo_epi16(v, factor), 14);
    return _mm_add_epi16(_mm_add_epi16(high, high), _mm_avg_epu16(low, _mm_setzero_si128()));
#endif
}

INLINE vec16 in_order(vec16 packed) {
#if WIDTH == 16
    return _mm256_permute4x64_epi64(packed, 0xD8);
#else
    return packed;
#endif
}

INLINE vec16 load_differences(const int32_t *to, const int32_t *from) {
    return in_order(X86(packs_epi32)(X86(sub_epi32)(load(to), load(from)),
                                     X86(sub_epi32)(load(to + WIDTH / 2), load(from + WIDTH / 2))));
}

INLINE vec_pairs load_pairs(const int16_t *from) {
    vec_pairs pairs = {load(from), load(from + WIDTH)};
    return pairs;
}

INLINE vec32 load_sums(const int32_t *from) {
    vec32 sums = {INTS(load(from)), INTS(load(from + WIDTH / 2))};
    return sums;
}

INLINE vec_pairs pair_up(vec16 a, vec16 b) {
    vec_pairs pairs = {X86(unpacklo_epi16)(a, b), X86(unpackhi_epi16)(a, b)};
    return pairs;
}

INLINE vec_pairs splat_pair(const int16_t *two) {
    int32_t both;
    /* NOLINTNEXTLINE(clang-analyzer-unix.cstring.UninitializedRead): no layer is empty */
    memcpy(&both, two, sizeof both);
    vec_pairs pairs = {X86(set1_epi32)(both), X86(set1_epi32)(both)};
    return pairs;
}

INLINE vec32 splat_sum(int32_t v) {
    vec32 sums = {INTS(X86(set1_epi32)(v)), INTS(X86(set1_epi32)(v))};
    return sums;
}

/* NOLINTBEGIN(portability-no-assembler): see ACCUMULATE */
INLINE vec32 multiply_add(vec32 sums, vec_pairs a, vec_pairs b) {
    ACCUMULATE(sums.low, X86(madd_epi16)(a.low, b.low));
    ACCUMULATE(sums.high, X86(madd_epi16)(a.high, b.high));
    return sums;
}
/* NOLINTEND(portability-no-assembler) */

INLINE vec16 narrow(vec32 sums) {
    return X86(packs_epi32)(X86(srai_epi32)(SHORTS(sums.low), 10),
                            X86(srai_epi32)(SHORTS(sums.high), 10));
}

INLINE void store_loaded_sums(int32_t *to, vec32 sums) {
    store(to, SHORTS(sums.low));
    store(to + WIDTH / 2, SHORTS(sums.high));
}

INLINE void store_sums(int32_t *to, vec32 sums) {
#if WIDTH == 16
    store(to, _mm256_permute2x128_si256(SHORTS(sums.low), SHORTS(sums.high), 0x20));
    store(to + 8, _mm256_permute2x128_si256(SHORTS(sums.low), SHORTS(sums.high), 0x31));
#else
    store_loaded_sums(to, sums);
#endif
}

/* See vector.h. */
#include <arm_neon.h>

#define WIDTH 8
#define TILE_VECTORS 8
#define mark_size vabsq_s16
#define store_loaded_sums store_sums

typedef int16x8_t Shorts;
typedef int16x8x2_t Pairs;
typedef struct { int32x4_t low, high; } Sums;

INLINE Shorts load(const int16_t *from) { return vld1q_s16(from); }
INLINE void store(int16_t *to, Shorts v) { vst1q_s16(to, v); }
INLINE Shorts splat(int16_t v) { return vdupq_n_s16(v); }
INLINE Shorts add(Shorts a, Shorts b) { return vqaddq_s16(a, b); }
INLINE Shorts subtract(Shorts a, Shorts b) { return vqsubq_s16(a, b); }
INLINE Shorts least(Shorts a, Shorts b) { return vminq_s16(a, b); }
INLINE Shorts most(Shorts a, Shorts b) { return vmaxq_s16(a, b); }
INLINE Shorts quarter(Shorts v) { return vshrq_n_s16(v, 2); }
INLINE Shorts scaled(Shorts v, Shorts factor) { return vqrdmulhq_s16(v, factor); }

INLINE Shorts if_above(Shorts a, Shorts b, Shorts v) {
    return vandq_s16(vreinterpretq_s16_u16(vcgtq_s16(a, b)), v);
}

INLINE Shorts load_differences(const int32_t *to, const int32_t *from) {
    return vqmovn_high_s32(vqmovn_s32(vsubq_s32(vld1q_s32(to), vld1q_s32(from))),
                           vsubq_s32(vld1q_s32(to + 4), vld1q_s32(from + 4)));
}

INLINE Pairs pair_up(Shorts a, Shorts b) {
    Pairs pairs;
    pairs.val[0] = a, pairs.val[1] = b;
    return pairs;
}

INLINE Shorts in_order(Shorts v) { return v; }
INLINE Pairs load_pairs(const int16_t *from) { return vld2q_s16(from); }

INLINE Sums load_sums(const int32_t *from) {
    Sums sums;
    sums.low = vld1q_s32(from), sums.high = vld1q_s32(from + 4);
    return sums;
}

INLINE Pairs splat_pair(const int16_t *two) { return pair_up(splat(two[0]), splat(two[1])); }

INLINE Sums splat_sum(int32_t v) {
    Sums sums;
    sums.low = sums.high = vdupq_n_s32(v);
    return sums;
}

INLINE Sums multiply_add(Sums sums, Pairs a, Pairs b) {
    for (int k = 0; k < 2; k++) {
        sums.low = vmlal_s16(sums.low, vget_low_s16(a.val[k]), vget_low_s16(b.val[k]));
        sums.high = vmlal_high_s16(sums.high, a.val[k], b.val[k]);
    }
    return sums;
}

INLINE Shorts narrow(Sums sums) { return vqshrn_high_n_s32(vqshrn_n_s32(sums.low, 10), sums.high, 10); }

INLINE void store_sums(int32_t *to, Sums sums) {
    vst1q_s32(to, sums.low);
    vst1q_s32(to + 4, sums.high);
}

/* See vector.h. */
#include <arm_neon.h>

#define WIDTH 8
#define TILE_VECTORS 8
#define mark_size vabsq_s16
#define store_loaded_sums store_sums

typedef int16x8_t vec16;
typedef int16x8x2_t vec_pairs;
typedef struct {
    int32x4_t low, high;
} vec32;

INLINE vec16 load(const int16_t *from) { return vld1q_s16(from); }
INLINE void store(int16_t *to, vec16 v) { vst1q_s16(to, v); }
INLINE vec16 splat(int16_t v) { return vdupq_n_s16(v); }
INLINE vec16 add(vec16 a, vec16 b) { return vqaddq_s16(a, b); }
INLINE vec16 subtract(vec16 a, vec16 b) { return vqsubq_s16(a, b); }
INLINE vec16 least(vec16 a, vec16 b) { return vminq_s16(a, b); }
INLINE vec16 most(vec16 a, vec16 b) { return vmaxq_s16(a, b); }
INLINE vec16 quarter(vec16 v) { return vshrq_n_s16(v, 2); }
INLINE vec16 scaled(vec16 v, vec16 factor) { return vqrdmulhq_s16(v, factor); }

INLINE vec16 if_above(vec16 a, vec16 b, vec16 v) {
    return vandq_s16(vreinterpretq_s16_u16(vcgtq_s16(a, b)), v);
}

INLINE vec16 load_differences(const int32_t *to, const int32_t *from) {
    return vqmovn_high_s32(vqmovn_s32(vsubq_s32(vld1q_s32(to), vld1q_s32(from))),
                           vsubq_s32(vld1q_s32(to + 4), vld1q_s32(from + 4)));
}

INLINE vec_pairs pair_up(vec16 a, vec16 b) {
    vec_pairs pairs;
    pairs.val[0] = a, pairs.val[1] = b;
    return pairs;
}

INLINE vec16 in_order(vec16 v) { return v; }
INLINE vec_pairs load_pairs(const int16_t *from) { return vld2q_s16(from); }

INLINE vec32 load_sums(const int32_t *from) {
    vec32 sums;
    sums.low = vld1q_s32(from), sums.high = vld1q_s32(from + 4);
    return sums;
}

INLINE vec_pairs splat_pair(const int16_t *two) { return pair_up(splat(two[0]), splat(two[1])); }

INLINE vec32 splat_sum(int32_t v) {
    vec32 sums;
    sums.low = sums.high = vdupq_n_s32(v);
    return sums;
}

INLINE vec32 multiply_add(vec32 sums, vec_pairs a, vec_pairs b) {
    for (int k = 0; k < 2; k++) {
        sums.low = vmlal_s16(sums.low, vget_low_s16(a.val[k]), vget_low_s16(b.val[k]));
        sums.high = vmlal_high_s16(sums.high, a.val[k], b.val[k]);
    }
    return sums;
}

INLINE vec16 narrow(vec32 sums) {
    return vqshrn_high_n_s32(vqshrn_n_s32(sums.low, 10), sums.high, 10);
}

INLINE void store_sums(int32_t *to, vec32 sums) {
    vst1q_s32(to, sums.low);
    vst1q_s32(to + 4, sums.high);
}

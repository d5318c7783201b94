/* See vector.h. WebAssembly's SIMD128 has what SSE2 has, and a rounding multiplication. */
#include <wasm_simd128.h>

#define WIDTH 8
#define TILE_VECTORS 4
#define mark_size wasm_i16x8_abs
#define store_loaded_sums store_sums

typedef v128_t vec16;
typedef struct {
    v128_t low, high;
} vec_pairs;
typedef struct {
    v128_t low, high;
} vec32;

INLINE vec16 load(const void *from) { return wasm_v128_load(from); }
INLINE void store(void *to, vec16 v) { wasm_v128_store(to, v); }
INLINE vec16 splat(int16_t v) { return wasm_i16x8_splat(v); }
INLINE vec16 add(vec16 a, vec16 b) { return wasm_i16x8_add_sat(a, b); }
INLINE vec16 subtract(vec16 a, vec16 b) { return wasm_i16x8_sub_sat(a, b); }
INLINE vec16 least(vec16 a, vec16 b) { return wasm_i16x8_min(a, b); }
INLINE vec16 most(vec16 a, vec16 b) { return wasm_i16x8_max(a, b); }
INLINE vec16 quarter(vec16 v) { return wasm_i16x8_shr(v, 2); }
INLINE vec16 scaled(vec16 v, vec16 factor) { return wasm_i16x8_q15mulr_sat(v, factor); }
INLINE vec16 if_above(vec16 a, vec16 b, vec16 v) { return wasm_v128_and(wasm_i16x8_gt(a, b), v); }
INLINE vec16 in_order(vec16 v) { return v; }

INLINE vec16 load_differences(const int32_t *to, const int32_t *from) {
    return wasm_i16x8_narrow_i32x4(wasm_i32x4_sub(load(to), load(from)),
                                   wasm_i32x4_sub(load(to + 4), load(from + 4)));
}

INLINE vec_pairs pair_up(vec16 a, vec16 b) {
    return (vec_pairs){wasm_i16x8_shuffle(a, b, 0, 8, 1, 9, 2, 10, 3, 11),
                       wasm_i16x8_shuffle(a, b, 4, 12, 5, 13, 6, 14, 7, 15)};
}

INLINE vec_pairs load_pairs(const int16_t *from) { return (vec_pairs){load(from), load(from + 8)}; }
INLINE vec32 load_sums(const int32_t *from) { return (vec32){load(from), load(from + 4)}; }
INLINE vec32 splat_sum(int32_t v) { return (vec32){wasm_i32x4_splat(v), wasm_i32x4_splat(v)}; }

INLINE vec_pairs splat_pair(const int16_t *two) {
    return (vec_pairs){wasm_v128_load32_splat(two), wasm_v128_load32_splat(two)};
}

INLINE vec32 multiply_add(vec32 sums, vec_pairs a, vec_pairs b) {
    return (vec32){wasm_i32x4_add(sums.low, wasm_i32x4_dot_i16x8(a.low, b.low)),
                   wasm_i32x4_add(sums.high, wasm_i32x4_dot_i16x8(a.high, b.high))};
}

INLINE vec16 narrow(vec32 sums) {
    return wasm_i16x8_narrow_i32x4(wasm_i32x4_shr(sums.low, 10), wasm_i32x4_shr(sums.high, 10));
}

INLINE void store_sums(int32_t *to, vec32 sums) {
    store(to, sums.low);
    store(to + 4, sums.high);
}

/* See lanes.h. WebAssembly's vectors hold four. */
#include <wasm_simd128.h>

typedef struct lanes {
    v128_t low, high;
} lanes;

#define EACH_HALF(operation, a, b)                                                                 \
    ((lanes){operation((a).low, (b).low), operation((a).high, (b).high)})
#define BOTH_HALVES(operation, a, n) ((lanes){operation((a).low, n), operation((a).high, n)})

INLINE lanes load_lanes(const int32_t *from) {
    return (lanes){wasm_v128_load(from), wasm_v128_load(from + 4)};
}

INLINE void store_lanes(int32_t *to, lanes a) {
    wasm_v128_store(to, a.low);
    wasm_v128_store(to + 4, a.high);
}

INLINE lanes all_lanes(int32_t value) {
    return (lanes){wasm_i32x4_splat(value), wasm_i32x4_splat(value)};
}
INLINE lanes add_lanes(lanes a, lanes b) { return EACH_HALF(wasm_i32x4_add, a, b); }
INLINE lanes multiply_lanes(lanes a, lanes b) { return EACH_HALF(wasm_i32x4_mul, a, b); }
INLINE lanes shift_lanes(lanes a, int down) { return BOTH_HALVES(wasm_i32x4_shr, a, down); }
INLINE lanes raise_lanes(lanes a, int up) { return BOTH_HALVES(wasm_i32x4_shl, a, up); }
INLINE lanes size_of_lanes(lanes a) {
    return (lanes){wasm_i32x4_abs(a.low), wasm_i32x4_abs(a.high)};
}
INLINE lanes join_halves(lanes low, lanes high) { return (lanes){low.low, high.high}; }

INLINE lanes collect_lanes(const int32_t *v) {
    return (lanes){wasm_i32x4_make(v[0], v[1], v[2], v[3]),
                   wasm_i32x4_make(v[4], v[5], v[6], v[7])};
}

INLINE lanes clamp_lanes(lanes a, int32_t low, int32_t high) {
    a = BOTH_HALVES(wasm_i32x4_max, a, wasm_i32x4_splat(low));
    return BOTH_HALVES(wasm_i32x4_min, a, wasm_i32x4_splat(high));
}

/* The sums of neighbouring lanes: a's two, then b's. */
INLINE v128_t add_neighbours(v128_t a, v128_t b) {
    return wasm_i32x4_add(wasm_i32x4_shuffle(a, b, 0, 2, 4, 6),
                          wasm_i32x4_shuffle(a, b, 1, 3, 5, 7));
}

INLINE int32_t sum_of_lanes(lanes a) {
    v128_t four = wasm_i32x4_add(a.low, a.high), two = add_neighbours(four, four);
    return wasm_i32x4_extract_lane(two, 0) + wasm_i32x4_extract_lane(two, 1);
}

INLINE int64_t long_sum_of_lanes(lanes a) {
    v128_t four = wasm_i32x4_add(a.low, a.high); /* which fits, without a sign */
    v128_t two =
        wasm_i64x2_add(wasm_u64x2_extend_low_u32x4(four), wasm_u64x2_extend_high_u32x4(four));
    return wasm_i64x2_extract_lane(two, 0) + wasm_i64x2_extract_lane(two, 1);
}

INLINE uint32_t lanes_above(lanes a, int32_t limit) {
    a = BOTH_HALVES(wasm_i32x4_gt, a, wasm_i32x4_splat(limit));
    return wasm_i32x4_bitmask(a.low) | wasm_i32x4_bitmask(a.high) << 4;
}

INLINE void store_short_lanes(int16_t *to, lanes a, lanes b) {
    wasm_v128_store(to, wasm_i16x8_narrow_i32x4(a.low, a.high));
    wasm_v128_store(to + LANES, wasm_i16x8_narrow_i32x4(b.low, b.high));
}

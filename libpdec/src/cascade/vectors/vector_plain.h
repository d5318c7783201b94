/* See vector.h. This version is for any other processor, and says what each operation means. */

#define WIDTH 8
#define TILE_VECTORS 2
#define store_loaded_sums store_sums

typedef struct {
    int16_t at[WIDTH];
} vec16;
typedef struct {
    vec16 first, second;
} vec_pairs;
typedef struct {
    int32_t at[WIDTH];
} vec32;

INLINE int16_t saturate(int32_t v) { return v < -32768 ? -32768 : v > 32767 ? 32767 : v; }

#define EACH_LANE(Type, value)                                                                     \
    Type result;                                                                                   \
    for (int x = 0; x < WIDTH; x++) result.at[x] = value;                                          \
    return result

INLINE vec16 load(const int16_t *from) { EACH_LANE(vec16, from[x]); }
INLINE void store(int16_t *to, vec16 v) { memcpy(to, v.at, sizeof v.at); }
INLINE vec16 splat(int16_t v) { EACH_LANE(vec16, v); }
INLINE vec16 add(vec16 a, vec16 b) { EACH_LANE(vec16, saturate(a.at[x] + b.at[x])); }
INLINE vec16 subtract(vec16 a, vec16 b) { EACH_LANE(vec16, saturate(a.at[x] - b.at[x])); }
INLINE vec16 least(vec16 a, vec16 b) { EACH_LANE(vec16, a.at[x] < b.at[x] ? a.at[x] : b.at[x]); }
INLINE vec16 most(vec16 a, vec16 b) { EACH_LANE(vec16, a.at[x] > b.at[x] ? a.at[x] : b.at[x]); }
INLINE vec16 quarter(vec16 v) { EACH_LANE(vec16, v.at[x] >> 2); }
INLINE vec16 if_above(vec16 a, vec16 b, vec16 v) {
    EACH_LANE(vec16, a.at[x] > b.at[x] ? v.at[x] : 0);
}

/* `factor` is in 1/32768. It and `v` must not both be -32768. */
INLINE vec16 scaled(vec16 v, vec16 factor) {
    EACH_LANE(vec16, (v.at[x] * factor.at[x] + 16384) >> 15);
}

INLINE vec16 load_differences(const int32_t *to, const int32_t *from) {
    EACH_LANE(vec16, saturate(to[x] - from[x]));
}

INLINE vec_pairs pair_up(vec16 a, vec16 b) {
    vec_pairs pairs = {a, b};
    return pairs;
}

INLINE vec16 every_other(const int16_t *from) { EACH_LANE(vec16, from[2 * x]); }
INLINE vec_pairs load_pairs(const int16_t *from) {
    return pair_up(every_other(from), every_other(from + 1));
}
INLINE vec32 load_sums(const int32_t *from) { EACH_LANE(vec32, from[x]); }
INLINE vec16 in_order(vec16 v) { return v; }
INLINE vec_pairs splat_pair(const int16_t *two) { return pair_up(splat(two[0]), splat(two[1])); }
INLINE vec32 splat_sum(int32_t v) { EACH_LANE(vec32, v); }

INLINE vec32 multiply_add(vec32 sums, vec_pairs a, vec_pairs b) {
    EACH_LANE(vec32, sums.at[x] + a.first.at[x] * b.first.at[x] + a.second.at[x] * b.second.at[x]);
}

INLINE vec16 narrow(vec32 sums) { EACH_LANE(vec16, saturate(sums.at[x] >> 10)); }
INLINE void store_sums(int32_t *to, vec32 sums) { memcpy(to, sums.at, sizeof sums.at); }

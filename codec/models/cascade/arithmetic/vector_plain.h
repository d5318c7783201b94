/* See vector.h. This version is for any other processor, and says what each operation means. */

#define WIDTH 8
#define TILE_VECTORS 2
#define store_loaded_sums store_sums

typedef struct { int16_t at[WIDTH]; } Shorts;
typedef struct { Shorts first, second; } Pairs;
typedef struct { int32_t at[WIDTH]; } Sums;

INLINE int16_t saturate(int32_t v) { return v < -32768 ? -32768 : v > 32767 ? 32767 : v; }

#define EACH_LANE(Type, value) \
    Type result; \
    for (int x = 0; x < WIDTH; x++) result.at[x] = value; \
    return result

INLINE Shorts load(const int16_t *from) { EACH_LANE(Shorts, from[x]); }
INLINE void store(int16_t *to, Shorts v) { memcpy(to, v.at, sizeof v.at); }
INLINE Shorts splat(int16_t v) { EACH_LANE(Shorts, v); }
INLINE Shorts add(Shorts a, Shorts b) { EACH_LANE(Shorts, saturate(a.at[x] + b.at[x])); }
INLINE Shorts subtract(Shorts a, Shorts b) { EACH_LANE(Shorts, saturate(a.at[x] - b.at[x])); }
INLINE Shorts least(Shorts a, Shorts b) { EACH_LANE(Shorts, a.at[x] < b.at[x] ? a.at[x] : b.at[x]); }
INLINE Shorts most(Shorts a, Shorts b) { EACH_LANE(Shorts, a.at[x] > b.at[x] ? a.at[x] : b.at[x]); }
INLINE Shorts quarter(Shorts v) { EACH_LANE(Shorts, v.at[x] >> 2); }
INLINE Shorts if_above(Shorts a, Shorts b, Shorts v) { EACH_LANE(Shorts, a.at[x] > b.at[x] ? v.at[x] : 0); }

/* `factor` is in 1/32768. It and `v` must not both be -32768. */
INLINE Shorts scaled(Shorts v, Shorts factor) { EACH_LANE(Shorts, (v.at[x] * factor.at[x] + 16384) >> 15); }

INLINE Shorts load_differences(const int32_t *to, const int32_t *from) {
    EACH_LANE(Shorts, saturate(to[x] - from[x]));
}

INLINE Pairs pair_up(Shorts a, Shorts b) {
    Pairs pairs = {a, b};
    return pairs;
}

INLINE Shorts every_other(const int16_t *from) { EACH_LANE(Shorts, from[2 * x]); }
INLINE Pairs load_pairs(const int16_t *from) { return pair_up(every_other(from), every_other(from + 1)); }
INLINE Sums load_sums(const int32_t *from) { EACH_LANE(Sums, from[x]); }
INLINE Shorts in_order(Shorts v) { return v; }
INLINE Pairs splat_pair(const int16_t *two) { return pair_up(splat(two[0]), splat(two[1])); }
INLINE Sums splat_sum(int32_t v) { EACH_LANE(Sums, v); }

INLINE Sums multiply_add(Sums sums, Pairs a, Pairs b) {
    EACH_LANE(Sums, sums.at[x] + a.first.at[x] * b.first.at[x] + a.second.at[x] * b.second.at[x]);
}

INLINE Shorts narrow(Sums sums) { EACH_LANE(Shorts, saturate(sums.at[x] >> 10)); }
INLINE void store_sums(int32_t *to, Sums sums) { memcpy(to, sums.at, sizeof sums.at); }

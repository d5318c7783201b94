/* What fills the networks' rows and what is made of them, each beside its adjoint.
 *
 * `lanes` is rounded up to whole vectors, so planes are read up to 16 sites further, which their
 * borders allow. Slopes are 0 there. A `factor` is in 1/32768. */
#pragma once
#include "vector.h"

#define KNEE 512
#define CEILING 4096
#define MARK_LIMIT 1408 /* the most that `compand` gives */

#define EACH_VECTOR for (ptrdiff_t x = 0; x < lanes; x += WIDTH)

/* Slope 1 up to 2 steps, 1/4 up to 16, then flat: strong edges cannot swamp the networks. */
static inline int16_t compand(int32_t v) {
    int32_t above = v < -CEILING ? -CEILING : v, outer = above > CEILING ? CEILING : above;
    int32_t near = outer < -KNEE ? -KNEE : outer, inner = near > KNEE ? KNEE : near;
    return (3 * inner + outer + 2) >> 2;
}

/* `inverses`, unless NULL, bring the differences to each site's own step. They are in 1/16384. */
INLINE void compand_differences(const int32_t *to, const int32_t *from, const int16_t *inverses,
                                int16_t *row, int lanes) {
    EACH_VECTOR {
        Shorts v = load_differences(to + x, from + x);
        if (inverses) v = scaled(twice(v), load(inverses + x));
        Shorts inner = within(v, KNEE);
        store(row + x, quarter(add(add(twice(inner), inner), add(within(v, CEILING), splat(2)))));
    }
}

INLINE void return_differences(int16_t *to, int16_t *from, const int16_t *inverses,
                               const int16_t *row, const int16_t *slopes, int16_t factor, int lanes) {
    EACH_VECTOR {
        Shorts size = magnitude(load(row + x));
        Shorts steepness = add(if_above(splat(KNEE + 1), size, splat(factor - factor / 4)),
                               if_above(splat(MARK_LIMIT), size, splat(factor / 4)));
        if (inverses) steepness = scaled(twice(steepness), load(inverses + x));
        Shorts slope = scaled(load(slopes + x), steepness);
        add_to(to + x, slope);
        add_to(from + x, negated(slope));
    }
}

INLINE void copy_marks(const int16_t *marks, int16_t *row, int lanes) {
    EACH_VECTOR store(row + x, load(marks + x));
}

INLINE void copy_magnitudes(const int16_t *marks, int16_t *row, int lanes) {
    EACH_VECTOR store(row + x, magnitude(load(marks + x)));
}

INLINE void return_marks(int16_t *marks, const int16_t *slopes, int16_t factor, int lanes) {
    EACH_VECTOR add_to(marks + x, scaled(load(slopes + x), splat(factor)));
}

/* A quarter of the sum of the 3x3 magnitudes. */
INLINE void sum_activity(const int16_t *marks, ptrdiff_t stride, int16_t *row, int lanes) {
    EACH_VECTOR {
        Shorts sum = splat(0);
        for (int down = -1; down <= 1; down++)
            for (int right = -1; right <= 1; right++)
                sum = add(sum, magnitude(load(marks + down * stride + right + x)));
        store(row + x, quarter(sum));
    }
}

INLINE void return_activity(int16_t *magnitudes, ptrdiff_t stride, const int16_t *slopes,
                            int16_t factor, int lanes) {
    for (int right = -1; right <= 1; right++)
        EACH_VECTOR {
            Shorts slope = scaled(load(slopes + x), splat(factor / 4));
            for (int down = -1; down <= 1; down++) add_to(magnitudes + down * stride + right + x, slope);
        }
}

/* How many pass `faint` in a block of at most 16 columns. Here `lanes` is not rounded up. */
INLINE int count_marks(const int16_t *marks, ptrdiff_t stride, int rows, int lanes, int16_t faint) {
    int16_t counts[16] = {0}, total = 0;
    EACH_VECTOR {
        Shorts count = splat(0), one = if_above(splat((int16_t)(lanes - x)), places(), splat(1));
        for (ptrdiff_t y = 0; y < rows; y++)
            count = add(count, if_above(magnitude(load(marks + y * stride + x)), splat(faint), one));
        store(counts + x, count);
    }
    for (int x = 0; x < 16; x++) total += counts[x];
    return total;
}

/* sums[x] = the sum of a[x] * b[x] over `count` pairs of rows, listed as a, b, a, b... */
INLINE void sum_products(int16_t **rows, int count, int32_t *sums, int lanes) {
    EACH_VECTOR {
        Sums total = splat_sum(0);
        int16_t **next = rows;
        for (int left = count; left > 1; left -= 2, next += 4)
            total = multiply_add(total, pair_up(load(next[0] + x), load(next[2] + x)),
                                 pair_up(load(next[1] + x), load(next[3] + x)));
        if (count & 1)
            total = multiply_add(total, pair_up(load(next[0] + x), splat(0)),
                                 pair_up(load(next[1] + x), splat(0)));
        store_sums(sums + x, total);
    }
}

/* Adds slope x row / 4096, with the row taken to be within 8192. No slope may be -32768. */
INLINE void add_products(int16_t *total, const int16_t *slopes, const int16_t *row, int lanes) {
    EACH_VECTOR add_to(total + x, twice(scaled(load(slopes + x), twice(twice(load(row + x))))));
}

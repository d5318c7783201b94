/* What fills the networks' rows and what is made of them, each beside its adjoint.
 *
 * A row's lanes are SEGMENTS stretches of SEGMENT neighbouring sites. A stretch may run past the
 * picture's edge, which the planes' borders allow; slopes are 0 there. A `factor` is in 1/32768. */
#pragma once
#include "vector.h"

#define SEGMENT 16
#define SEGMENTS (LANES / SEGMENT)
#define KNEE 512
#define CEILING 4096
#define MARK_LIMIT 1408 /* the most that `compand` gives */

typedef struct { ptrdiff_t at[SEGMENTS]; } Places; /* where each stretch starts in a plane */

#define EACH_VECTOR for (ptrdiff_t x = 0; x < LANES; x += WIDTH)
#define SITE (places.at[x / SEGMENT] + x % SEGMENT)

/* Slope 1 up to 2 steps, 1/4 up to 16, then flat: strong edges cannot swamp the networks. */
static inline int16_t compand(int32_t v) {
    int32_t above = v < -CEILING ? -CEILING : v, outer = above > CEILING ? CEILING : above;
    int32_t near = outer < -KNEE ? -KNEE : outer, inner = near > KNEE ? KNEE : near;
    return (3 * inner + outer + 2) >> 2;
}

INLINE Shorts companded(Shorts v) {
    Shorts inner = within(v, KNEE);
    return quarter(add(add(twice(inner), inner), add(within(v, CEILING), splat(2))));
}

/* `inverses`, unless NULL, bring the differences to each lane's own step. They are in 1/16384. */
INLINE void compand_differences(const int32_t *to, const int32_t *from, Places places,
                                const int16_t *inverses, int16_t *row) {
    if (!inverses) EACH_VECTOR store(row + x, companded(load_differences(to + SITE, from + SITE)));
    else EACH_VECTOR {
        Shorts v = load_differences(to + SITE, from + SITE);
        store(row + x, companded(scaled(twice(v), load(inverses + x))));
    }
}

/* Multiplies `slopes` by `factor`, and by the slope that `compand` has where it gave `row`. */
INLINE void return_companding(const int16_t *row, const int16_t *slopes, int16_t factor,
                              int16_t *passed) {
    EACH_VECTOR {
        Shorts size = mark_size(load(row + x));
        Shorts steepness = add(if_above(splat(KNEE + 1), size, splat(factor - factor / 4)),
                               if_above(splat(MARK_LIMIT), size, splat(factor / 4)));
        store(passed + x, scaled(load(slopes + x), steepness));
    }
}

INLINE void copy_marks(const int16_t *marks, Places places, int16_t *row) {
    EACH_VECTOR store(row + x, load(marks + SITE));
}

INLINE void copy_magnitudes(const int16_t *marks, Places places, int16_t *row) {
    EACH_VECTOR store(row + x, mark_size(load(marks + SITE)));
}

INLINE void return_marks(int16_t *marks, Places places, const int16_t *slopes, int16_t factor) {
    EACH_VECTOR add_to(marks + SITE, scaled(load(slopes + x), splat(factor)));
}

/* A quarter of the sum of the 3x3 magnitudes. */
INLINE void sum_activity(const int16_t *marks, Places places, ptrdiff_t stride, int16_t *row) {
    EACH_VECTOR {
        Shorts sum = splat(0);
        for (int down = -1; down <= 1; down++)
            for (int right = -1; right <= 1; right++)
                sum = add(sum, mark_size(load(marks + down * stride + right + SITE)));
        store(row + x, quarter(sum));
    }
}

INLINE void return_activity(int16_t *magnitudes, Places places, ptrdiff_t stride,
                            const int16_t *slopes, int16_t factor) {
    for (int right = -1; right <= 1; right++)
        EACH_VECTOR {
            Shorts slope = scaled(load(slopes + x), splat(factor / 4));
            for (int down = -1; down <= 1; down++)
                add_to(magnitudes + down * stride + right + SITE, slope);
        }
}

/* Repeats each lane of the first half of each stretch, which then holds a coarser scale's sites. */
INLINE void double_lanes(int16_t *row) {
    for (ptrdiff_t start = 0; start < LANES; start += SEGMENT) {
        int16_t half[SEGMENT / 2];
        memcpy(half, row + start, sizeof half);
        for (int x = 0; x < SEGMENT / 2; x++) row[start + 2 * x] = row[start + 2 * x + 1] = half[x];
    }
}

/* How many pass `faint` in a block of at most SEGMENT columns. */
INLINE int count_marks(const int16_t *marks, ptrdiff_t stride, int rows, int columns, int16_t faint) {
    int16_t counts[SEGMENT] = {0}, total = 0;
    for (ptrdiff_t x = 0; x < columns; x += WIDTH) {
        Shorts count = splat(0), one = if_above(splat((int16_t)(columns - x)), places(), splat(1));
        for (ptrdiff_t y = 0; y < rows; y++)
            count = add(count, if_above(mark_size(load(marks + y * stride + x)), splat(faint), one));
        store(counts + x, count);
    }
    for (int x = 0; x < SEGMENT; x++) total += counts[x];
    return total;
}

/* sums[x] = the sum of a[x] * b[x] over `count` pairs of rows, listed as a, b, a, b... */
INLINE void sum_products(int16_t **rows, int count, int32_t *sums) {
    static const int16_t zeros[LANES] = {0};
    for (ptrdiff_t first = 0; first < LANES; first += TILE_VECTORS * WIDTH) {
        Sums totals[TILE_VECTORS];
        for (int v = 0; v < TILE_VECTORS; v++) totals[v] = splat_sum(0);
        for (int done = 0; done < count; done += 2) {
            int16_t **next = rows + 2 * done;
            const int16_t *a = next[0], *b = next[1];
            const int16_t *c = done + 1 < count ? next[2] : zeros, *d = done + 1 < count ? next[3] : zeros;
            for (ptrdiff_t v = 0, x = first; v < TILE_VECTORS; v++, x += WIDTH)
                totals[v] = multiply_add(totals[v], pair_up(load(a + x), load(c + x)),
                                         pair_up(load(b + x), load(d + x)));
        }
        for (int v = 0; v < TILE_VECTORS; v++) store_sums(sums + first + v * WIDTH, totals[v]);
    }
}

/* Adds slope x row / 4096, with the row taken to be within 8192. No slope may be -32768. */
INLINE void add_products(int16_t *total, const int16_t *slopes, const int16_t *row) {
    EACH_VECTOR add_to(total + x, twice(scaled(load(slopes + x), twice(twice(load(row + x))))));
}

/* Half that, as the slope along a difference: it goes to the `far` site, and off the `centre`. */
INLINE void add_flows(int16_t *far, Places places, int16_t *centre, const int16_t *slopes,
                      const int16_t *row) {
    EACH_VECTOR {
        Shorts flow = scaled(load(slopes + x), twice(twice(load(row + x))));
        add_to(far + SITE, flow);
        store(centre + x, subtract(load(centre + x), flow));
    }
}

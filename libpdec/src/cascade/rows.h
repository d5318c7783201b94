/* What fills the networks' rows, and what is made of them.
 *
 * A row's lanes are SEGMENTS segments of BLOCK neighbouring sites. A segment may run past the
 * picture's edge, which the planes' borders allow. An `offset` leads from a site to the one that
 * is read. A `factor` is in 1/32768. */
#pragma once
#include "cascade/grid.h"
#include "cascade/vectors/vector.h"

/* Compilers' own `memcpy` moves half a vector at a time, and a whole one that is then loaded has to
 * wait for those stores to finish. `bytes` is a multiple of a vector's. */
INLINE void copy_vectors(void *to, const void *from, size_t bytes) {
    for (size_t x = 0; x < bytes / 2; x += WIDTH)
        store((int16_t *)to + x, load((const int16_t *)from + x));
}

/* Where each segment starts in a plane. */
typedef struct segment_starts {
    ptrdiff_t at[SEGMENTS];
} segment_starts;

#define EACH_VECTOR for (ptrdiff_t x = 0; x < LANES; x += WIDTH)
#define SITE (starts.at[x / BLOCK] + x % BLOCK)

INLINE vec16 companded(vec16 v) {
    vec16 inner = within(v, KNEE);
    return add(inner, quarter(add(subtract(within(v, CEILING), inner), splat(2))));
}

/* `inverses`, unless NULL, bring the differences to each lane's own step. They are in 1/16384. */
INLINE void compand_differences(const int32_t *state, ptrdiff_t offset, segment_starts starts,
                                const int16_t *inverses, int16_t *row) {
    const int32_t *other = state + offset;
    if (!inverses) {
        EACH_VECTOR store(row + x, companded(load_differences(other + SITE, state + SITE)));
        return;
    }
    EACH_VECTOR {
        vec16 v = load_differences(other + SITE, state + SITE);
        store(row + x, companded(scaled(twice(v), load(inverses + x))));
    }
}

/* Multiplies `slopes` by `factor`, and by the slope that `compand` has where it gave `row`. */
INLINE void return_companding(const int16_t *row, const int16_t *slopes, int16_t factor,
                              int16_t *passed) {
    EACH_VECTOR {
        vec16 size = mark_size(load(row + x));
        vec16 steepness =
            add(if_above(splat(KNEE + 1), size, splat((int16_t)(factor - factor / 4))),
                if_above(splat(MARK_LIMIT), size, splat((int16_t)(factor / 4))));
        store(passed + x, scaled(load(slopes + x), steepness));
    }
}

INLINE void copy_marks(const int16_t *marks, segment_starts starts, int16_t *row) {
    EACH_VECTOR store(row + x, load(marks + SITE));
}

INLINE void copy_magnitudes(const int16_t *marks, segment_starts starts, int16_t *row) {
    EACH_VECTOR store(row + x, mark_size(load(marks + SITE)));
}

/* A quarter of the sum of the 3x3 magnitudes. */
INLINE void sum_activity(const int16_t *marks, segment_starts starts, ptrdiff_t stride,
                         int16_t *row) {
    EACH_VECTOR {
        vec16 sum = splat(0);
        for (int down = -1; down <= 1; down++)
            for (int right = -1; right <= 1; right++)
                sum = add(sum, mark_size(load(marks + SITE + down * stride + right)));
        store(row + x, quarter(sum));
    }
}

/* Repeats each lane of the first half of each segment, which then holds a coarser scale's sites. */
INLINE void double_lanes(int16_t *row) {
    for (ptrdiff_t start = 0; start < LANES; start += BLOCK) {
        int16_t half[BLOCK / 2];
        memcpy(half, row + start, sizeof half);
        for (int x = 0; x < BLOCK / 2; x++) row[start + 2 * x] = row[start + 2 * x + 1] = half[x];
    }
}

/* How many pass `faint` in a block of at most BLOCK columns. */
INLINE int count_marks(const int16_t *marks, ptrdiff_t stride, ptrdiff_t rows, ptrdiff_t columns,
                       int16_t faint) {
    int16_t counts[BLOCK] = {0};
    int total = 0;
    for (ptrdiff_t x = 0; x < columns; x += WIDTH) {
        vec16 count = splat(0),
              one = if_above(splat((int16_t)(columns - x)), lane_numbers(), splat(1));
        for (ptrdiff_t y = 0; y < rows; y++)
            count =
                add(count, if_above(mark_size(load(marks + y * stride + x)), splat(faint), one));
        store(counts + x, count);
    }
    for (int x = 0; x < BLOCK; x++) total += counts[x];
    return total;
}

/* sums[x] = the sum of a[x] * b[x] over `count` pairs of rows, listed as a, b, a, b... */
INLINE void sum_products(int16_t *const *rows, int count, int32_t *sums) {
    static const int16_t zeros[LANES] = {0};
    for (ptrdiff_t first = 0; first < LANES; first += TILE_VECTORS * WIDTH) {
        vec32 totals[TILE_VECTORS];
        for (int v = 0; v < TILE_VECTORS; v++) totals[v] = splat_sum(0);
        for (ptrdiff_t done = 0; done < count; done += 2) {
            int16_t *const *next = rows + 2 * done;
            const int16_t *a = next[0], *b = next[1];
            const int16_t *c = done + 1 < count ? next[2] : zeros,
                          *d = done + 1 < count ? next[3] : zeros;
            for (ptrdiff_t v = 0, x = first; v < TILE_VECTORS; v++, x += WIDTH)
                totals[v] = multiply_add(totals[v], pair_up(load(a + x), load(c + x)),
                                         pair_up(load(b + x), load(d + x)));
        }
        for (int v = 0; v < TILE_VECTORS; v++) store_sums(sums + first + v * WIDTH, totals[v]);
    }
}

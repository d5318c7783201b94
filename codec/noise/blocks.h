/* The innermost loops over 8x8 blocks of floats. Left to itself the compiler unrolls loops this
   short before it vectorises them, and they run several times slower. */

#include "noise/lanes.h"

#define LESSER(a, b) ((a) < (b) ? (a) : (b))

/* product = left x right; the rows of `right` are `stride` apart. */
static inline void multiply(
    const float *left, const float *right, ptrdiff_t stride, float *product
) {
    for (int column = 0; column < 8; column += LANES) {
        Lanes rows[8];
        for (int k = 0; k < 8; k++) rows[k] = AT(right + k * stride + column);
        for (int row = 0; row < 8; row++) {
            Lanes total = left[8 * row] * rows[0];
            for (int k = 1; k < 8; k++) total += left[8 * row + k] * rows[k];
            AT(product + 8 * row + column) = total;
        }
    }
}

/* Two blocks become their orthonormal sum and difference; doing it again undoes it. */
static inline void butterfly(float *first, float *second) {
    for (int k = 0; k < 64; k += LANES) {
        Lanes a = 0.70710678f * AT(first + k), b = 0.70710678f * AT(second + k);
        AT(first + k) = a + b;
        AT(second + k) = a - b;
    }
}

/* sums += window * block, and weights += window, in planes whose rows are `stride` apart. */
static inline void add_block(
    const float *block, const float *window, float *sums, float *weights, ptrdiff_t stride
) {
    for (int row = 0; row < 8; row++) {
        for (int column = 0; column < 8; column += LANES) {
            Lanes weight = AT(window + 8 * row + column);
            AT(sums + row * stride + column) += weight * AT(block + 8 * row + column);
            AT(weights + row * stride + column) += weight;
        }
    }
}

/* The squared distances from `reference` to the 32 blocks that start at first[0..31].
   Returns the least. */
static inline float compare_row(
    const float *reference, const float *first, ptrdiff_t stride, float *distances
) {
    Lanes totals[32 / LANES] = {0};
    for (int row = 0; row < 8; row++, reference += stride, first += stride) {
        for (int column = 0; column < 8; column++) {
            for (int k = 0; k < 32 / LANES; k++) {
                Lanes difference = AT(first + column + k * LANES) - reference[column];
                totals[k] += difference * difference;
            }
        }
    }
    for (int k = 0; k < 32 / LANES; k++) AT(distances + k * LANES) = totals[k];
    float least[8];
    for (int k = 0; k < 8; k++)
        least[k] = LESSER(LESSER(distances[k], distances[k + 8]),
                          LESSER(distances[k + 16], distances[k + 24]));
    for (int k = 1; k < 8; k++) least[0] = LESSER(least[0], least[k]);
    return least[0];
}

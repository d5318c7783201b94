/* The innermost loops of a network's layers.

   A 3x3 convolution is Winograd's F(4x4, 3x3), as in Lavin and Gray (2016): 6x6 inputs are
   transformed, each of the 36 meets a matrix of its own, and the products give 4x4 outputs. That
   takes a quarter of the multiplications. */

#include "noise/lanes.h"

#define RUN 6

/* results = inputs x weights + bias, for RUN rows. `outputs` is a multiple of 16. */
static inline void multiply_run(
    const float *inputs, ptrdiff_t depth, const float *weights, const float *bias,
    ptrdiff_t outputs, float *results
) {
    for (ptrdiff_t first = 0; first < outputs; first += 2 * LANES) {
        const float *weight = weights + first;
        Lanes low[RUN], high[RUN];
        for (int row = 0; row < RUN; row++) {
            low[row] = AT(bias + first);
            high[row] = AT(bias + first + LANES);
        }
        for (ptrdiff_t k = 0; k < depth; k++, weight += outputs) {
            Lanes low_weight = AT(weight), high_weight = AT(weight + LANES);
            for (int row = 0; row < RUN; row++) {
                low[row] += inputs[row * depth + k] * low_weight;
                high[row] += inputs[row * depth + k] * high_weight;
            }
        }
        for (int row = 0; row < RUN; row++) {
            AT(results + row * outputs + first) = low[row];
            AT(results + row * outputs + first + LANES) = high[row];
        }
    }
}

static inline void spread_six(const float *from, ptrdiff_t gap, float *to, ptrdiff_t to_gap) {
    Lanes a = AT(from), b = AT(from + gap), c = AT(from + 2 * gap), d = AT(from + 3 * gap),
          e = AT(from + 4 * gap), f = AT(from + 5 * gap);
    AT(to) = 4.f * a - 5.f * c + e;
    AT(to + to_gap) = (e - 4.f * c) + (d - 4.f * b);
    AT(to + 2 * to_gap) = (e - 4.f * c) - (d - 4.f * b);
    AT(to + 3 * to_gap) = (e - c) + 2.f * (d - b);
    AT(to + 4 * to_gap) = (e - c) - 2.f * (d - b);
    AT(to + 5 * to_gap) = 4.f * b - 5.f * d + f;
}

static inline void gather_four(const float *from, ptrdiff_t gap, float *to, ptrdiff_t to_gap) {
    Lanes b = AT(from + gap), c = AT(from + 2 * gap), d = AT(from + 3 * gap),
          e = AT(from + 4 * gap);
    AT(to) = AT(from) + (b + c) + (d + e);
    AT(to + to_gap) = (b - c) + 2.f * (d - e);
    AT(to + 2 * to_gap) = (b + c) + 4.f * (d + e);
    AT(to + 3 * to_gap) = (b - c) + 8.f * (d - e) + AT(from + 5 * gap);
}

/* 6x6 pixels, whose rows are `stride` apart, become 36 terms, `gap` apart. `depth`, the number of
   features in either, is a multiple of 8. */
static inline void spread_tile(
    const float *pixels, ptrdiff_t stride, ptrdiff_t depth, float *terms, ptrdiff_t gap
) {
    float half[36 * LANES];
    for (ptrdiff_t k = 0; k < depth; k += LANES) {
        for (int row = 0; row < 6; row++)
            spread_six(pixels + row * stride + k, depth, half + 6 * row * LANES, LANES);
        for (int column = 0; column < 6; column++)
            spread_six(half + column * LANES, 6 * LANES, terms + column * gap + k, 6 * gap);
    }
}

/* 36 terms become 4x4 pixels. */
static inline void gather_tile(
    const float *terms, ptrdiff_t gap, ptrdiff_t depth, float *pixels, ptrdiff_t stride
) {
    float half[24 * LANES];
    for (ptrdiff_t k = 0; k < depth; k += LANES) {
        for (int column = 0; column < 6; column++)
            gather_four(terms + column * gap + k, 6 * gap, half + column * LANES, 6 * LANES);
        for (int row = 0; row < 4; row++)
            gather_four(half + 6 * row * LANES, LANES, pixels + row * stride + k, depth);
    }
}

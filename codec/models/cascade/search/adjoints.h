/* The adjoints of libpdec's cascade/rows.h and network.h. Gradients are 0 in lanes that lie outside
 * the picture. A `factor` is in 1/32768. */
#pragma once
#include "cascade/network.h"

INLINE void return_marks(int16_t *marks, segment_starts starts, const int16_t *gradients,
                         int16_t factor) {
    EACH_VECTOR add_to(marks + SITE, scaled(load(gradients + x), splat(factor)));
}

INLINE void return_activity(int16_t *magnitudes, segment_starts starts, ptrdiff_t stride,
                            const int16_t *gradients, int16_t factor) {
    for (int right = -1; right <= 1; right++) EACH_VECTOR {
            vec16 gradient = scaled(load(gradients + x), splat((int16_t)(factor / 4)));
            for (int down = -1; down <= 1; down++)
                add_to(magnitudes + down * stride + right + SITE, gradient);
        }
}

/* Adds gradient x row / 4096, with the row taken to be within 8192. No gradient may be -32768. */
INLINE void add_products(int16_t *total, const int16_t *gradients, const int16_t *row) {
    EACH_VECTOR add_to(total + x, twice(scaled(load(gradients + x), twice(twice(load(row + x))))));
}

/* Half that, as the gradient along a difference: it goes to the `far` site, and off the `centre`.
 */
INLINE void add_flows(int16_t *far, segment_starts starts, int16_t *centre,
                      const int16_t *gradients, const int16_t *row) {
    EACH_VECTOR {
        vec16 flow = scaled(load(gradients + x), twice(twice(load(row + x))));
        add_to(far + SITE, flow);
        store(centre + x, subtract(load(centre + x), flow));
    }
}

static inline void pass_gates(int16_t *gradients, const int16_t *gates, int rows) {
    for (ptrdiff_t x = 0; x < rows * LANES; x += WIDTH) {
        vec16 gradient = load(gradients + x), gate = load(gates + x), zero = splat(0);
        store(gradients + x,
              subtract(if_above(gate, zero, gradient), if_above(zero, gate, gradient)));
    }
}

/* For training: adds input x gradient, summed over the sites, to each of a layer's parameters. */
static inline void learn_layer(const dense_layer *layer, const int16_t *in,
                               const int16_t *gradients, float *learned) {
    const int inputs = layer->inputs, outputs = layer->outputs;
    int32_t turned[LANES / 2][WIDTH], totals[WIDTH];
    for (ptrdiff_t o = 0; o < outputs; o++) {
        int32_t total = 0;
        for (ptrdiff_t x = 0; x < LANES; x++) total += gradients[o * LANES + x];
        learned[inputs * outputs + o] += 256.0f * total;
    }
    for (ptrdiff_t o = 0; o < outputs; o += WIDTH) {
        const ptrdiff_t count = outputs - o < WIDTH ? outputs - o : WIDTH;
        for (ptrdiff_t k = 0; k < WIDTH; k++)
            for (ptrdiff_t x = 0; x < LANES / 2; x++)
                memcpy(&turned[x][k], gradients + (o + (k < count ? k : 0)) * LANES + 2 * x, 4);
        for (ptrdiff_t i = 0; i < inputs; i += 4) {
            vec32 sums[4] = {splat_sum(0), splat_sum(0), splat_sum(0), splat_sum(0)};
            for (ptrdiff_t x = 0; x < LANES / 2; x++) {
                vec_pairs two = load_pairs((const int16_t *)turned[x]);
                for (int k = 0; k < 4; k++)
                    sums[k] = multiply_add(sums[k], two, splat_pair(in + (i + k) * LANES + 2 * x));
            }
            for (int k = 0; k < 4; k++) {
                store_loaded_sums(totals, sums[k]);
                float *row = learned + (i + k) * outputs + o;
                for (ptrdiff_t half = 0; half < count; half += 8)
                    for (int n = 0; n < 8; n++) row[half + n] += totals[half + n];
            }
        }
    }
}

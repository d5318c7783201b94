/* The layers of the networks. `lanes` is rounded up to a multiple of 16. */
#pragma once
#include "vector.h"

#define WIDEST 64 /* the most units in a layer */

typedef struct {
    const int16_t *weights; /* [inputs][outputs], 10 fractional bits */
    const int16_t *biases;  /* 8 fractional bits, as the activations have; 8 more can be read */
    const int16_t *paired;  /* the weights as [inputs / 2][outputs][2] */
    int inputs, outputs;    /* multiples of 8 */
    int folded, rectified;  /* outputs below `folded` take |v|, others below `rectified` max(v, 0) */
} Layer;

typedef Pairs Column[TILE_VECTORS]; /* two rows, for 16 sites */
typedef Sums Tile[TILE_OUTPUTS][TILE_VECTORS];

INLINE void pair_rows(const int16_t *rows, int count, Column *columns) {
    for (ptrdiff_t i = 0; i < count / 2; i++, rows += 2 * LANES)
        for (int v = 0; v < TILE_VECTORS; v++)
            columns[i][v] = pair_up(load(rows + v * WIDTH), load(rows + LANES + v * WIDTH));
}

/* Adds `count` rows, each times its weight. Two rows' weights for an output lie side by side. */
INLINE void weigh(Tile sums, Column *columns, int count, const int16_t *weights,
                  ptrdiff_t between_pairs, ptrdiff_t between_outputs) {
    Column *end = columns + count / 2;
    do {
        for (int turn = 0; turn < 4; turn++, columns++, weights += between_pairs)
            for (int k = 0; k < TILE_OUTPUTS; k++) {
                Pairs two = splat_pair(weights + k * between_outputs);
                for (int v = 0; v < TILE_VECTORS; v++)
                    sums[k][v] = multiply_add(sums[k][v], (*columns)[v], two);
            }
    } while (columns != end);
}

#define EACH_OF_TILE for (int k = 0; k < TILE_OUTPUTS; k++) for (int v = 0; v < TILE_VECTORS; v++)

/* `gates`, unless NULL, receives numbers whose sign is each activation's slope. */
static inline void dense_rows(const Layer *layer, const int16_t *in, int16_t *out, int16_t *gates,
                              int lanes) {
    const Layer l = *layer;
    int32_t starts[WIDEST];
    Column columns[WIDEST / 2];
    for (ptrdiff_t o = 0; o < l.outputs; o += 8)
        for (int k = 0; k < 8; k++) starts[o + k] = l.biases[o + k] * 1024 + 512;
    for (ptrdiff_t x = 0; x < lanes; x += 16) {
        pair_rows(in + x, l.inputs, columns);
        for (ptrdiff_t o = 0; o < l.outputs; o += TILE_OUTPUTS) {
            Tile sums;
            Shorts units[TILE_OUTPUTS][TILE_VECTORS];
            EACH_OF_TILE sums[k][v] = splat_sum(starts[o + k]);
            weigh(sums, columns, l.inputs, l.paired + 2 * o, 2 * l.outputs, 2);
            EACH_OF_TILE units[k][v] = narrow(sums[k][v]);
            if (o >= l.folded && o < l.rectified) EACH_OF_TILE units[k][v] = most(units[k][v], splat(0));
            if (gates) EACH_OF_TILE store(gates + (o + k) * LANES + x + v * WIDTH, units[k][v]);
            if (o < l.folded) EACH_OF_TILE units[k][v] = magnitude(units[k][v]);
            EACH_OF_TILE store(out + (o + k) * LANES + x + v * WIDTH, units[k][v]);
        }
    }
}

/* For one site, with the outputs side by side in the lanes. `out` has room for WIDEST. */
INLINE void dense_site(const Layer *layer, const int16_t *in, int16_t *out) {
    static const int16_t bias_and_half[2] = {1024, 512};
    const Layer l = *layer;
    for (ptrdiff_t o = 0; o < l.outputs; o += WIDTH) {
        const int16_t *weights = l.weights + o;
        Sums sums = multiply_add(splat_sum(0), pair_up(load(l.biases + o), splat(1)),
                                 splat_pair(bias_and_half));
        for (ptrdiff_t i = 0; i < l.inputs; i += 8)
            for (int k = 0; k < 8; k += 2, weights += 2 * l.outputs)
                sums = multiply_add(sums, pair_up(load(weights), load(weights + l.outputs)),
                                    splat_pair(in + i + k));
        Shorts units = narrow(sums);
        if (l.rectified)
            units = most(units, if_above(splat((int16_t)(l.folded - o)), places(), negated(units)));
        store(out + o, units);
    }
}

static inline void pass_gates(int16_t *slopes, const int16_t *gates, int rows, int lanes) {
    for (ptrdiff_t row = 0; row < rows * LANES; row += LANES)
        for (ptrdiff_t x = row; x < row + lanes; x += WIDTH) {
            Shorts slope = load(slopes + x), gate = load(gates + x), zero = splat(0);
            store(slopes + x, subtract(if_above(gate, zero, slope), if_above(zero, gate, slope)));
        }
}

/* For training: adds input x slope, summed over the sites, to each of a layer's parameters. */
static inline void learn_layer(const Layer *layer, const int16_t *in, const int16_t *slopes,
                               int lanes, float *learned) {
    const int inputs = layer->inputs, outputs = layer->outputs, sites = (lanes + 7) / 8 * 8;
    Column columns[LANES / 2];
    int16_t turned[LANES * LANES];
    int32_t totals[16];
    for (ptrdiff_t o = 0; o < outputs; o++) {
        int32_t total = 0;
        for (ptrdiff_t x = 0; x < sites; x++) total += turned[x * LANES + o] = slopes[o * LANES + x];
        learned[inputs * outputs + o] += 256.0f * total;
    }
    for (ptrdiff_t x = 0; outputs % 16 && x < sites; x++) memset(turned + x * LANES + outputs, 0, 16);
    for (ptrdiff_t o = 0; o < outputs; o += 16) {
        pair_rows(turned + o, sites, columns);
        for (ptrdiff_t i = 0; i < inputs; i += TILE_OUTPUTS) {
            Tile sums;
            EACH_OF_TILE sums[k][v] = splat_sum(0);
            weigh(sums, columns, sites, in + i * LANES, 2, LANES);
            for (int k = 0; k < TILE_OUTPUTS; k++) {
                for (int v = 0; v < TILE_VECTORS; v++) store_sums(totals + v * WIDTH, sums[k][v]);
                for (int half = 0; half < 16 && o + half < outputs; half += 8)
                    for (int n = 0; n < 8; n++) learned[(i + k) * outputs + o + half + n] += totals[half + n];
            }
        }
    }
}

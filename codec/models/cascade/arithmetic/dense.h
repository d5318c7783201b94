/* The layers of the networks, over rows that hold one number for each of LANES sites. */
#pragma once
#include "vector.h"

#define WIDEST 64 /* the most units in a layer */
#define VECTORS (LANES / WIDTH)

typedef struct {
    int16_t weights[2]; /* of two neighbouring inputs, with 10 fractional bits */
    int32_t place;      /* of those inputs among the paired rows, in bytes */
} Term;

/* Most weights of a trained set are 0, so a layer lists only the pairs that are not. */
typedef struct {
    int inputs, outputs;   /* the first is even */
    int folded, rectified; /* outputs below `folded` take |v|, others below `rectified` max(v, 0) */
    uint64_t wanted, used; /* a bit for each output that is worked out, and each input that is read */
    int32_t starts[WIDEST];
    int16_t counts[WIDEST];
    Term terms[WIDEST * WIDEST / 2];
} Layer;

/* `biases` have 8 fractional bits, as the activations do, and may be NULL. */
static inline void list_terms(Layer *layer, const int16_t *weights, ptrdiff_t between_inputs,
                              ptrdiff_t between_outputs, const int16_t *biases) {
    Term *next = layer->terms;
    layer->used = 0;
    for (ptrdiff_t o = 0; o < layer->outputs; o++) {
        const Term *first = next;
        for (ptrdiff_t i = 0; i < layer->inputs && layer->wanted >> o & 1; i += 2) {
            const int16_t *two = weights + o * between_outputs + i * between_inputs;
            Term term = {{two[0], two[between_inputs]}, (int32_t)(i / 2 * VECTORS * sizeof(Pairs))};
            const uint64_t counts = (two[0] | two[between_inputs]) != 0;
            *next = term;
            next += counts;
            layer->used |= 3 * counts << i;
        }
        layer->counts[o] = (int16_t)(next - first);
        layer->starts[o] = (biases ? biases[o] * 1024 : 0) + 512;
    }
}

#define EACH_OF_TILE for (int v = 0; v < TILE_VECTORS; v++)

/* `gates`, unless NULL, receives numbers whose sign is each activation's slope. */
static inline void dense_rows(const Layer *layer, const int16_t *in, int16_t *out, int16_t *gates) {
    const int inputs = layer->inputs, outputs = layer->outputs;
    const int folded = layer->folded, rectified = layer->rectified;
    const uint64_t wanted = layer->wanted, used = layer->used;
    Pairs paired[WIDEST / 2][VECTORS];
    for (ptrdiff_t i = 0; i < inputs / 2; i++, in += 2 * LANES)
        for (int v = 0; v < VECTORS && used >> 2 * i & 1; v++)
            paired[i][v] = pair_up(load(in + v * WIDTH), load(in + LANES + v * WIDTH));
    for (ptrdiff_t first = 0; first < VECTORS; first += TILE_VECTORS) {
        const Term *term = layer->terms;
        for (ptrdiff_t o = 0, x = first * WIDTH; o < outputs; o++, x += LANES) {
            if (!(wanted >> o & 1)) continue;
            Sums sums[TILE_VECTORS];
            Shorts units[TILE_VECTORS];
            EACH_OF_TILE sums[v] = splat_sum(layer->starts[o]);
            for (const Term *end = term + layer->counts[o]; term != end; term++) {
                const Pairs *two = (const Pairs *)((const char *)(paired[0] + first) + term->place);
                Pairs weights = splat_pair(term->weights);
                EACH_OF_TILE sums[v] = multiply_add(sums[v], two[v], weights);
            }
            EACH_OF_TILE units[v] = narrow(sums[v]);
            if (o >= folded && o < rectified) EACH_OF_TILE units[v] = most(units[v], splat(0));
            if (gates) EACH_OF_TILE store(gates + x + v * WIDTH, units[v]);
            if (o < folded) EACH_OF_TILE units[v] = magnitude(units[v]);
            EACH_OF_TILE store(out + x + v * WIDTH, units[v]);
        }
    }
}

static inline void pass_gates(int16_t *slopes, const int16_t *gates, int rows) {
    for (ptrdiff_t x = 0; x < rows * LANES; x += WIDTH) {
        Shorts slope = load(slopes + x), gate = load(gates + x), zero = splat(0);
        store(slopes + x, subtract(if_above(gate, zero, slope), if_above(zero, gate, slope)));
    }
}

/* The same layer for one site, with the outputs side by side in the lanes. */
typedef struct {
    int32_t starts[WIDEST];
    int16_t weights[WIDEST / WIDTH][WIDEST / 2][2 * WIDTH];
} SiteLayer;

static inline void spread_terms(const Layer *layer, SiteLayer *site) {
    const Term *term = layer->terms;
    memset(site, 0, sizeof *site);
    for (int o = 0; o < layer->outputs; o++) {
        site->starts[o] = layer->starts[o];
        for (const Term *end = term + layer->counts[o]; term != end; term++) {
            int16_t *row = site->weights[o / WIDTH][term->place / (VECTORS * sizeof(Pairs))];
            memcpy(row + 2 * (o % WIDTH), term->weights, sizeof term->weights);
        }
    }
}

/* `out` has room for WIDEST. */
INLINE void dense_site(const Layer *layer, const SiteLayer *site, const int16_t *in, int16_t *out) {
    const int pairs = layer->inputs / 2;
    for (ptrdiff_t o = 0; o < layer->outputs; o += WIDTH) {
        Sums sums = load_sums(site->starts + o);
        for (ptrdiff_t i = 0; i < pairs; i++)
            sums = multiply_add(sums, load_pairs(site->weights[o / WIDTH][i]), splat_pair(in + 2 * i));
        Shorts units = in_order(narrow(sums));
        if (layer->rectified)
            units = most(units, if_above(splat((int16_t)(layer->folded - o)), places(), negated(units)));
        store(out + o, units);
    }
}

/* For training: adds input x slope, summed over the sites, to each of a layer's parameters. */
static inline void learn_layer(const Layer *layer, const int16_t *in, const int16_t *slopes,
                               float *learned) {
    const int inputs = layer->inputs, outputs = layer->outputs;
    int32_t turned[LANES / 2][WIDTH], totals[WIDTH];
    for (ptrdiff_t o = 0; o < outputs; o++) {
        int32_t total = 0;
        for (ptrdiff_t x = 0; x < LANES; x++) total += slopes[o * LANES + x];
        learned[inputs * outputs + o] += 256.0f * total;
    }
    for (ptrdiff_t o = 0; o < outputs; o += WIDTH) {
        const ptrdiff_t count = outputs - o < WIDTH ? outputs - o : WIDTH;
        for (ptrdiff_t k = 0; k < WIDTH; k++)
            for (ptrdiff_t x = 0; x < LANES / 2; x++)
                memcpy(&turned[x][k], slopes + (o + (k < count ? k : 0)) * LANES + 2 * x, 4);
        for (ptrdiff_t i = 0; i < inputs; i += 4) {
            Sums sums[4] = {splat_sum(0), splat_sum(0), splat_sum(0), splat_sum(0)};
            for (ptrdiff_t x = 0; x < LANES / 2; x++) {
                Pairs two = load_pairs((const int16_t *)turned[x]);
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

/* "Networks": three layers of integers, over rows that hold a number for each of LANES sites. */
#pragma once
#include "cascade/rows.h"
#include "cascade/tables.h"

enum { VECTORS = LANES / WIDTH, LAYER_ROOM = WIDEST * LANES, CACHE_LINE = 64 };

#define EACH_OF_TILE for (ptrdiff_t v = 0; v < TILE_VECTORS; v++)

/* `gates`, unless NULL, receives numbers whose sign is each activation's slope. */
static inline void dense_rows(const dense_layer *layer, const int16_t *in, int16_t *out,
                              int16_t *gates) {
    const int inputs = layer->inputs, outputs = layer->outputs;
    const int folded = layer->folded, rectified = layer->rectified;
    const uint64_t wanted = layer->wanted, used = layer->used;
    vec_pairs paired[WIDEST / 2][VECTORS];
    _Static_assert(sizeof paired[0] == PAIR_BYTES, "a term's place must lead to its pair");
    for (ptrdiff_t i = 0; i < inputs / 2; i++, in += 2 * LANES)
        for (ptrdiff_t v = 0; v < VECTORS && used >> 2 * i & 1; v++)
            paired[i][v] = pair_up(load(in + v * WIDTH), load(in + LANES + v * WIDTH));
    for (ptrdiff_t first = 0; first < VECTORS; first += TILE_VECTORS) {
        const layer_term *term = layer->terms;
        const char *pairs = (const char *)paired + first * (ptrdiff_t)sizeof(vec_pairs);
        for (ptrdiff_t o = 0, x = first * WIDTH; o < outputs; o++, x += LANES) {
            if (!(wanted >> o & 1)) continue;
            vec32 sums[TILE_VECTORS];
            vec16 units[TILE_VECTORS];
            EACH_OF_TILE sums[v] = splat_sum(layer->starts[o]);
            for (const layer_term *end = term + layer->counts[o]; term != end; term++) {
                const vec_pairs *two = (const vec_pairs *)(pairs + term->place);
                vec_pairs weights = splat_pair(term->weights);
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

/* The same layer for one site, with the outputs side by side in the lanes. */
typedef struct site_layer {
    int16_t weights[WIDEST / WIDTH][WIDEST / 2][2 * WIDTH];
} site_layer;

static inline void spread_terms(const dense_layer *layer, site_layer *site) {
    const layer_term *term = layer->terms;
    memset(site, 0, sizeof *site);
    for (ptrdiff_t o = 0; o < layer->outputs; o++) {
        for (const layer_term *end = term + layer->counts[o]; term != end; term++) {
            int16_t *row = site->weights[o / WIDTH][term->place / PAIR_BYTES];
            memcpy(row + 2 * (o % WIDTH), term->weights, sizeof term->weights);
        }
    }
}

/* `out` has room for WIDEST. */
INLINE void dense_site(const dense_layer *layer, const site_layer *site, const int16_t *in,
                       int16_t *out) {
    const int pairs = layer->inputs / 2;
    for (ptrdiff_t o = 0; o < layer->outputs; o += WIDTH) {
        vec32 sums = load_sums(layer->starts + o);
        for (ptrdiff_t i = 0; i < pairs; i++)
            sums =
                multiply_add(sums, load_pairs(site->weights[o / WIDTH][i]), splat_pair(in + 2 * i));
        vec16 units = in_order(narrow(sums));
        const vec16 folded = splat((int16_t)(layer->folded - o));
        if (layer->rectified) units = most(units, if_above(folded, lane_numbers(), negated(units)));
        store(out + o, units);
    }
}

/* A network at work. */
typedef struct evaluation {
    const trained_network *network;
    int16_t *rows[DEPTH + 1]; /* the inputs, then each layer's outputs */
    /* For each plane, the two rows of each of its fluxes, as `sum_products` takes them. */
    int flux_counts[MAX_PLANES];
    int16_t *flux_rows[MAX_PLANES][2 * WIDEST];
    int16_t room[(DEPTH + 1) * LAYER_ROOM + CACHE_LINE];
} evaluation;

/* Zeroed rows for the inputs and for each layer's outputs, on cache lines of their own. */
static inline void share_out_rows(const trained_network *network, int16_t *room, int16_t **rows) {
    while ((uintptr_t)room % CACHE_LINE) room++;
    for (int depth = 0; depth <= DEPTH; depth++) {
        const size_t units =
            (size_t)(depth ? network->layers[depth - 1].outputs : network->layers[0].inputs);
        rows[depth] = memset(room, 0, units * LANES * sizeof *room);
        room += units * LANES;
    }
}

static inline void start_evaluation(evaluation *net, const trained_network *network) {
    net->network = network;
    share_out_rows(network, net->room, net->rows);
    memset(net->flux_counts, 0, sizeof net->flux_counts);
    for (int index = 0; index < network->stencil->flux_count; index++) {
        const stencil_flux flux = network->stencil->fluxes[index];
        const ptrdiff_t listed = net->flux_counts[flux.plane]++;
        net->flux_rows[flux.plane][2 * listed] = net->rows[0] + flux.input * LANES;
        net->flux_rows[flux.plane][2 * listed + 1] = net->rows[DEPTH] + flux.output * LANES;
    }
}

/* `gates` is NULL, or has rows for each hidden layer, in the places of `net->rows`. */
static inline void evaluate(evaluation *net, int16_t *const *gates) {
    for (int depth = 0; depth < DEPTH; depth++)
        dense_rows(&net->network->layers[depth], net->rows[depth], net->rows[depth + 1],
                   gates && depth < DEPTH - 1 ? gates[depth + 1] : NULL);
}

/* For each lane. */
INLINE void sum_fluxes(const evaluation *net, int plane, int32_t *sums) {
    sum_products(net->flux_rows[plane], net->flux_counts[plane], sums);
}

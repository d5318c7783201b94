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

/* The same layer for one site, with the outputs side by side in the lanes. It lists the pairs of
 * inputs that are read, last first: the first are the last to be known. */
typedef struct site_layer {
    _Alignas(CACHE_LINE) int16_t weights[WIDEST * WIDEST]; /* by listed pair, then by output */
    ptrdiff_t inputs[WIDEST / 2];                          /* the first of each listed pair */
    ptrdiff_t count, vectors;
} site_layer;

static inline void spread_terms(const dense_layer *layer, site_layer *site) {
    site->count = 0;
    site->vectors = (layer->outputs + WIDTH - 1) / WIDTH;
    const ptrdiff_t room = 2 * WIDTH * site->vectors;
    int16_t *places[WIDEST / 2] = {NULL};
    for (ptrdiff_t pair = layer->inputs / 2 - 1; pair >= 0; pair--) {
        if (!(layer->used >> 2 * pair & 1)) continue;
        places[pair] = site->weights + site->count * room;
        site->inputs[site->count++] = 2 * pair;
    }
    memset(site->weights, 0, (size_t)(site->count * room) * sizeof *site->weights);
    const layer_term *term = layer->terms;
    for (ptrdiff_t o = 0; o < layer->outputs; o++)
        for (const layer_term *end = term + layer->counts[o]; term != end; term++)
            memcpy(places[term->place / PAIR_BYTES] + 2 * o, term->weights, sizeof term->weights);
}

/* `count` vectors of outputs from `first` on. Each call has a constant count, so that the sums stay
 * in registers. */
INLINE void dense_site_part(const dense_layer *layer, const site_layer *site, ptrdiff_t first,
                            ptrdiff_t count, const int16_t *in, ptrdiff_t apart, int16_t *out) {
    vec32 sums[3];
    for (ptrdiff_t v = 0; v < count; v++) sums[v] = load_sums(layer->starts + first + v * WIDTH);
    const int16_t *weights = site->weights + 2 * first;
    for (ptrdiff_t i = 0; i < site->count; i++, weights += 2 * WIDTH * site->vectors) {
        const int16_t *input = in + site->inputs[i] * apart, gathered[2] = {input[0], input[apart]};
        const vec_pairs two = splat_pair(apart == 1 ? input : gathered);
        for (ptrdiff_t v = 0; v < count; v++)
            sums[v] = multiply_add(sums[v], load_pairs(weights + 2 * v * WIDTH), two);
    }
    for (ptrdiff_t v = 0, o = first; v < count; v++, o += WIDTH) {
        vec16 units = in_order(narrow(sums[v]));
        const vec16 folded = splat((int16_t)(layer->folded - o));
        if (layer->rectified) units = most(units, if_above(folded, lane_numbers(), negated(units)));
        store(out + o, units);
    }
}

/* The inputs lie `apart`. `out` has room for WIDEST. */
INLINE void dense_site(const dense_layer *layer, const site_layer *site, const int16_t *in,
                       ptrdiff_t apart, int16_t *out) {
    ptrdiff_t v = 0;
    for (; site->vectors - v >= 3; v += 3)
        dense_site_part(layer, site, v * WIDTH, 3, in, apart, out);
    if (site->vectors - v == 2) dense_site_part(layer, site, v * WIDTH, 2, in, apart, out);
    if (site->vectors - v == 1) dense_site_part(layer, site, v * WIDTH, 1, in, apart, out);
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

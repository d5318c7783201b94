/* "Trained tables": the networks of a set, ready to be run. */
#pragma once
#include "cascade/grid.h"
#include "common/bytes.h"
#include "common/context.h"

enum {
    DEPTH = 3,   /* layers of a network */
    WIDEST = 64, /* units of a layer, and fluxes of a stencil */
    MAX_STENCILS = 6,
    MAX_CLASSES = 4,
    BLOCK_CONTEXTS = 32,
    LOGISTIC_SIZE = 768
};

/* A class's networks. */
enum { LUMA_CONTEXT, CHROMA_CONTEXT, FIRST_STEP };
enum { MAX_NETWORKS = FIRST_STEP + 6 };

/* What an input reads, in the order of the specification's letters: D, S, M, A, P, C and F. */
typedef enum tap_kind {
    TAP_DIFFERENCE,
    TAP_MARK,
    TAP_MAGNITUDE,
    TAP_ACTIVITY,
    TAP_PARENT,
    TAP_CONSTANT,
    TAP_FACTOR
} tap_kind;

typedef struct stencil_tap {
    tap_kind kind;
    int plane, down, right;
} stencil_tap;

/* The product of an input and an output, which flows into a plane. */
typedef struct stencil_flux {
    int plane;
    ptrdiff_t input, output;
} stencil_flux;

typedef struct network_stencil {
    int tap_count, flux_count, own_flux_count;
    stencil_tap taps[2][WIDEST]; /* the second list is for the contexts of plane 2 */
    stencil_flux fluxes[WIDEST];
    stencil_flux own_fluxes[WIDEST]; /* for the search: those from plane 0 to itself */
} network_stencil;

typedef struct layer_term {
    int16_t weights[2]; /* of two neighbouring inputs, with 10 fractional bits */
    int32_t place;      /* of those inputs among the rows, in bytes */
} layer_term;

enum { PAIR_BYTES = 2 * LANES * (int)sizeof(int16_t) };

/* Most weights of a trained set are 0, so a layer lists only the pairs that are not. */
typedef struct dense_layer {
    int inputs, outputs;   /* the first is even */
    int folded, rectified; /* outputs below `folded` take |v|, others below `rectified` max(v, 0) */
    uint64_t wanted, used; /* a bit for each output that is needed, and each input that is read */
    int32_t starts[WIDEST];
    int16_t counts[WIDEST];
    layer_term *terms;
    const int16_t *weights; /* all of them, as the set has them, and then the biases */
} dense_layer;

typedef struct trained_network {
    const network_stencil *stencil;
    dense_layer layers[DEPTH];
    uint64_t needed;      /* a bit for each input that a weight or a flux reads */
    ptrdiff_t first_word; /* among those of the set */
} trained_network;

typedef struct scale_tables {
    int network_count;
    trained_network networks[MAX_NETWORKS];
    int shadow;                 /* a block without points diffuses if its shadow has so many */
    const uint16_t *block_odds; /* by plane and context */
    const uint16_t *logistic;
    const uint16_t *bends; /* what softplus adds to the positive part */
} scale_tables;

typedef struct table_set {
    int class_count;
    scale_tables classes[MAX_CLASSES];
    network_stencil stencils[MAX_STENCILS];
} table_set;

#ifdef PDEC_WITH_LATE_WORDS
/* Sets 1 and 4 are large and seldom needed, so a build for the web asks its host for them. */
pdec_bytes pdec_late_words(int number);
#endif

/* A released set, in the context's memory. Threads may share it. */
pdec_status pdec_load_tables(pdec_context *context, int number, const table_set **set);

/* `design` is a list of lines that ends with NULL. It is trusted, as it never comes from a file.
 * `words` must last as long as the set. */
pdec_status pdec_make_tables(pdec_context *context, const char *const *design, const int16_t *words,
                             size_t word_count, const table_set **set);

static inline const scale_tables *tables_of_scale(const table_set *set, int scale) {
    return &set->classes[min32(scale, set->class_count - 1)];
}

static inline const trained_network *context_network(const scale_tables *tables, int plane) {
    return &tables->networks[plane ? CHROMA_CONTEXT : LUMA_CONTEXT];
}

static inline const stencil_tap *context_taps(const scale_tables *tables, int plane) {
    return context_network(tables, plane)->stencil->taps[plane == 2];
}

/* Fills `terms`, which needs room for one more, and returns their end. The weight of input i in
 * output o is at i * between_inputs + o * between_outputs. `biases` may be NULL. */
static inline layer_term *list_terms(dense_layer *layer, ptrdiff_t between_inputs,
                                     ptrdiff_t between_outputs, const int16_t *biases) {
    layer_term *next = layer->terms;
    uint64_t used = 0;
    for (ptrdiff_t o = 0; o < layer->outputs; o++) {
        const layer_term *first = next;
        const ptrdiff_t inputs = layer->wanted >> o & 1 ? layer->inputs : 0;
        for (ptrdiff_t i = 0; i < inputs; i += 2) {
            const int16_t *two = layer->weights + o * between_outputs + i * between_inputs;
            const uint64_t counts = (two[0] | two[between_inputs]) != 0;
            *next = (layer_term){{two[0], two[between_inputs]}, (int32_t)(i / 2 * PAIR_BYTES)};
            next += counts;
            used |= 3 * counts << i;
        }
        layer->counts[o] = (int16_t)(next - first);
        layer->starts[o] = (biases ? biases[o] * 1024 : 0) + 512;
    }
    layer->used = used;
    return next;
}

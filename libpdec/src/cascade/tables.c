/* Reads the design of a set, and lays its networks over its words ("Trained tables"). */
#include "cascade/tables.h"

#include <stdlib.h>

static const char TAP_LETTERS[] = "DSMAPCF";

typedef struct design_reader {
    table_set *set;
    const char *stencil_names[MAX_STENCILS];
    int stencil_count, tap_lists; /* the latter of the last stencil */
    const int16_t *words;
    ptrdiff_t words_taken, word_count;
    layer_term *free_terms;
} design_reader;

static bool take_keyword(const char **text, const char *keyword) {
    const size_t length = strlen(keyword);
    if (strncmp(*text, keyword, length) != 0 || (*text)[length] != ' ') return false;
    *text += length + 1;
    return true;
}

/* Passes the character after it too. */
static int take_integer(const char **text) {
    char *end;
    const int number = (int)strtol(*text, &end, 10);
    *text = end + (*end != 0);
    return number;
}

/* Such as "D0(-1,2) S1(0,0)". */
static bool read_taps(design_reader *reader, network_stencil *stencil, const char *text) {
    if (reader->tap_lists == 2) return false;
    stencil_tap *taps = stencil->taps[reader->tap_lists++];
    for (stencil->tap_count = 0; *text; text += *text == ' ') {
        const char *letter = strchr(TAP_LETTERS, *text++);
        if (!letter || stencil->tap_count == WIDEST) return false;
        stencil_tap *tap = &taps[stencil->tap_count++];
        tap->kind = (tap_kind)(letter - TAP_LETTERS);
        tap->plane = take_integer(&text);
        tap->down = take_integer(&text);
        tap->right = take_integer(&text);
    }
    return true;
}

/* Such as "0(24,12) 1(29,15)". */
static bool read_fluxes(network_stencil *stencil, const char *text) {
    while (*text) {
        if (stencil->flux_count == WIDEST) return false;
        stencil_flux *flux = &stencil->fluxes[stencil->flux_count++];
        flux->plane = take_integer(&text);
        flux->input = take_integer(&text);
        flux->output = take_integer(&text);
        if (flux->plane >= MAX_PLANES || flux->input >= stencil->tap_count) return false;
        if (flux->plane == 0 && stencil->taps[0][flux->input].plane == 0)
            stencil->own_fluxes[stencil->own_flux_count++] = *flux;
    }
    return true;
}

/* From the last layer back, so that units which nothing reads are left out. */
static void list_network_terms(design_reader *reader, trained_network *network) {
    network->needed = UINT64_MAX;
    for (int depth = DEPTH - 1; depth >= 0; depth--) {
        dense_layer *layer = &network->layers[depth];
        const int16_t *biases = layer->weights + (ptrdiff_t)layer->inputs * layer->outputs;
        layer->wanted = network->needed;
        layer->terms = reader->free_terms;
        reader->free_terms = list_terms(layer, layer->outputs, 1, biases);
        network->needed = layer->used;
    }
    for (int index = 0; index < network->stencil->flux_count; index++)
        network->needed |= (uint64_t)1 << network->stencil->fluxes[index].input;
}

/* Such as "flow 56 40 32 40": the stencil, each layer's outputs, and `folded`. */
static bool read_network(design_reader *reader, scale_tables *tables, const char *text) {
    if (tables->network_count == MAX_NETWORKS) return false;
    trained_network *network = &tables->networks[tables->network_count++];
    for (int index = 0; index < reader->stencil_count && !network->stencil; index++)
        if (take_keyword(&text, reader->stencil_names[index]))
            network->stencil = &reader->set->stencils[index];
    if (!network->stencil) return false;
    network->first_word = reader->words_taken;
    for (int depth = 0; depth < DEPTH; depth++) {
        dense_layer *layer = &network->layers[depth];
        layer->inputs = depth ? layer[-1].outputs : network->stencil->tap_count;
        layer->outputs = take_integer(&text);
        layer->rectified = depth < DEPTH - 1 ? layer->outputs : 0;
        layer->weights = reader->words + reader->words_taken;
        reader->words_taken += (ptrdiff_t)(layer->inputs + 1) * layer->outputs;
        if (layer->outputs > WIDEST || reader->words_taken > reader->word_count) return false;
    }
    network->layers[0].folded = take_integer(&text);
    list_network_terms(reader, network);
    return true;
}

static bool read_line(design_reader *reader, const char *text) {
    table_set *set = reader->set;
    if (take_keyword(&text, "stencil") && reader->stencil_count < MAX_STENCILS) {
        reader->stencil_names[reader->stencil_count++] = text;
        reader->tap_lists = 0;
        return true;
    }
    if (take_keyword(&text, "class") && set->class_count < MAX_CLASSES) {
        set->classes[set->class_count++].shadow = take_integer(&text);
        return true;
    }
    if (take_keyword(&text, "network") && set->class_count)
        return read_network(reader, &set->classes[set->class_count - 1], text);
    if (!reader->stencil_count) return false;
    network_stencil *stencil = &set->stencils[reader->stencil_count - 1];
    if (take_keyword(&text, "inputs")) return read_taps(reader, stencil, text);
    return take_keyword(&text, "fluxes") && read_fluxes(stencil, text);
}

pdec_status pdec_make_tables(pdec_context *context, const char *const *design, const int16_t *words,
                             size_t word_count, const table_set **set) {
    if (!words) return pdec_fail(context, PDEC_BAD_ARGUMENT, "a design needs its words");
    design_reader reader = {.words = words, .word_count = (ptrdiff_t)word_count};
    *set = reader.set = pdec_allocate_zeros(context, 1, sizeof(table_set));
    reader.free_terms = pdec_allocate(context, word_count / 2 + 1, sizeof(layer_term));
    if (!reader.set || !reader.free_terms) return PDEC_NO_MEMORY;
    for (; *design; design++)
        if (!read_line(&reader, *design))
            return pdec_fail(context, PDEC_BAD_ARGUMENT, "bad line in a design: %s", *design);

    const ptrdiff_t class_odds = (ptrdiff_t)MAX_PLANES * BLOCK_CONTEXTS;
    const ptrdiff_t all_odds = reader.set->class_count * class_odds;
    if (reader.words_taken + all_odds + LOGISTIC_SIZE > reader.word_count)
        return pdec_fail(context, PDEC_BAD_ARGUMENT, "too few words for the design");
    const uint16_t *odds = (const uint16_t *)words + reader.words_taken;
    for (int index = 0; index < reader.set->class_count; index++) {
        scale_tables *tables = &reader.set->classes[index];
        tables->block_odds = odds + index * class_odds;
        tables->logistic = odds + all_odds;
        tables->bends = tables->logistic + LOGISTIC_SIZE;
    }
    return PDEC_OK;
}

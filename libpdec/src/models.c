/* The models, by the names of their chunks. */
#include <string.h>

#include "common/model.h"

static const struct {
    const char *chunk;
    const pdec_model *model;
} CHUNKS[] = {
    {"CASC", &pdec_cascade_model}, {"CAS2", &pdec_cascade_model},     {"EDGE", &pdec_edges_model},
    {"LAYR", &pdec_layers_model},  {"EXCT", &pdec_exact_model},       {"PRED", &pdec_exact_model},
    {"MRGD", &pdec_merged_model},  {"MASK", &pdec_single_mask_model}, {"BNDC", &pdec_bounded_model},
};

const pdec_model *pdec_model_of(const char *chunk) {
    for (size_t index = 0; index < sizeof CHUNKS / sizeof *CHUNKS; index++)
        if (memcmp(chunk, CHUNKS[index].chunk, 4) == 0) return CHUNKS[index].model;
    return NULL;
}

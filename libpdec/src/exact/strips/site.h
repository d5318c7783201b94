/* What a strip's loop tells a model about the pixel at hand. */
#pragma once
#include "entropy/mixer.h"
#include "exact/block.h"
#include "exact/strips/predictor.h"

typedef struct strip_site {
    range_coder coder;
    int32_t channels, tops[MAX_CHANNELS], max_error;
    packed_pixel around[NEIGHBOURS];
    /* Each of the first channel; the others' follow it. */
    const sample_errors *errors[CLOSE_NEIGHBOURS];
    sample_errors *own_errors;
    packed_pixel match;
    int32_t match_score;
    packed_pixel source; /* when writing */
    bool keeps_zeros;
    logistic_tables logistic;
} strip_site;

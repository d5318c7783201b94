/* The layout of the chunk MASK ("The single-mask model"). */
#pragma once
#include "common/model.h"

typedef struct mask_payload {
    bool separate; /* each channel has a mask of its own */
    double shift;  /* the specification's s */
    int32_t steps;
    int32_t low, high, top; /* indices 0..top stand for evenly spaced values from low to high */
    pdec_bytes mask_stream, value_stream;
} mask_payload;

pdec_status pdec_parse_single_mask(pdec_context *context, const pdec_stored *stored,
                                   mask_payload *payload);

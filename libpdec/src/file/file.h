/* An open file. Nothing in it changes after `pdec_open`. */
#pragma once
#include "file/array.h"
#include "file/metadata.h"

struct pdec_file {
    pdec_context memory; /* owns this structure too */
    pdec_array array;
    pdec_info info;
    const pdec_entry *entries;
    pdec_error metadata_error;
    pdec_scaling scaling;
};

/* Ends a public call. */
pdec_status pdec_conclude(pdec_context *context, pdec_status status, pdec_error *error);

/* The layout with the frame's sides halved so many times, before a 1-D array is laid flat. */
pdec_layout pdec_folded_layout(const pdec_file *file, uint64_t frame, int32_t halvings);

/* Checks the arguments of `pdec_layout_of`, and gives its result. */
pdec_status pdec_select(pdec_context *context, const pdec_file *file, uint64_t frame, int scale,
                        pdec_layout *layout);

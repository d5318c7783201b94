/* What `pdec info` says of an EDGE chunk. */
#pragma once
#include "common/model.h"

typedef struct edges_counts {
    int64_t points, cuts, cut_bytes;
} edges_counts;

pdec_status pdec_count_edges(pdec_context *context, const pdec_stored *stored, edges_counts *sum);

/* "The `meta` chunk", and the one entry that bears on the samples. */
#pragma once
#include "array/samples.h"
#include "common/bytes.h"
#include "common/context.h"

/* The entries lie in memory of the context. */
pdec_status pdec_unpack_entries(pdec_context *context, pdec_bytes chunk, const pdec_entry **entries,
                                size_t *count);

/* The entry `scaling`: a sample s stands for scale * s + zero. */
typedef struct pdec_scaling {
    double scale, zero; /* 0 where there is none */
} pdec_scaling;

pdec_scaling pdec_scaling_in(const pdec_entry *entries, size_t count);

/* Physical values have the type and the arithmetic that astropy gives them. */
INLINE pdec_type physical_type(pdec_type stored) {
    return sample_bytes(stored) <= 2 || stored == PDEC_FLOAT32 ? PDEC_FLOAT32 : PDEC_FLOAT64;
}

void pdec_apply_scaling(pdec_scaling scaling, pdec_format format, const void *samples, size_t count,
                        void *values);

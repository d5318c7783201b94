/* "Special values": the `EXPT` part holds samples as they are, past the levels and the model. */
#pragma once
#include "array/samples.h"
#include "common/model.h"

typedef struct pdec_specials {
    uint8_t *classes; /* one a sample; 0 for an ordinary one */
    uint8_t *holes;   /* one a pixel: 1 where all of its samples are special */
    size_t count;     /* of samples, ordinary ones included */
    size_t common_count;
    pdec_bytes common, listed;
} pdec_specials;

/* For a block of this geometry and so many planes. */
pdec_status pdec_read_specials(pdec_context *context, pdec_bytes part, pdec_type type,
                               pdec_geometry geometry, int32_t planes, pdec_specials *specials);
pdec_status pdec_place_specials(pdec_context *context, const pdec_specials *specials,
                                pdec_type type, void *samples);

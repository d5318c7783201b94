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

/* A "side image": a chunk's name, and its payload for a byte a sample. `like` has all else. */
pdec_status pdec_decode_side_image(pdec_context *context, pdec_bytes bytes, pdec_stored like,
                                   uint8_t **image);

/* `block` has no holes yet. */
pdec_status pdec_read_specials(pdec_context *context, pdec_bytes part, pdec_type type,
                               const pdec_stored *block, pdec_specials *specials);
pdec_status pdec_place_specials(pdec_context *context, const pdec_specials *specials,
                                pdec_type type, void *samples);

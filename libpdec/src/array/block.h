/* A block ("Arrays"): one image of planes, coded by one model. A plain picture is one block. */
#pragma once
#include "array/levels.h"
#include "array/specials.h"

typedef struct pdec_block {
    /* What the file says of it. */
    pdec_format format;
    int32_t height, width; /* of a plane */
    int32_t planes;
    int32_t channels; /* 1 or 3 */
    bool has_alpha;
    bool cut_off;    /* the file is, so alpha may be missing */
    bool unfinished; /* the model's chunk lacks its end */

    /* Its parts. The data of one that is absent is NULL. */
    const char *chunk;
    int model_count;
    pdec_bytes payload, grey, alpha, levels, specials, signs, limits;
} pdec_block;

/* Whether the name is that of a part. Some are not chunks of a plain picture. */
bool pdec_add_part(pdec_block *block, const char *name, pdec_bytes data, bool in_array);
/* Whether the parts fit together. The functions below check that too. */
pdec_status pdec_check_parts(pdec_context *context, const pdec_block *block);

/* Gives the planes one after the other, with both sides of each halved so many times, and alpha
 * behind the channels. */
pdec_status pdec_decode_block(pdec_context *context, const pdec_block *block, int32_t halvings,
                              void *samples);

/* All that comes before the model. */
typedef struct pdec_opened_block {
    pdec_level_map map;
    pdec_specials specials;
    pdec_sample least, greatest; /* if the block has limits */
    pdec_stored stored;
} pdec_opened_block;

/* Parses `LEVL` and `CLIP`, and decodes nothing. */
pdec_status pdec_parse_block(pdec_context *context, const pdec_block *block,
                             pdec_opened_block *opened);
pdec_status pdec_open_block(pdec_context *context, const pdec_block *block,
                            pdec_opened_block *opened);

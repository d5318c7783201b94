/* "The cascade model": builds a picture from the coarsest scale to the finest, in integers alone.
 *
 * For many pictures under one header and one set of tables: open a cascade for each, descend
 * through its strips, and close it. */
#pragma once
#include "cascade/scale.h"

typedef struct cascade {
    const cascade_header *header;
    const table_set *tables;
    int scale; /* the last one reached, whose state and marks these are */
    int32_t *state;
    int16_t *marks;
    /* Each scale overwrites what the one before its parent has left. */
    int32_t *spare_state;
    int16_t *spare_marks;
    void *piece; /* NULL, or the memory that holds all four */
} cascade;

/* Starts above the coarsest scale, with room for those down to `finest`. */
pdec_status pdec_open_cascade(pdec_context *context, cascade *picture, const cascade_header *header,
                              const table_set *tables, int finest);

/* Goes one scale finer, reading or writing its strips. */
pdec_status pdec_descend(pdec_context *context, cascade *picture, strip_list strips);

/* Fills `levels` from the scale reached, unless they are NULL, and frees the cascade's memory. */
pdec_status pdec_close_cascade(pdec_context *context, cascade *picture, void *levels);

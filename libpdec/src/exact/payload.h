/* The layout of the chunks EXCT ("Payload") and PRED ("Tiled payload"). */
#pragma once
#include "common/model.h"
#include "exact/block.h"

typedef struct exact_table {
    int32_t length;
    pdec_bytes stream;
} exact_table;

/* A strip or a tile. */
typedef struct exact_part {
    exact_method method;
    pdec_bytes stream;
} exact_part;

enum { FRAMES, ROWS, COLUMNS, AXES };

typedef struct exact_payload {
    bool tiled, palette;
    int32_t max_error;
    int32_t table_count;
    exact_table tables[MAX_CHANNELS];
    /* Of the stack, and of a part that is not cut short. Strips take a stack for one tall frame. */
    int32_t stack_sides[AXES], part_sides[AXES];
    size_t part_count; /* 0 if the tables leave only one colour */
    exact_part *parts;
} exact_payload;

pdec_status pdec_parse_exact(pdec_context *context, const pdec_stored *stored,
                             exact_payload *payload);

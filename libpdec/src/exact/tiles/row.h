/* What a tile's loop tells its coder about the row at hand. */
#pragma once
#include "exact/tiles/taps.h"

enum { SPAN = 16 /* samples of a row that are prepared, or skipped, together */ };

typedef struct tile_row {
    int32_t *samples[1 + REFERENCES]; /* in this plane and in the two before; all have margins */
    ptrdiff_t width, stride;
    int references; /* how many of those earlier planes exist */
    int channel;
    bool is_first;
    int32_t top;
    const uint8_t *holes, *holes_above; /* NULL if there are none */
    int32_t *source;                    /* when writing; with margins of a span */
} tile_row;

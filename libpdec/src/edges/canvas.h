/* A tile's cuts, a byte a pixel, with a margin so that no neighbour needs a test for the border. */
#pragma once
#include <stddef.h>
#include <string.h>

#include "common/integers.h"

enum { MARGIN = 16, MAX_TILE_SIDE = 1024 };

enum {
    ABOVE = 1, /* cut off from the pixel above */
    LEFT = 2,  /* cut off from the pixel to the left */
    CUTS = ABOVE | LEFT,
    BLANK = 4 /* takes no part in diffusion: a hole, the floor, or the margin */
};

typedef struct tile_canvas {
    uint8_t *cells; /* the first pixel's */
    int height, width;
    ptrdiff_t stride;
} tile_canvas;

/* `corner` is the start of the margin. */
static inline tile_canvas canvas_on(uint8_t *corner, int height, int width) {
    const ptrdiff_t stride = MARGIN + width + MARGIN;
    return (tile_canvas){corner + MARGIN * (stride + 1), height, width, stride};
}

static inline size_t canvas_bytes(int height, int width) {
    return (size_t)(MARGIN + height + MARGIN) * (size_t)(MARGIN + width + MARGIN);
}

/* For tests that treat eight cells alike. */
INLINE uint64_t eight_cells(const uint8_t *first) {
    uint64_t cells;
    memcpy(&cells, first, sizeof cells);
    return cells;
}

INLINE uint64_t eight_times(uint8_t cell) { return cell * UINT64_C(0x0101010101010101); }

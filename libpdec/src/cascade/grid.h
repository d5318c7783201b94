/* How one scale lies in memory, and the formats of what it holds ("The cascade model").
 *
 *   state   the picture, in 1/UNIT of the scale's step
 *   mark    a point's value after `compand`; 0 off the mask
 *
 * Planes lie end to end, each inside a border of PAD sites. So a stencil is a list of offsets, and
 * needs no test for the edge. The border of a state repeats the outermost sites; that of the marks
 * is 0. */
#pragma once
#include <stddef.h>
#include <string.h>

#include "common/integers.h"

enum {
    MAX_PLANES = 3,
    PAD = 4,
    BLOCK = 16, /* a block's width; strips are whole multiples of as many rows */
    BLOCK_ROWS = 8,
    LANES = 64, /* sites evaluated together; a row holds one number for each */
    SEGMENTS = LANES / BLOCK,
    TILE_ROWS = SEGMENTS /* a tile is the half of a block that fills the lanes */
};

enum {
    UNIT = 256,
    VALUE_LIMIT = 16384,
    STATE_LIMIT = UNIT * VALUE_LIMIT, /* which keeps the prolongation within 32 bits */
    KNEE = 2 * UNIT,
    CEILING = 16 * UNIT,
    MARK_LIMIT = (3 * KNEE + CEILING) / 4
};

typedef struct site_grid {
    ptrdiff_t height, width;
    ptrdiff_t stride, origin, size; /* of a plane with its border, in sites */
} site_grid;

typedef struct row_range {
    ptrdiff_t top, bottom; /* the first row, and the one after the last */
} row_range;

static inline site_grid grid_with(ptrdiff_t height, ptrdiff_t width) {
    ptrdiff_t stride = PAD + width + PAD;
    return (site_grid){height, width, stride, PAD * stride + PAD, (PAD + height + PAD) * stride};
}

static inline site_grid coarser_grid(site_grid grid) {
    return grid_with((grid.height + 1) / 2, (grid.width + 1) / 2);
}

INLINE ptrdiff_t site_at(site_grid grid, ptrdiff_t y, ptrdiff_t x) {
    return grid.origin + y * grid.stride + x;
}

INLINE ptrdiff_t blocks_across(site_grid grid) { return (grid.width + BLOCK - 1) / BLOCK; }
INLINE ptrdiff_t shorter(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }
INLINE int32_t clamp(int32_t value, int32_t limit) { return clamp32(value, -limit, limit); }

/* Slope 1 up to 2 steps, 1/4 up to 16, then flat: strong edges cannot swamp the networks. */
INLINE int16_t compand(int32_t v) {
    int32_t outer = clamp(v, CEILING);
    return (int16_t)((3 * clamp(outer, KNEE) + outer + 2) >> 2);
}

/* The part of a plane's border that repeats these rows. Nothing flows across such an edge. */
static inline void fill_border(site_grid grid, int32_t *plane, row_range rows) {
    for (ptrdiff_t y = rows.top; y < rows.bottom; y++) {
        int32_t *row = plane + site_at(grid, y, 0);
        for (ptrdiff_t x = 0; x < PAD; x++) {
            row[-1 - x] = row[0];
            row[grid.width + x] = row[grid.width - 1];
        }
    }
    const size_t bytes = (size_t)grid.stride * sizeof *plane;
    int32_t *first = plane + site_at(grid, 0, -PAD);
    int32_t *last = plane + site_at(grid, grid.height - 1, -PAD);
    for (ptrdiff_t y = 1; y <= PAD; y++) {
        if (rows.top == 0) memcpy(first - y * grid.stride, first, bytes);
        if (rows.bottom == grid.height) memcpy(last + y * grid.stride, last, bytes);
    }
}

/* The sites that a network works on at once, and the inputs that its stencil gathers for them. */
#pragma once
#include "cascade/network.h"
#include "cascade/scale.h"

/* Up to SEGMENTS rows of a block's width, anywhere on the scale. */
typedef struct site_batch {
    cascade_scale scale;
    const int32_t *state;
    /* A strip has marks of its own: their planes' size, and the site at which they begin. */
    ptrdiff_t marks_size, marks_start;
    int segments;
    int lanes[SEGMENTS]; /* of each segment, those inside the picture */
    segment_starts sites, parents;
    int16_t factors[LANES], inverses[LANES]; /* of the lanes' own steps */
} site_batch;

static inline void start_batches(site_batch *batch, const cascade_scale *scale,
                                 const int32_t *state) {
    *batch = (site_batch){.scale = *scale, .state = state, .marks_size = scale->grid.size};
    for (int lane = 0; lane < LANES; lane++) batch->factors[lane] = UNIT;
}

INLINE void add_segment(site_batch *batch, ptrdiff_t y, ptrdiff_t left) {
    const cascade_scale *scale = &batch->scale;
    const ptrdiff_t segment = batch->segments++;
    batch->lanes[segment] = (int)shorter(BLOCK, scale->grid.width - left);
    batch->sites.at[segment] = site_at(scale->grid, y, left);
    batch->parents.at[segment] = site_at(scale->parent, y >> 1, left >> 1);
    if (!scale->steps.factors) return;
    const ptrdiff_t place = (y >> scale->steps.row_shift) * scale->steps.stride + left;
    copy_vectors(batch->factors + segment * BLOCK, scale->steps.factors + place,
                 sizeof(int16_t[BLOCK]));
    copy_vectors(batch->inverses + segment * BLOCK, scale->steps.inverses + place,
                 sizeof(int16_t[BLOCK]));
}

/* Segments that are left over repeat the first, and have no lanes. */
INLINE void fill_batch(site_batch *batch) {
    for (int segment = batch->segments; segment < SEGMENTS; segment++) {
        batch->lanes[segment] = 0;
        batch->sites.at[segment] = batch->sites.at[0];
        batch->parents.at[segment] = batch->parents.at[0];
    }
}

INLINE void take_tile(site_batch *batch, ptrdiff_t top, ptrdiff_t left) {
    batch->segments = 0;
    for (ptrdiff_t y = top; y < shorter(top + TILE_ROWS, batch->scale.grid.height); y++)
        add_segment(batch, y, left);
    fill_batch(batch);
}

/* Puts the lanes that are inside the picture into a plane of numbers of `size` bytes. */
INLINE void store_lanes(const site_batch *batch, const void *row, size_t size, void *plane) {
    for (size_t segment = 0; segment < SEGMENTS; segment++) {
        char *target = (char *)plane + size * (size_t)batch->sites.at[segment];
        const char *source = (const char *)row + size * segment * BLOCK;
        if (batch->lanes[segment] == BLOCK) /* a fixed size needs no call */
            memcpy(target, source, size * BLOCK);
        else
            memcpy(target, source, size * (size_t)batch->lanes[segment]);
    }
}

/* Fills the network's inputs. Those that are always 0 stay as `start_evaluation` left them. */
static inline void gather(const site_batch *batch, const stencil_tap *taps, evaluation *net) {
    const cascade_scale *scale = &batch->scale;
    const ptrdiff_t stride = scale->grid.stride, count = net->network->stencil->tap_count;
    const uint64_t needed = net->network->needed;
    const int16_t *inverses = scale->steps.factors ? batch->inverses : NULL;
    const segment_starts sites = batch->sites;
    segment_starts own;
    for (int segment = 0; segment < SEGMENTS; segment++)
        own.at[segment] = sites.at[segment] - batch->marks_start;
    for (ptrdiff_t index = 0; index < count; index++) {
        const stencil_tap tap = taps[index];
        if (tap.plane >= scale->planes || !(needed >> index & 1)) continue;
        int16_t *row = net->rows[0] + index * LANES;
        const ptrdiff_t offset = tap.down * stride + tap.right;
        const int16_t *marks = scale->marks + tap.plane * batch->marks_size;
        switch (tap.kind) {
        case TAP_DIFFERENCE:
            compand_differences(batch->state + tap.plane * scale->grid.size, offset, sites,
                                inverses, row);
            break;
        case TAP_MARK: copy_marks(marks + offset, own, row); break;
        case TAP_MAGNITUDE: copy_magnitudes(marks + offset, own, row); break;
        case TAP_ACTIVITY: sum_activity(marks + offset, own, stride, row); break;
        case TAP_PARENT:
            sum_activity(scale->parent_marks + tap.plane * scale->parent.size +
                             tap.down * scale->parent.stride + tap.right,
                         batch->parents, scale->parent.stride, row);
            double_lanes(row);
            break;
        case TAP_CONSTANT: EACH_VECTOR store(row + x, splat((int16_t)(UNIT * tap.right))); break;
        case TAP_FACTOR:
            if (inverses) copy_vectors(row, batch->factors, sizeof batch->factors);
            break;
        }
    }
}

/* How many of a plane's marks pass `faint` in the block that starts at (top, left). */
INLINE int block_points(const cascade_scale *scale, int plane, ptrdiff_t top, ptrdiff_t left,
                        int16_t faint) {
    const site_grid grid = scale->grid;
    return count_marks(scale->marks + plane * grid.size + site_at(grid, top, left), grid.stride,
                       shorter(BLOCK_ROWS, grid.height - top), shorter(BLOCK, grid.width - left),
                       faint);
}

/* How many points the parent has under that block. */
INLINE int shadow_points(const cascade_scale *scale, int plane, ptrdiff_t top, ptrdiff_t left) {
    const site_grid grid = scale->parent;
    const ptrdiff_t y = top >> 1, x = left >> 1;
    return count_marks(scale->parent_marks + plane * grid.size + site_at(grid, y, x), grid.stride,
                       shorter(BLOCK_ROWS / 2, grid.height - y), shorter(BLOCK / 2, grid.width - x),
                       0);
}

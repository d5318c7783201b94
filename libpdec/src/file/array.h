/* "Arrays": how a file's samples divide into frames, slabs and blocks. */
#pragma once
#include "array/block.h"
#include "file/container.h"

typedef struct pdec_array {
    pdec_format format;
    pdec_layout layout;
    int row_axis, column_axis;
    int32_t height, width;
    int32_t channels; /* the header's */
    uint64_t samples; /* of a pixel */
    uint64_t frames;
    uint64_t flat_length; /* 0, or how many of the samples make up a 1-D array */

    uint64_t colour_samples, bands; /* of a pixel */
    uint64_t block_planes, slab_frames;
    pdec_bytes *blocks;     /* NULL for a plain picture, */
    pdec_block plain_block; /* whose chunks are the parts of its only block */
} pdec_array;

/* A block, and where its planes belong. */
typedef struct pdec_placed_block {
    pdec_block block;
    uint64_t first_frame; /* of its slab */
    bool is_colour;       /* a plane a frame; otherwise a plane a band, */
    uint64_t first_band;  /* counted through the slab */
} pdec_placed_block;

pdec_status pdec_parse_array(pdec_context *context, const pdec_container *container,
                             const pdec_options *limits, pdec_array *array);

/* How many blocks the slabs of so many frames have. */
uint64_t pdec_blocks_for(const pdec_array *array, uint64_t frames);
pdec_status pdec_block_at(pdec_context *context, const pdec_array *array, uint64_t index,
                          pdec_placed_block *placed);

static inline bool is_frame_axis(const pdec_layout *layout, int axis) {
    const char name = layout->axes[axis];
    return name == 'Y' || name == 'X' || (name == 'S' && axis == layout->axis_count - 1);
}

/* UINT64_MAX where it would be more. */
static inline uint64_t saturated_product(uint64_t one, uint64_t other) {
    return one && other > UINT64_MAX / one ? UINT64_MAX : one * other;
}

#include "exact/block.h"

#include "common/integers.h"

static void *start_of_row(const exact_block *block, int32_t frame, int32_t y, int32_t channel) {
    ptrdiff_t start =
        frame * block->frame_step + y * block->row_step + block->channel_starts[channel];
    return (char *)block->samples + start * block->sample_bytes;
}

/* An index past a table's end stands for its last entry. */
INLINE int32_t look_up(const int32_t *table, int32_t top, int32_t index) {
    return table ? table[min32(index, top)] : index;
}

static void store(const exact_block *block, void *start, const int32_t *table, int32_t top,
                  const int32_t *row) {
    const ptrdiff_t width = block->width, step = block->pixel_step;
    if (block->sample_bytes == 1) {
        for (ptrdiff_t x = 0; x < width; x++)
            ((uint8_t *)start)[x * step] = (uint8_t)look_up(table, top, row[x]);
    } else if (block->sample_bytes == 2) {
        for (ptrdiff_t x = 0; x < width; x++)
            ((uint16_t *)start)[x * step] = (uint16_t)look_up(table, top, row[x]);
    } else {
        for (ptrdiff_t x = 0; x < width; x++)
            ((int32_t *)start)[x * step] = look_up(table, top, row[x]);
    }
}

void pdec_store_row(const exact_block *block, int32_t frame, int32_t y, int32_t channel,
                    const int32_t *row) {
    int32_t top = block->tops[channel];
    do {
        store(block, start_of_row(block, frame, y, channel), block->tables[channel], top, row);
        channel++;
    } while (block->palette && channel < MAX_CHANNELS && block->tables[channel]);
}

void pdec_load_row(const exact_block *block, int32_t frame, int32_t y, int32_t channel,
                   int32_t *row) {
    const void *start = start_of_row(block, frame, y, channel);
    const ptrdiff_t width = block->width, step = block->pixel_step;
    if (block->sample_bytes == 1) {
        for (ptrdiff_t x = 0; x < width; x++) row[x] = ((const uint8_t *)start)[x * step];
    } else if (block->sample_bytes == 2) {
        for (ptrdiff_t x = 0; x < width; x++) row[x] = ((const uint16_t *)start)[x * step];
    } else {
        for (ptrdiff_t x = 0; x < width; x++) row[x] = ((const int32_t *)start)[x * step];
    }
}

/* "Packed strips", and packed tiles: zstandard on the samples or on their differences. */
#include "common/unzstd.h"
#include "exact/streams.h"

enum { FROM_LEFT = 1, FROM_ABOVE = 2 }; /* what the samples are differences from */

static int32_t packed_sample_bytes(const exact_block *block) {
    int32_t top = 0;
    for (int32_t channel = 0; channel < block->channels; channel++)
        top = max32(top, block->tops[channel]);
    return top < 1 << 8 ? 1 : top < 1 << 16 ? 2 : 4;
}

INLINE void widen(uint32_t *row, const uint8_t *packed, ptrdiff_t width, ptrdiff_t step,
                  int32_t bytes) {
    for (ptrdiff_t x = 0; x < width; x++) {
        uint32_t sample = 0;
        for (int32_t place = 0; place < bytes; place++)
            sample |= (uint32_t)packed[x * step * bytes + place] << 8 * place;
        row[x] = sample;
    }
}

/* Turns `samples` from the row above into this one, and returns the highest. Uses up `row`. */
static uint32_t sum_differences(uint32_t *samples, uint32_t *row, ptrdiff_t width, int differences,
                                int32_t bytes) {
    uint32_t mask = UINT32_MAX >> (32 - 8 * bytes), above = differences & FROM_ABOVE ? mask : 0;
    uint32_t highest = 0;
    if (differences & FROM_LEFT)
        for (ptrdiff_t x = 1; x < width; x++) row[x] += row[x - 1];
    for (ptrdiff_t x = 0; x < width; x++) {
        samples[x] = (row[x] + (samples[x] & above)) & mask;
        highest = samples[x] > highest ? samples[x] : highest;
    }
    return highest;
}

pdec_status pdec_unpack_block(pdec_context *context, const exact_block *block, pdec_bytes stream) {
    const ptrdiff_t width = block->width, channels = block->channels;
    const int32_t bytes = packed_sample_bytes(block), rows = block->frames * block->rows;
    const size_t row_bytes = (size_t)(width * channels * bytes);
    pdec_cursor cursor = cursor_on(stream);
    int differences = take_byte(&cursor);
    if (differences > (FROM_LEFT | FROM_ABOVE))
        return damaged_exact(context, "a packed strip cannot be unpacked");
    uint8_t *packed = pdec_allocate(context, (uint64_t)rows, row_bytes);
    uint32_t *row = pdec_allocate_zeros(context, (uint64_t)((1 + channels) * width), sizeof *row);
    if (!packed || !row) return PDEC_NO_MEMORY;
    TRY(pdec_unzstd(context, take_rest(&cursor), packed, (size_t)rows * row_bytes,
                    MAX_PACKED_WINDOW, "a packed strip"));

    for (int32_t y = 0; y < rows; y++) {
        for (int32_t channel = 0; channel < channels; channel++) {
            const uint8_t *first = packed + (size_t)y * row_bytes + (size_t)(channel * bytes);
            uint32_t *samples = row + (1 + channel) * width;
            switch (bytes) { /* a loop for each, which the compiler can vectorise */
            case 1: widen(row, first, width, channels, 1); break;
            case 2: widen(row, first, width, channels, 2); break;
            default: widen(row, first, width, channels, 4);
            }
            uint32_t highest = sum_differences(samples, row, width, differences, bytes);
            if (highest > (uint32_t)block->tops[channel])
                return damaged_exact(context, "a packed strip's samples are out of range");
            pdec_store_row(block, y / block->rows, y % block->rows, channel, (int32_t *)samples);
        }
    }
    return PDEC_OK;
}

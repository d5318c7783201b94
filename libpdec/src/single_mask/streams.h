/* The two streams of "The single-mask model". One routine writes and reads each. */
#pragma once
#include "common/model.h"
#include "entropy/range_coder.h"

/* The masks of an image, and the quantised values of their points. */
typedef struct mask_points {
    ptrdiff_t height, width;
    int mask_count, channels; /* one mask serves all channels, or each has its own */
    uint8_t *masks;           /* one after the other, a byte a pixel: 1 for a point */
    int32_t top;
    uint16_t *indices[3]; /* for each channel, of its points in raster order */
} mask_points;

/* A reader fills what these code, and stops early once its coder has overrun. */
pdec_status pdec_code_masks(pdec_context *context, range_coder *coder, const mask_points *points);
pdec_status pdec_code_values(pdec_context *context, range_coder *coder, const mask_points *points);

enum { PIXELS_BETWEEN_POLLS = 1 << 16 };

static inline pdec_status poll_before_row(pdec_context *context, ptrdiff_t y, ptrdiff_t width) {
    return y % (PIXELS_BETWEEN_POLLS / width + 1) ? PDEC_OK : pdec_poll(context);
}

static inline uint8_t *mask_of(const mask_points *points, int channel) {
    return points->masks + channel % points->mask_count * points->height * points->width;
}

INLINE int count_ones(uint32_t bits) {
    bits -= bits >> 1 & 0x55555555U;
    bits = (bits & 0x33333333U) + (bits >> 2 & 0x33333333U);
    return (int)(((bits + (bits >> 4)) & 0x0F0F0F0FU) * 0x01010101U >> 24);
}

/* The 5 x 5 mask bits around (x, y), the top left highest; 0 outside the image. */
static inline uint32_t patch_at(const mask_points *points, const uint8_t *mask, ptrdiff_t y,
                                ptrdiff_t x) {
    uint32_t patch = 0;
    for (ptrdiff_t row = y - 2; row <= y + 2; row++) {
        for (ptrdiff_t column = x - 2; column <= x + 2; column++) {
            patch <<= 1;
            if (row >= 0 && row < points->height && column >= 0 && column < points->width)
                patch |= mask[row * points->width + column];
        }
    }
    return patch;
}

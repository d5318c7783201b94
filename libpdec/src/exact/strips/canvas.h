/* The pixels of a strip, with a margin, so that no neighbour needs a test for the border. */
#pragma once
#include "common/integers.h"
#include "exact/neighbours.h"

/* Up to three samples of 16 bits, the first lowest: equal pixels take one comparison. */
typedef uint64_t packed_pixel;

enum { CANVAS_MARGIN = 2 /* rows above; columns to the left and to the right */ };

INLINE int32_t sample_of(packed_pixel pixel, int channel) {
    return (uint16_t)(pixel >> 16 * channel);
}

INLINE packed_pixel in_channel(int32_t sample, int channel) {
    return (packed_pixel)sample << 16 * channel;
}

/* Folds `value` into a hash, whose top bits are the good ones. */
INLINE uint64_t hashed(uint64_t state, uint64_t value) {
    return ((state ^ state >> 32) + value + 1) * 0x9E3779B97F4A7C15U;
}

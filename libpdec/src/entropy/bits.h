/* Logarithms of integers. `bit_length` is in common/integers.h. */
#pragma once
#include "common/integers.h"

/* In 1/256 bit, on straight lines between the powers of two. `value` is not 0. */
INLINE int32_t fine_log2(uint32_t value) {
    int length = bit_length(value);
    return 256 * (length - 2) + (int32_t)((uint64_t)value << 9 >> length);
}

/* Logarithms of integers. `bit_length` is in common/integers.h. */
#pragma once
#include "common/integers.h"

/* `value` is not 0. */
INLINE int leading_zeros(uint32_t value) {
#ifdef __GNUC__
    return __builtin_clz(value);
#else
    return 32 - bit_length(value);
#endif
}

/* In 1/256 bit, on straight lines between the powers of two. `value` is not 0. */
INLINE int32_t fine_log2(uint32_t value) {
    int zeros = leading_zeros(value);
    return 256 * (30 - zeros) + (int32_t)(value << zeros >> 23);
}

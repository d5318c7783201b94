/* "Log-odds" in integers, for models that add up evidence. The unit is 1/256 bit, and both the
 * logarithm and its inverse are straight lines between the powers of two. */
#pragma once
#include "entropy/bits.h"

/* For 1 <= number < 2^56. */
INLINE int32_t scaled_log2(uint64_t number) {
    const int excess = bit_length((uint32_t)(number >> 32));
    return 256 * excess + fine_log2((uint32_t)(number >> excess));
}

INLINE int32_t logit_of(uint64_t ones, uint64_t zeros) {
    return scaled_log2(ones) - scaled_log2(zeros);
}

/* Of a 1, in 32..65504 of 65536. No bit is free, so a short stream cannot hold many. */
INLINE int32_t probability_of(int64_t logit) {
    uint32_t size = (uint32_t)min64(logit < 0 ? -logit : logit, 11 * 256 - 1);
    uint32_t odds = (256 + (size & 255)) << (size >> 8);
    int32_t unlikely = (int32_t)((256U << 16) / (odds + 256));
    return logit < 0 ? unlikely : 65536 - unlikely;
}

# Log-odds in integers, for models that add up evidence. The unit is 1/256 bit, and both the
# logarithm and its inverse are straight lines between the powers of two.

from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef inline int64_t clamp(int64_t number, int64_t limit) noexcept nogil:
    return max(-limit, min(limit, number))


cdef inline int scaled_log2(uint64_t number) noexcept nogil:
    """For 1 <= number < 2^56."""
    cdef int exponent = 0
    cdef int shift = 32
    while shift:
        exponent += shift if number >> (exponent + shift) else 0
        shift >>= 1
    return 256 * (exponent - 1) + <int>((number << 8) >> exponent)


cdef inline int logit_of(uint64_t ones, uint64_t zeros) noexcept nogil:
    return scaled_log2(ones) - scaled_log2(zeros)


cdef inline int probability_of(int64_t logit) noexcept nogil:
    """Of a 1, in 32..65504 of 65536. No bit is free, so a short stream cannot hold many."""
    cdef uint32_t size = <uint32_t>clamp(-logit if logit < 0 else logit, 11 * 256 - 1)
    cdef uint32_t odds = (256 + (size & 255)) << (size >> 8)
    cdef int unlikely = (256 << 16) // (odds + 256)
    return unlikely if logit < 0 else 65536 - unlikely

# Logarithms of integers.

from libc.stdint cimport int32_t, uint32_t, uint64_t


cdef extern from *:
    """
    #if defined(_MSC_VER)
    #include <intrin.h>
    static inline int pdec_bit_length(unsigned long value) {
        unsigned long place;
        return _BitScanReverse(&place, value) ? (int)place + 1 : 0;
    }
    #else
    static inline int pdec_bit_length(unsigned long long value) {
        return 63 - __builtin_clzll(2 * value + 1);
    }
    #endif
    """
    int bit_length "pdec_bit_length" (uint32_t value) noexcept nogil


cdef inline int32_t fine_log2(uint32_t value) noexcept nogil:
    """In 1/256 bit, on straight lines between the powers of two. `value` is not 0."""
    cdef int length = bit_length(value)
    return 256 * (length - 2) + <int32_t>((<uint64_t>value << 9) >> length)

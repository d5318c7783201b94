# A binary arithmetic coder on integers alone, inlined into each kernel that cimports it.
#
# One `Coder` either writes or reads, and `code_bit` does both, so that a model is written once
# and its two directions cannot drift apart. Probabilities are those of a 1, in 1..65535 of 65536.

from libc.stdint cimport uint8_t, uint32_t, uint64_t

cdef enum:
    READ_AHEAD = 3  # bytes that a reader takes in past the end of a whole stream


cdef struct Coder:
    uint8_t* data
    Py_ssize_t size
    Py_ssize_t position  # passes `size` when a writer runs out of room or a reader out of bytes
    uint64_t low         # writing: the interval's start; reading: the code's offset from it
    uint32_t range
    bint writing


cdef inline void start_writing(Coder* coder, uint8_t* data, Py_ssize_t size) noexcept nogil:
    coder.data = data
    coder.size = size
    coder.position = 0
    coder.low = 0
    coder.range = 0xFFFFFFFFU
    coder.writing = True


cdef inline void start_reading(Coder* coder, const uint8_t* data, Py_ssize_t size) noexcept nogil:
    start_writing(coder, <uint8_t*>data, size)
    coder.writing = False
    while coder.position < 4:
        _shift_in(coder)


cdef inline void _shift_in(Coder* coder) noexcept nogil:
    coder.low = (coder.low << 8) & 0xFFFFFFFFU
    if coder.position < coder.size:
        coder.low |= coder.data[coder.position]
    coder.position += 1


cdef inline void _shift_out(Coder* coder) noexcept nogil:
    cdef Py_ssize_t carried = coder.position - 1
    if coder.position < coder.size:
        while coder.low >> 32 and carried >= 0:
            coder.data[carried] += 1
            if coder.data[carried]:
                break
            carried -= 1
        coder.data[coder.position] = <uint8_t>(coder.low >> 24)
    coder.low = (coder.low & 0xFFFFFFU) << 8
    coder.position += 1


cdef inline void narrow(Coder* coder, uint32_t start, uint32_t size) noexcept nogil:
    """Keeps `size` of the range, from `start` on."""
    coder.low = coder.low + start if coder.writing else coder.low - start
    coder.range = size
    while coder.range < 0x1000000U:
        coder.range <<= 8
        if coder.writing:
            _shift_out(coder)
        else:
            _shift_in(coder)


cdef inline bint code_bit(Coder* coder, uint32_t probability, bint bit) noexcept nogil:
    """Writes `bit` (0 or 1), or ignores it and reads one. Returns the bit either way."""
    cdef uint32_t zero_range = <uint32_t>((<uint64_t>coder.range * (65536 - probability)) >> 16)
    if not coder.writing:
        bit = coder.low >= zero_range
    if bit:
        narrow(coder, zero_range, coder.range - zero_range)
    else:
        narrow(coder, 0, zero_range)
    return bit


cdef inline Py_ssize_t finish_writing(Coder* coder) noexcept nogil:
    """The stream's length, or -1 if it did not fit. Readers supply trailing zeros themselves."""
    coder.low = (coder.low + 0xFFFFFFU) & ~(<uint64_t>0xFFFFFFU)
    _shift_out(coder)
    if coder.position > coder.size:
        return -1
    while coder.position and not coder.data[coder.position - 1]:
        coder.position -= 1
    return coder.position


# A probability that follows the bits it has seen: their mean at first, later a moving mean.
cdef struct Counter:
    uint32_t probability  # of 2^22
    uint32_t seen


cdef inline void reset_counters(Counter* counters, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t index
    for index in range(count):
        counters[index].probability = 1 << 21
        counters[index].seen = 0


cdef inline bint code_counted_bit(Coder* coder, Counter* counter, bint bit) noexcept nogil:
    bit = code_bit(coder, (counter.probability >> 6) | 1, bit)
    if bit:
        counter.probability += (0x3FFFFFU - counter.probability) // (counter.seen + 2)
    else:
        counter.probability -= counter.probability // (counter.seen + 2)
    if counter.seen < 254:
        counter.seen += 1
    return bit

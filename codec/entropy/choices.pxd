# Choices among more than two, in one step of the arithmetic coder. Like `code_bit`, each function
# writes its last argument, or ignores it and reads one, and returns the choice either way.

from libc.stdint cimport int32_t, uint32_t

from codec.entropy.bits cimport bit_length
from codec.entropy.range_coder cimport Coder, narrow

cdef enum:
    PIECE_BITS = 12  # the most that one step takes of a number


cdef inline uint32_t _code_piece(Coder* coder, uint32_t count, uint32_t number) noexcept nogil:
    cdef uint32_t unit = coder.range // count
    if not coder.writing:
        number = min(<uint32_t>coder.low // unit, count - 1)
    narrow(coder, unit * number, unit)
    return number


cdef inline uint32_t code_below(Coder* coder, uint32_t limit, uint32_t number) noexcept nogil:
    """One of `limit` equally likely numbers. `limit` is at most 2^31."""
    cdef uint32_t known = 0, piece
    cdef int rest
    while limit > 1:
        rest = max(bit_length(limit - 1) - PIECE_BITS, 0)
        piece = _code_piece(coder, ((limit - 1) >> rest) + 1, (number - known) >> rest) << rest
        known, limit = known + piece, min(limit - piece, 1U << rest)
    return known


cdef inline int code_choice(
    Coder* coder, const int32_t* shares, int count, int32_t total, int choice
) noexcept nogil:
    """One of `count`, as likely as its share of their `total`. No share is 0."""
    cdef uint32_t unit = coder.range // <uint32_t>total, start = 0
    cdef int index = 0
    while index < count - 1 and (
        index < choice if coder.writing else start + unit * shares[index] <= coder.low
    ):
        start += unit * shares[index]
        index += 1
    narrow(coder, start, unit * shares[index])
    return index

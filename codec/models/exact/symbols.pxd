# Codes a pixel that is one of a few colours, whose numbers mean little: bit by bit, from what
# came with the same neighbours before.

from libc.stdint cimport uint64_t

from codec.entropy.bits cimport bit_length
from codec.entropy.mixer cimport INPUTS, Estimate, Weights, code_mixed_bit
from codec.models.exact.canvas cimport NEIGHBOURS, N, Pixel, hashed
from codec.models.exact.site cimport Site

cdef enum:
    SLOT_BITS = 18


cdef struct Symbols:
    Estimate estimates[INPUTS][1 << SLOT_BITS]
    Weights weights[8][3]  # by the bit's place, and by how many long contexts have been seen


cdef inline Pixel code_symbol(Symbols* model, const Site* site) noexcept nogil:
    cdef uint64_t nearest[NEIGHBOURS + 1]  # hashes of the first 0, 1, 2... neighbours
    cdef uint64_t slots[INPUTS]
    cdef Estimate* estimates[INPUTS]
    cdef Weights* weights
    cdef int index, place, bits = bit_length(site.tops[0])
    cdef Pixel node = 1  # the bits so far, behind a leading 1
    nearest[0] = 0
    for index in range(NEIGHBOURS):
        nearest[index + 1] = hashed(nearest[index], site.around[index])
    slots[0], slots[1], slots[2], slots[3] = nearest[0], nearest[1], nearest[2], nearest[4]
    slots[4], slots[5] = nearest[6], nearest[NEIGHBOURS]
    slots[6] = hashed(0, site.around[N])
    slots[7] = hashed(hashed(0, site.match), site.match_score)
    for place in range(bits - 1, -1, -1):
        for index in range(INPUTS):
            estimates[index] = &model.estimates[index][(slots[index] >> 64 - SLOT_BITS) ^ node]
        weights = &model.weights[place][(estimates[3][0] != 0) + (estimates[5][0] != 0)]
        node = 2 * node + code_mixed_bit(
            site.coder, site.curves, estimates, weights, (site.truth >> place) & 1
        )
    return min(node - (1 << bits), <Pixel>site.tops[0])

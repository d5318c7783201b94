# Codes a bit with the logistic mix of several adaptive estimates, on integers alone.
#
# Logits are in 1/256, probabilities in 1/65536, weights in 1/65536. Zeroed memory is a valid
# start for both estimates and weights.

from libc.stdint cimport int16_t, int32_t, int64_t, uint16_t, uint64_t

from codec.entropy.range_coder cimport Coder, code_bit

cdef enum:
    INPUTS = 8
    MAX_LOGIT = 3071
    MAX_SEEN = 1023
    START_WEIGHT = 10240
    MAX_WEIGHT = 1 << 20

# A probability's distance from one half, in 1/2^22, times 1024; plus the bits it has seen.
ctypedef int32_t Estimate


cdef struct Weights:
    int32_t offsets[INPUTS]  # from START_WEIGHT
    int32_t uses


cdef struct Curves:
    uint16_t probability[2 * MAX_LOGIT + 1]
    int16_t logit[4096]
    int32_t rate[MAX_SEEN + 1]


cdef inline int32_t clamp(int32_t value, int32_t low, int32_t high) noexcept nogil:
    return min(max(value, low), high)


cdef inline int32_t clamp_wide(int64_t value, int32_t low, int32_t high) noexcept nogil:
    return min(max(value, low), high)


cdef inline void draw_curves(Curves* curves) noexcept nogil:
    cdef uint64_t one = <uint64_t>1 << 32
    cdef uint64_t odds = one
    cdef int index, logit = -MAX_LOGIT
    for index in range(MAX_LOGIT + 1):
        curves.probability[MAX_LOGIT + index] = (one << 16) // (one + odds)
        curves.probability[MAX_LOGIT - index] = 65536 - curves.probability[MAX_LOGIT + index]
        odds = odds * 4278222805U >> 32  # exp(-1/256)
    for index in range(4096):
        while curves.probability[MAX_LOGIT + logit] < 16 * index + 8:
            logit += 1
        curves.logit[index] = logit
    for index in range(MAX_SEEN + 1):
        curves.rate[index] = 65536 // (index + 2)


cdef inline bint code_mixed_bit(
    Coder* coder, const Curves* curves, Estimate** estimates, Weights* weights, bint bit
) noexcept nogil:
    cdef int32_t logits[INPUTS]
    cdef int64_t total = 0, target, lean
    cdef int32_t probability, error, seen
    cdef int index
    for index in range(INPUTS):
        logits[index] = curves.logit[2048 + (estimates[index][0] >> 20)]
        total += <int64_t>(START_WEIGHT + weights.offsets[index]) * logits[index]
    probability = curves.probability[MAX_LOGIT + clamp(total >> 16, -MAX_LOGIT, MAX_LOGIT)]
    bit = code_bit(coder, probability, bit)

    # Young weights learn faster.
    error = (65536 * bit - probability) * (10 + (32 >> (weights.uses >> 9))) >> 6
    weights.uses += weights.uses < 4096
    for index in range(INPUTS):
        weights.offsets[index] = clamp(
            weights.offsets[index] + ((error * logits[index] + (1 << 13)) >> 14),
            -MAX_WEIGHT,
            MAX_WEIGHT,
        )
    target = (1 << 21) - 1 if bit else -(1 << 21)
    for index in range(INPUTS):
        lean, seen = estimates[index][0] >> 10, estimates[index][0] & MAX_SEEN
        lean += ((target - lean) * curves.rate[seen] + 32768) >> 16
        estimates[index][0] = lean * 1024 + seen + (seen < MAX_SEEN)
    return bit

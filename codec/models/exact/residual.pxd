# Codes a residual as a few yes-or-no questions: its bit length, searched from the likeliest one,
# then its sign, then its lower bits. Hints are residuals that would repeat an earlier pixel;
# what each of them would answer is part of every question's context.

from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.stdlib cimport abs

from codec.entropy.bits cimport bit_length
from codec.entropy.mixer cimport INPUTS, Curves, Estimate, Weights, code_mixed_bit
from codec.entropy.range_coder cimport Coder

cdef enum:
    HINTS = 4
    HINT_STATES = 81  # each hint is out of the race, says no, or says yes
    HINTED_INPUTS = 2
    MAX_LENGTH = 16

# The kinds of question, each with estimates and weights of its own.
cdef enum:
    LONGER = 0  # 6 kinds, by the steps taken
    SHORTER = 6  # 3 kinds, likewise
    SIGN = 9  # 2 kinds: of 1, of more
    FIRST_LOW_BIT = 11  # 3 kinds, by the length
    SECOND_LOW_BIT = 14
    OTHER_LOW_BIT = 15
    QUESTIONS = 16


cdef struct Quiz:
    Coder* coder
    const Curves* curves
    Estimate* contexts[INPUTS]  # each QUESTIONS long; the hinted ones HINT_STATES times that
    Weights* weights  # QUESTIONS for each of: no hint left, only the others, the first too
    uint64_t truth  # the answers to come, the next one lowest
    uint64_t hints[HINTS]  # likewise
    int32_t in_race[HINTS]


cdef inline uint64_t answers_for(int32_t residual, int likely_length) noexcept nogil:
    cdef uint32_t size = abs(residual)
    cdef int length = bit_length(size), count, place
    cdef uint64_t answers
    if length > likely_length:
        count = length - likely_length
        answers = (<uint64_t>1 << count) - 1
        count += length < MAX_LENGTH
    else:
        count = likely_length - length
        answers = ((<uint64_t>1 << count) - 1) << 1
        count += 2
    answers |= <uint64_t>(residual < 0) << count
    for place in range(1, length):
        answers |= <uint64_t>((size >> length - 1 - place) & 1) << count + place
    return answers


cdef inline bint _ask(Quiz* quiz, int question) noexcept nogil:
    cdef Estimate* estimates[INPUTS]
    cdef int index, state = 0
    for index in range(HINTS):
        state = 3 * state + quiz.in_race[index] * (1 + <int>(quiz.hints[index] & 1))
    for index in range(INPUTS):
        estimates[index] = quiz.contexts[index] + question
    for index in range(HINTED_INPUTS):
        estimates[index] += QUESTIONS * state
    cdef Weights* weights = quiz.weights + QUESTIONS * ((state > 0) + quiz.in_race[0]) + question
    cdef bint answer = code_mixed_bit(quiz.coder, quiz.curves, estimates, weights, quiz.truth & 1)
    quiz.truth >>= 1
    for index in range(HINTS):
        quiz.in_race[index] &= <int>(quiz.hints[index] & 1) == answer
        quiz.hints[index] >>= 1
    return answer


cdef inline int32_t code_residual(Quiz* quiz, int likely_length) noexcept nogil:
    """`likely_length` is below MAX_LENGTH."""
    cdef int length = likely_length, place
    cdef int32_t size = 1
    while length < MAX_LENGTH and _ask(quiz, LONGER + min(length - likely_length, 5)):
        length += 1
    if length == likely_length:
        while length and _ask(quiz, SHORTER + min(likely_length - length, 2)):
            length -= 1
    if length == 0:
        return 0
    cdef bint negative = _ask(quiz, SIGN + (length > 1))
    if length > 1:
        size = 2 + _ask(quiz, FIRST_LOW_BIT + min(max(length - likely_length, 0), 2))
    for place in range(2, length):
        size = 2 * size + _ask(quiz, SECOND_LOW_BIT if place == 2 else OTHER_LOW_BIT)
    return -size if negative else size

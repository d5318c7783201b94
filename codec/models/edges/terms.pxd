# Codes a bit whose log-odds are a sum of learned terms, one for each of several contexts.
#
# A term learns from the miss of the whole sum, so a rare context starts from what the common
# ones know. That suits files of a few thousand bytes, in which most contexts stay rare.

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memset

from codec.entropy.mixer cimport MAX_LOGIT, Curves, clamp, draw_curves
from codec.entropy.range_coder cimport Coder, code_bit

cdef enum:
    MAX_VIEWS = 11
    TERM_BITS = 16
    DECISIONS = 128  # the terms that follow one context's slot
    RATES = 800
    MAX_TERM = 1 << 20
    MAX_POWER = 27
    GAP_LEAN = 768
    POINT_LEAN = 512
    SURE = 64  # a smaller miss teaches nothing worth its time


cdef struct Term:
    int32_t logit     # in 1/65536
    int32_t evidence  # the sum of p (1 - p) so far, in 1/1024


cdef struct Terms:
    Coder coder
    Curves curves
    int32_t rates[RATES]
    Term* chosen[MAX_VIEWS]
    Term table[(1 << TERM_BITS) + DECISIONS]


cdef inline int64_t whole_root(int64_t number) noexcept nogil:
    """Exact below 2^52, since IEEE 754 rounds a square root correctly."""
    return <int64_t>sqrt(<double>number)


cdef inline void draw_rates(Terms* terms) noexcept nogil:
    cdef int index
    draw_curves(&terms.curves)
    for index in range(RATES):
        terms.rates[index] = 419430 // whole_root(256 * (index + 4))


cdef inline void forget(Terms* terms) noexcept nogil:
    memset(terms.table, 0, sizeof(terms.table))


cdef inline void choose(Terms* terms, int kind, int view, uint32_t context) noexcept nogil:
    cdef uint32_t key = (context << 6) + <uint32_t>(16 * kind + view)
    terms.chosen[view] = terms.table + (<uint32_t>(key * 0x9E3779B1U) >> (32 - TERM_BITS))


cdef inline bint decide_leaning(
    Terms* terms, int views, int decision, int lean, bint bit
) noexcept nogil:
    """`lean` is the log-odds against a 1 before anything is learned, in 1/256."""
    cdef int32_t total = 0, probability, miss, evidence
    cdef Term* term
    cdef int view
    for view in range(views):
        total += terms.chosen[view][decision].logit
    probability = terms.curves.probability[MAX_LOGIT + clamp((total >> 8) - lean, -2560, 2560)]
    bit = code_bit(&terms.coder, probability, bit)
    miss = 65536 * bit - probability
    if -SURE < miss < SURE:
        return bit
    evidence = probability * (65536 - probability) >> 22
    for view in range(views):
        term = terms.chosen[view] + decision
        term.evidence = min(term.evidence + evidence, 256 * RATES - 1)
        term.logit = clamp(
            term.logit + ((miss * terms.rates[term.evidence >> 8] + 32768) >> 16),
            -MAX_TERM,
            MAX_TERM,
        )
    return bit


cdef inline bint decide(Terms* terms, int views, int decision, bint bit) noexcept nogil:
    return decide_leaning(terms, views, decision, 0, bit)


cdef inline int32_t code_number(
    Terms* terms, int views, int size_views, bint sided, int32_t number
) noexcept nogil:
    """At most 2^27 either way. Points are mostly 0; other numbers are `sided`, by their sign."""
    cdef int32_t less_one = (number if number > 0 else -number) - 1, found
    cdef int power = 0, place, first
    cdef bint negative
    if not decide_leaning(terms, views, 0, 0 if sided else POINT_LEAN, number != 0):
        return 0
    negative = decide(terms, views, 1, number < 0)
    first = 64 if sided and negative else 2
    while power < MAX_POWER and decide(terms, size_views, first + power, less_one >= 1 << power):
        power += 1
    found = power > 0
    if power > 1:
        found = 2 + decide(terms, size_views, first + 30 + power, less_one >> (power - 2) & 1)
    for place in range(power - 3, -1, -1):
        found = 2 * found + code_bit(&terms.coder, 32768, less_one >> place & 1)
    return -found - 1 if negative else found + 1


cdef inline int code_gap(Terms* terms, int length, uint32_t hint, int gap) noexcept nogil:
    """How many of `length` calm pixels pass before something starts; `length` if nothing does."""
    cdef int passed
    choose(terms, 1, 0, hint & 3)
    choose(terms, 1, 1, length >> 2 | (hint & 3) << 5)
    choose(terms, 1, 2, hint)
    if not decide_leaning(terms, 3, 0, GAP_LEAN, gap < length):
        return length
    for passed in range(length - 1):
        choose(terms, 2, 0, (length - passed) >> 2)
        choose(terms, 2, 1, (length - passed) | (hint & 3) << 7)
        choose(terms, 2, 2, (length - passed) | hint << 7)
        if decide_leaning(terms, 3, 0, GAP_LEAN, passed == gap):
            return passed
    return length - 1

# A linear predictor whose weights the encoder has fitted, and sends ahead of the samples.

from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.stdlib cimport abs

from codec.entropy.bits cimport bit_length
from codec.entropy.choices cimport code_below
from codec.entropy.range_coder cimport Coder, Counter, code_counted_bit, reset_counters
from codec.models.exact.predicted.site cimport SPAN, Site
from codec.models.exact.predicted.taps cimport (
    FILTERS, LEVEL_TAP, MAX_WEIGHT_LENGTH, MAX_WEIGHT_SHIFT, REFERENCES, ROW_TAPS, TAPS,
    WEIGHT_BITS, Tap, is_usable, list_taps
)

cdef extern from "models/exact/predicted/spans.h" nogil:
    ctypedef struct Term:
        int32_t weight
        int back
        Py_ssize_t step

    void sum_terms(
        const Term* terms, int count, int64_t constant, int32_t** rows, Py_ssize_t x, int64_t* sums
    )


cdef struct Filter:
    bint known
    int64_t constant
    int64_t in_row[ROW_TAPS + 1]  # the weights of W, WW and WWW
    Term terms[TAPS + REFERENCES]  # all others that are not 0
    int count
    int64_t sums[SPAN]  # of those, in the span at hand


# Codes the samples of the site's row from `start` to before `end`.
ctypedef void (*SpanCoder)(
    void* model, const Filter* filter, const Site* site, Py_ssize_t start, Py_ssize_t end
) noexcept nogil


cdef struct Filters:
    Tap taps[TAPS]
    int32_t weights[FILTERS][TAPS + 1]  # a reader's start as zeros
    Filter built[FILTERS]
    Counter any_weight
    Counter longer[MAX_WEIGHT_LENGTH]


cdef inline void reset_filters(Filters* filters) noexcept nogil:
    """On zeroed memory."""
    list_taps(filters.taps)
    reset_counters(&filters.any_weight, 1)
    reset_counters(filters.longer, MAX_WEIGHT_LENGTH)


cdef inline void _code_weights(Filters* filters, Coder* coder, int number) noexcept nogil:
    cdef int32_t* weights = filters.weights[number]
    cdef uint32_t size, least, all_sizes = 0
    cdef int index, length, shift = 0
    for index in range(TAPS):
        all_sizes |= abs(weights[index])
    if not code_counted_bit(coder, &filters.any_weight, all_sizes != 0):
        return
    while shift < MAX_WEIGHT_SHIFT and not (all_sizes >> shift) & 1:
        shift += 1
    shift = code_below(coder, MAX_WEIGHT_SHIFT + 1, shift)
    for index in range(TAPS):
        if not is_usable(filters.taps + index, number):
            continue
        size, length = abs(weights[index]) >> shift, 0
        while length + shift < MAX_WEIGHT_LENGTH and code_counted_bit(
            coder, filters.longer + length, bit_length(size) > length
        ):
            length += 1
        if length:
            least = 1U << length - 1
            size = least + code_below(coder, least, size - least) << shift
            weights[index] = <int32_t>size * (1 - 2 * <int>code_below(coder, 2, weights[index] < 0))
    if weights[LEVEL_TAP]:
        weights[TAPS] = code_below(coder, 1 << 24, weights[TAPS])


cdef inline void _add_term(
    Filter* filter, int32_t weight, Tap tap, Py_ssize_t stride
) noexcept nogil:
    if weight:
        filter.terms[filter.count] = Term(weight, tap.back, tap.down * stride + tap.right)
        filter.count += 1


cdef inline void _build(
    Filter* filter, const Tap* taps, const int32_t* weights, Py_ssize_t stride
) noexcept nogil:
    """Multiplies out the differences, so that W gets a weight of its own in each plane."""
    cdef int32_t of_west[REFERENCES + 1]
    cdef int index
    of_west[0], of_west[1], of_west[2] = 1 << WEIGHT_BITS, 0, 0
    for index in range(TAPS):
        of_west[taps[index].back] -= weights[index]
        if index < ROW_TAPS:
            filter.in_row[index + 1] = weights[index]
        elif index < LEVEL_TAP:
            _add_term(filter, weights[index], taps[index], stride)
    filter.constant = <int64_t>weights[LEVEL_TAP] * weights[TAPS]
    filter.known, filter.in_row[0] = True, of_west[0]
    for index in range(1, REFERENCES + 1):
        _add_term(filter, of_west[index], Tap(index, 0, -1), stride)


cdef inline Filter* take_filter(
    Filters* filters, Coder* coder, int number, Py_ssize_t stride
) noexcept nogil:
    """A filter is in the stream where it is first needed."""
    if not filters.built[number].known:
        _code_weights(filters, coder, number)
        _build(filters.built + number, filters.taps, filters.weights[number], stride)
    return filters.built + number


cdef inline void start_span(Filter* filter, Site* site, Py_ssize_t start) noexcept nogil:
    """It reads one sample past the span."""
    sum_terms(filter.terms, filter.count, filter.constant, site.rows, start, filter.sums)


cdef inline int64_t predict(
    const Filter* filter, const int32_t* row, Py_ssize_t x, int32_t west
) noexcept nogil:
    """In 1/2^WEIGHT_BITS. `west` is `row[x - 1]`, which the caller has at hand sooner."""
    return (
        filter.sums[x & SPAN - 1]
        + filter.in_row[2] * row[x - 3]
        + filter.in_row[1] * row[x - 2]
        + filter.in_row[0] * west
    )


cdef inline int32_t fill_hole(const Site* site, Py_ssize_t x, int64_t prediction) noexcept nogil:
    """The prediction; beside another hole only between W and N, or it could run away."""
    cdef int32_t west = site.rows[0][x - 1]
    cdef int32_t north = west if site.first_row else site.rows[0][x - site.stride]
    prediction = prediction + (1 << WEIGHT_BITS - 1) >> WEIGHT_BITS
    if x and not (site.first_row or site.holes[x - 1] or site.holes[x - site.width]):
        return min(max(prediction, 0), site.top)
    return min(max(prediction, min(west, north)), max(west, north))

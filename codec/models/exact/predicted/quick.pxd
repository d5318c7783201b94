# The quick coder: a sample is one token and some plain bits. The sizes of the errors nearby choose
# how many bits, and the tokens' shares.
#
# A sample's *rank* says how many others are nearer to the prediction.

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t

from codec.entropy.bits cimport bit_length, fine_log2
from codec.entropy.tokens cimport (
    TOKENS, Reader, Shares, Step, Targets, list_targets, note_bits, note_token, read_bits,
    read_token, reset_shares
)
from codec.models.exact.predicted.filter cimport Filter, fill_hole, predict
from codec.models.exact.predicted.site cimport Site
from codec.models.exact.predicted.taps cimport WEIGHT_BITS

cdef enum:
    PLAIN_TOKENS = 8  # stand for themselves; then each half of an octave has one
    ESCAPE = TOKENS - 1
    LENGTH_BITS = 5
    MAX_STEPS = 3  # of one sample
    LEVELS = 128  # quarters of a bit
    SHIFTED_LEVEL = 8  # from this on, each fourth level adds a plain bit
    MAX_SHIFT = 23
    SIZE_MARGIN = 2
    CONTEXTS = SHIFTED_LEVEL + 4


# The ranks that a token stands for.
cdef struct Bucket:
    uint32_t least
    uint16_t bits
    uint16_t size  # the logarithm of a typical one


cdef struct Level:
    const Bucket* buckets
    Shares* shares


cdef struct Quick:
    Shares shares[3][CONTEXTS]  # by channel
    Targets targets
    Level levels[3][LEVELS]
    Bucket buckets[MAX_SHIFT + 1][TOKENS]
    uint16_t* sizes  # for each column, the mean of `Bucket.size` around its last sample
    Reader reader
    Step* next_step


cdef inline void reset_quick(Quick* model) noexcept nogil:
    cdef int index, shift, channel, token, bits, context
    cdef uint32_t least, middle
    list_targets(&model.targets)
    for index in range(3 * CONTEXTS):
        reset_shares(&model.shares[index // CONTEXTS][index % CONTEXTS])
    for shift in range(MAX_SHIFT + 1):
        least = 0
        for token in range(TOKENS):
            bits = shift + (0 if token < PLAIN_TOKENS else (token >> 1) - 2)
            middle = least + (1U << bits >> 1)
            model.buckets[shift][token] = Bucket(least, bits, fine_log2(1 + middle))
            least += 1U << bits
    for index in range(LEVELS):
        shift = min(max(index - SHIFTED_LEVEL + 4, 0) >> 2, <int>MAX_SHIFT)
        context = min(index, SHIFTED_LEVEL + (index & 3))
        for channel in range(3):
            model.levels[channel][index] = Level(
                &model.buckets[shift][0], &model.shares[channel][context]
            )


cdef inline uint32_t _mirror(int64_t prediction) noexcept nogil:
    """All ones if the integer below the prediction is nearer than the one above."""
    return <uint32_t>(prediction >> WEIGHT_BITS - 1 & 1) - 1


cdef inline uint32_t _next_integer(int64_t prediction) noexcept nogil:
    return <uint32_t>(prediction >> WEIGHT_BITS) + 1


cdef inline void start_quick_row(Quick* model, Py_ssize_t width) noexcept nogil:
    cdef uint16_t* margin = model.sizes - SIZE_MARGIN
    margin[0] = margin[1] = model.sizes[0]
    model.sizes[width] = model.sizes[width - 1]


cdef inline const uint16_t* _sizes_above(const Quick* model, const Site* site) noexcept nogil:
    """In a first row, the two to the left stand in for them."""
    return model.sizes - SIZE_MARGIN * site.first_row


cdef inline int _expected(const uint16_t* above, Py_ssize_t x, int west) noexcept nogil:
    return 2 * west + above[x] + above[x + 1] >> 2


cdef inline int _updated(int expected, const Bucket* bucket) noexcept nogil:
    return expected + (3 * (bucket.size - expected) >> 3)


cdef inline void write_quickly(
    void* quick, const Filter* filter, const Site* site, Py_ssize_t x, Py_ssize_t end
) noexcept nogil:
    cdef Quick* model = <Quick*>quick
    cdef const Level* levels = model.levels[site.channel]
    cdef int32_t* row = site.rows[0]
    cdef uint16_t* sizes = model.sizes
    cdef const uint16_t* above = _sizes_above(model, site)
    cdef Step* step = model.next_step
    cdef const Level* level
    cdef const Bucket* bucket
    cdef int64_t prediction
    cdef uint32_t rank, high
    cdef int token, length, size = sizes[x - 1]
    for x in range(x, end):
        prediction, size = predict(filter, row, x, row[x - 1]), _expected(above, x, size)
        if site.holes and site.holes[x]:
            row[x], sizes[x] = fill_hole(site, x, prediction), size
            continue
        level = levels + (size >> 6)
        row[x] = site.truth[x]
        rank = (<uint32_t>row[x] - _next_integer(prediction)) ^ _mirror(prediction)
        rank = rank << 1 ^ <uint32_t>(<int32_t>rank >> 31)
        token = high = rank >> level.buckets.bits
        if high >= PLAIN_TOKENS:
            length = bit_length(high)
            token = min(2 * length - 2 + <int>(high >> length - 2), <int>ESCAPE)
        bucket = level.buckets + token
        if token == ESCAPE:
            length = bit_length(rank >> 1)
            step = note_token(step, level.shares, &model.targets, token, LENGTH_BITS, length)
            step = note_bits(step, length, rank - (1U << length))
        else:
            rank -= bucket.least
            step = note_token(step, level.shares, &model.targets, token, bucket.bits, rank)
        sizes[x] = size = _updated(size, bucket)
    model.next_step = step


cdef inline void read_quickly(
    void* quick, const Filter* filter, const Site* site, Py_ssize_t x, Py_ssize_t end
) noexcept nogil:
    cdef Quick* model = <Quick*>quick
    cdef const Level* levels = model.levels[site.channel]
    cdef int32_t* row = site.rows[0]
    cdef uint16_t* sizes = model.sizes
    cdef const uint16_t* above = _sizes_above(model, site)
    cdef Reader reader = model.reader
    cdef const Level* level
    cdef const Bucket* bucket
    cdef int64_t prediction
    cdef uint32_t rank, sample = row[x - 1]
    cdef int token, length, size = sizes[x - 1]
    for x in range(x, end):
        prediction, size = predict(filter, row, x, sample), _expected(above, x, size)
        if site.holes and site.holes[x]:
            sample = fill_hole(site, x, prediction)
            row[x], sizes[x] = sample, size
            continue
        level = levels + (size >> 6)
        token = read_token(&reader, level.shares, &model.targets)
        bucket = level.buckets + token
        if token == ESCAPE:
            length = read_bits(&reader, LENGTH_BITS)
            rank = (1U << length) + read_bits(&reader, length)
        else:
            rank = bucket.least + read_bits(&reader, bucket.bits)
        sample = _next_integer(prediction) + (rank >> 1 ^ 0 - (rank & 1) ^ _mirror(prediction))
        row[x] = sample = min(sample, <uint32_t>site.top)
        sizes[x] = size = _updated(size, bucket)
    model.reader = reader

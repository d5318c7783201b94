# The learning coder. From a sample's surroundings a network corrects the filter's prediction, and
# gives the scale of a logistic distribution around it. The sample is then found by questions: on
# which side does it lie, and does it lie beyond this bucket, and beyond the next? The distribution
# gives each answer's odds, and the network corrects those as well.
#
# Logits are in 1/256, and so are distances that are measured in scales.

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport abs

from codec.entropy.bits cimport fine_log2
from codec.entropy.choices cimport code_below, code_choice
from codec.entropy.mixer cimport MAX_LOGIT, Curves, clamp, clamp_wide, draw_curves
from codec.entropy.range_coder cimport Coder, code_bit
from codec.models.exact.predicted.features cimport (
    HALF, ONE, POINT, Memory, Record, describe, remember
)
from codec.models.exact.predicted.filter cimport Filter, fill_hole, predict
from codec.models.exact.predicted.network cimport (
    Head, Network, correct, end_of_hidden, learn, output, reset_network, think
)
from codec.models.exact.predicted.site cimport Site
from codec.models.exact.predicted.taps cimport WEIGHT_BITS

cdef enum:
    KINDS = 4  # of scale
    RANKS = 6  # of question; buckets from the last on grow by half each
    OPINIONS = 4
    PLACES = 4096  # in a table of opinions or of likings
    PATTERN_BITS = 10
    MAX_OPINION = 1 << 28
    NEGLIGIBLE = 32  # an error in 1/4096 that is not worth the time to correct
    MAX_PICK = 24  # samples in a bucket that are told apart by their likings
    LIKINGS = 4
    MAX_LIKING = 1 << 20


# All that is learnt about one channel.
cdef struct Learned:
    Network network
    Head mean
    Head scale
    Head questions[KINDS][2 * RANKS]
    int32_t opinions[OPINIONS][3][PLACES]  # logits in 1/2^26, by context
    int32_t likings[LIKINGS][PLACES]  # in 1/2^16


# The search for one sample.
cdef struct Search:
    Coder* coder
    Curves curves
    int32_t around[PATTERN_BITS]
    int32_t mean
    int64_t inverse  # 2^32 / the scale
    int kind
    int pattern  # which neighbours lay above the last question's edge
    int32_t truth  # when writing


cdef struct Learning:
    Learned channels[3]
    Search search
    Memory memory


cdef inline void reset_learning(Learning* model, Coder* coder, int hidden) noexcept nogil:
    """On zeroed memory."""
    cdef int channel
    for channel in range(3):
        reset_network(&model.channels[channel].network, hidden)
    draw_curves(&model.search.curves)
    model.search.coder = coder


cdef inline int32_t _squash(const Search* search, int32_t logit) noexcept nogil:
    return search.curves.probability[MAX_LOGIT + clamp(logit, -MAX_LOGIT, MAX_LOGIT)]


cdef inline int32_t _in_scales(const Search* search, int64_t distance) noexcept nogil:
    return clamp_wide(distance * search.inverse >> 24, -32767, 32767)


cdef inline int32_t _edge_above(const Search* search, int32_t sample) noexcept nogil:
    """How far it lies above the mean."""
    return _in_scales(search, <int64_t>sample * ONE + HALF - search.mean)


cdef inline void _nudge(int32_t* value, int32_t change, int32_t limit) noexcept nogil:
    value[0] = clamp(value[0] + change, -limit, limit)


cdef inline bint _ask(
    Learned* model, Search* search, int rank, int side, int32_t below, int32_t prior
) noexcept nogil:
    """Whether the sample lies on that `side` of the edge between `below` and the next."""
    cdef Head* head = &model.questions[search.kind][2 * rank + (side > 0)]
    cdef int32_t* votes = model.network.units + end_of_hidden(&model.network)
    cdef int32_t* opinions[OPINIONS]
    cdef int index, pattern = 0, table = 1 + (side > 0) if rank else 0
    for index in range(PATTERN_BITS):
        pattern += (search.around[index] > below) << index
    cdef int passed = (pattern ^ search.pattern) & 15 if rank else 0
    search.pattern = pattern
    opinions[0] = &model.opinions[0][table][4 * pattern + search.kind]
    opinions[1] = &model.opinions[1][table][
        256 * passed + 16 * (pattern & 15) + clamp((prior >> 8) + 8, 0, 15)
    ]
    opinions[2] = &model.opinions[2][table][2 * below + (rank > 1) & PLACES - 1]
    opinions[3] = &model.opinions[3][table][
        64 * (below - search.around[0] & 63) + (below - search.around[1] & 63)
    ]
    votes[4], votes[5] = 128 * (pattern & 1) - 64, 64 * (pattern & 2) - 64
    votes[6], votes[7] = 128 * (passed & 1) + 64 * (passed & 2), prior >> 1
    cdef int32_t logit = prior
    for index in range(OPINIONS):
        votes[index] = opinions[index][0] >> 18
        logit += votes[index]
    logit += output(&model.network, head, True)

    cdef int32_t probability = _squash(search, logit)
    cdef bint answer = code_bit(search.coder, probability, (search.truth > below) == (side > 0))
    cdef int32_t error = 65536 * answer - probability + 8 >> 4
    if abs(error) > NEGLIGIBLE:
        correct(&model.network, head, True, error, 4096)
    for index in range(OPINIONS):
        _nudge(opinions[index], (1024 if index < 2 else 512) * error, MAX_OPINION)
    return answer


cdef inline int32_t _pick(
    Learned* model, Search* search, int32_t first, int side, int count
) noexcept nogil:
    """A sample of a small bucket. Data that was once rounded more coarsely has favourites."""
    cdef int32_t* likings[MAX_PICK][LIKINGS]
    cdef int32_t shares[MAX_PICK]
    cdef int32_t sample, liking, change, total = 0
    cdef int index, which
    for index in range(count):
        sample, liking = first + side * index, 0
        likings[index][0] = &model.likings[0][sample - search.around[0] & PLACES - 1]
        likings[index][1] = &model.likings[1][sample - search.around[1] & PLACES - 1]
        likings[index][2] = &model.likings[2][sample & PLACES - 1]
        likings[index][3] = &model.likings[3][MAX_PICK * count + index]
        for which in range(LIKINGS):
            liking += likings[index][which][0]
        shares[index] = (_squash(search, (liking >> 8) - 768) >> 6) + 1
        total += shares[index]
    cdef int choice = code_choice(search.coder, shares, count, total, side * (search.truth - first))
    cdef int32_t inverse = (1 << 26) // total
    for index in range(count):
        change = ((index == choice) << 26) - shares[index] * inverse + (1 << 15) >> 16
        for which in range(LIKINGS):
            _nudge(likings[index][which], 2 * change if which < 2 else change, MAX_LIKING)
    return first + side * choice


cdef inline int32_t _odds_beyond(const Search* search, int32_t near, int32_t far) noexcept nogil:
    """That a sample beyond `near` lies beyond `far` too. Far out, only their distance matters."""
    cdef int32_t excess = max(near - 512, 0)
    cdef int32_t chance = 4096 * _squash(search, excess - far) // _squash(search, excess - near)
    return search.curves.logit[min(chance, 4095)]


cdef inline int32_t _find(
    Learned* model, Search* search, int32_t width, int32_t top
) noexcept nogil:
    """`width` is that of the first buckets."""
    cdef int32_t below = min(search.mean >> POINT, top - 1), far = _edge_above(search, below)
    cdef int side = 1 if _ask(model, search, 0, 1, below, clamp(-far, -2047, 2047)) else -1
    cdef int32_t first = below + (side > 0), left = top - below if side > 0 else below + 1
    cdef int32_t near, prior
    cdef int rank = 1
    while width < left:
        below += side * width
        near, far = far, _edge_above(search, below)
        prior = _odds_beyond(search, side * near, side * far)
        if not _ask(model, search, rank, side, below, prior):
            break
        first, left = first + side * width, left - width
        if rank < RANKS - 1:
            rank += 1
        else:
            width += width + 1 >> 1
    width = min(width, left)
    if 1 < width <= MAX_PICK:
        return _pick(model, search, first, side, width)
    return first + side * <int32_t>code_below(search.coder, width, side * (search.truth - first))


cdef inline int32_t _train(
    Learned* model, const Search* search, int32_t sample, int32_t unit, int32_t energy
) noexcept nogil:
    """Makes the sample likelier. Returns its pull on the mean, which is within 4096."""
    cdef int32_t low = _edge_above(search, sample - 1), high = _edge_above(search, sample)
    cdef int32_t under = _squash(search, low) >> 4, over = _squash(search, -high) >> 4
    cdef int32_t narrow = max(1536 - _in_scales(search, ONE), 0) // 6
    cdef int32_t wider = (low * under - high * over >> 8) - (narrow * narrow * narrow >> 12)
    cdef int32_t further = (under - over) * _in_scales(search, unit) >> 9
    cdef int32_t pace = 8192 // (32 + (energy >> 16))
    correct(&model.network, &model.mean, False, clamp(further, -8192, 8192), pace)
    correct(&model.network, &model.scale, False, clamp(wider, -4096, 65535), pace)
    learn(&model.network)
    return under - over


cdef inline int32_t _code_sample(
    Learned* model,
    Search* search,
    Memory* memory,
    const Site* site,
    Py_ssize_t x,
    int32_t prediction,
) noexcept nogil:
    cdef Network* network = &model.network
    cdef int32_t unit = describe(memory, site, x, prediction, network.units)
    cdef int32_t energy = think(network)
    cdef int64_t shift = <int64_t>output(network, &model.mean, False) * unit >> 8
    cdef int32_t level = fine_log2(unit) - 128 + output(network, &model.scale, False)
    level = clamp(level, 256, 29 * 256)
    cdef int32_t scale = <int64_t>(256 + (level & 255)) << (level >> 8) >> 8
    cdef int index
    for index in range(PATTERN_BITS):
        search.around[index] = site.rows[0][x + memory.steps[index]]
    search.mean = clamp_wide(prediction + shift, 0, ONE * site.top)
    search.inverse = (<int64_t>1 << 32) // scale
    search.kind = (scale > 12) + (scale > 24) + (scale > 80)

    cdef int32_t sample = _find(model, search, max(<int64_t>scale * 11 >> 9, 1), site.top)
    cdef int32_t pull = _train(model, search, sample, unit, energy)
    cdef Record record = Record(ONE * sample - search.mean, 0)
    if scale < ONE:
        record.offset = clamp((24 * pull * scale >> 16) - record.error, -24, 24)
    remember(memory, site, x, record, ONE * sample - prediction, unit)
    return sample


cdef inline void code_learning(
    void* learning, const Filter* filter, const Site* site, Py_ssize_t x, Py_ssize_t end
) noexcept nogil:
    cdef Learned* model = &(<Learning*>learning).channels[site.channel]
    cdef Search* search = &(<Learning*>learning).search
    cdef Memory* memory = &(<Learning*>learning).memory
    cdef int32_t* row = site.rows[0]
    cdef int64_t prediction
    for x in range(x, end):
        prediction = predict(filter, row, x, row[x - 1])
        if site.holes and site.holes[x]:
            row[x], memory.records[x] = fill_hole(site, x, prediction), Record(0, 0)
            continue
        if search.coder.writing:
            search.truth = site.truth[x]
        prediction = clamp_wide(prediction >> WEIGHT_BITS - POINT, 0, ONE * site.top)
        row[x] = _code_sample(model, search, memory, site, x, prediction)

# A small network that starts from nothing, and learns from each sample as it is coded: one layer
# of rectified hidden units, and heads that each weigh those, and either the features or the votes.
#
# Units and outputs are in 1/256, errors in 1/4096, links in 1/2^13, a head's weights in 1/2^18.

from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t

from codec.entropy.mixer cimport clamp, clamp_wide

cdef enum:
    FEATURES = 48
    MAX_HIDDEN = 32
    VOTES = 8  # inputs that change from one question to the next, and bypass the hidden layer
    MAX_UNITS = FEATURES + MAX_HIDDEN + VOTES
    # These keep every sum within 32 bits.
    MAX_UNIT = 2047
    MAX_LINK = 16383
    MAX_HEAD_WEIGHT = (1 << 19) - 1
    MAX_AGE = 1 << 20


cdef struct Network:
    int32_t units[MAX_UNITS]  # the features, the hidden units, the votes
    int32_t blame[MAX_HIDDEN]
    int16_t features[FEATURES]
    int16_t links[MAX_HIDDEN][FEATURES]
    int hidden
    int32_t age


cdef struct Head:
    int32_t weights[MAX_UNITS]
    int32_t age


cdef inline void reset_network(Network* network, int hidden) noexcept nogil:
    """On zeroed memory. Hidden units that started alike would stay alike."""
    cdef uint32_t random = 1
    cdef int unit, index
    network.hidden = hidden
    for unit in range(hidden):
        for index in range(FEATURES):
            random = random * 1664525U + 1013904223U
            network.links[unit][index] = <int32_t>(random >> 21) - 1024


cdef inline int32_t think(Network* network) noexcept nogil:
    """Sets the hidden units from the features. Returns the energy of both, in 1/65536."""
    cdef int32_t* features = network.units
    cdef int32_t total, energy = 0
    cdef Py_ssize_t unit, index
    for index in range(FEATURES):
        features[index] = clamp(features[index], -MAX_UNIT, MAX_UNIT)
        network.features[index] = features[index]
    for index in range(FEATURES):
        energy += network.features[index] * network.features[index]
    for unit in range(network.hidden):
        total = 0
        for index in range(FEATURES):
            total += network.links[unit][index] * network.features[index]
        total = clamp(total >> 13, 0, MAX_UNIT)
        network.units[FEATURES + unit], network.blame[unit] = total, 0
        energy += total * total
    return energy


cdef inline Py_ssize_t end_of_hidden(const Network* network) noexcept nogil:
    return FEATURES + (network.hidden & 48)  # the mask shows the compiler whole vectors


cdef inline int32_t output(const Network* network, const Head* head, bint voted) noexcept nogil:
    cdef int32_t total = 0
    cdef Py_ssize_t index
    for index in range(FEATURES * voted, end_of_hidden(network) + VOTES * voted):
        total += (head.weights[index] >> 6) * network.units[index]
    return total >> 12


cdef inline int32_t _rate(int32_t* age, int32_t old, int32_t young, int32_t youth) noexcept nogil:
    """Falls from `old + young` towards `old`, and is half way at the age `youth`."""
    cdef int32_t rate = old + young * youth // (youth + age[0])
    age[0] += age[0] < MAX_AGE
    return rate


cdef inline void correct(
    Network* network, Head* head, bint voted, int32_t error, int32_t pace
) noexcept nogil:
    """`error` is within 2^16, and its product with `pace` within 2^24."""
    cdef int32_t step = <int64_t>error * pace * _rate(&head.age, 8, 128, 1000) >> 14
    cdef Py_ssize_t index
    for index in range(end_of_hidden(network) - FEATURES):
        network.blame[index] += (head.weights[FEATURES + index] >> 8) * error
    for index in range(FEATURES * voted, end_of_hidden(network) + VOTES * voted):
        head.weights[index] = clamp(
            head.weights[index] + (step * network.units[index] + 512 >> 10),
            -MAX_HEAD_WEIGHT,
            MAX_HEAD_WEIGHT,
        )


cdef inline void learn(Network* network) noexcept nogil:
    """Corrects the links of the active hidden units, by the blame that the heads gave them."""
    cdef int32_t rate = _rate(&network.age, 16, 48, 20000)
    cdef int16_t step, link
    cdef Py_ssize_t unit, index, count = 0
    cdef Py_ssize_t active[MAX_HIDDEN]
    for unit in range(network.hidden):  # a list, since a branch here would be a toss-up
        active[count] = unit
        count += network.units[FEATURES + unit] > 0
    for unit in active[:count]:
        step = clamp_wide(<int64_t>network.blame[unit] * rate >> 14, -32767, 32767)
        for index in range(FEATURES):
            link = <int16_t>((step * network.features[index] >> 14) + 1 >> 1)
            link += network.links[unit][index]
            network.links[unit][index] = min(max(link, <int16_t>-MAX_LINK), <int16_t>MAX_LINK)

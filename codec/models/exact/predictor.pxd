# Predicts a sample as a blend of guesses, each weighted by how well it did nearby.
# Two guesses are linear filters that learn as they go (normalised least mean squares).
#
# Guesses and errors are in 1/16 of a sample, filter weights in 1/2^20.

from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.stdlib cimport abs

from codec.entropy.mixer cimport clamp, clamp_wide
from codec.models.exact.canvas cimport CLOSE_NEIGHBOURS, NE, NEIGHBOURS, NN, NW, WW, N, Pixel, W, sample_of

cdef enum:
    GUESSES = 7
    FILTERS = 2
    CROSS_TAPS = CLOSE_NEIGHBOURS + 1  # from each earlier channel; the last is the pixel itself
    MAX_TAPS = 32  # NEIGHBOURS + 2 * CROSS_TAPS, rounded up to whole vectors
    MAX_TAP_WEIGHT = 1 << 23
    MAX_GAIN = 1 << 30


# What is remembered of a coded sample.
cdef struct Errors:
    int32_t of_guess[GUESSES]  # absolute
    int32_t of_blend  # signed
    int32_t wide  # the blend's mean absolute error, further around


cdef struct Predictor:
    int32_t weights[FILTERS][MAX_TAPS]
    int32_t taps[MAX_TAPS]
    int32_t tap_count
    int32_t guesses[GUESSES]
    int32_t blend
    int32_t wide  # the neighbours' mean `Errors.wide`


cdef inline void predict(
    Predictor* predictor,
    const Pixel* around,
    Pixel known,
    int channel,
    int32_t top,
    Errors** errors,
) noexcept nogil:
    """`known` holds the pixel's earlier channels; `errors` are those of the close neighbours."""
    cdef int32_t near[NEIGHBOURS]
    cdef int32_t* guesses = predictor.guesses
    cdef int32_t base = sample_of(known, channel - 1) if channel else 0
    cdef int index, which
    cdef int64_t total
    # Later channels are predicted as their difference from the one before.
    for index in range(NEIGHBOURS):
        near[index] = base + sample_of(around[index], channel)
        if channel:
            near[index] -= sample_of(around[index], channel - 1)
    _gather_taps(predictor, near, around, known, channel)
    for which in range(FILTERS):
        total = 0
        for index in range(predictor.tap_count):
            total += <int64_t>predictor.weights[which][index] * predictor.taps[index]
        guesses[which] = 8 * (near[W] + near[N]) + (total >> 17)
    guesses[2] = 16 * near[W]
    guesses[3] = 16 * near[N]
    guesses[4] = 16 * (near[W] + near[N] - near[NW])
    guesses[5] = 16 * (near[W] + near[NE] - near[N])
    if channel:  # for channels that have nothing to do with each other
        guesses[6] = 8 * (sample_of(around[W], channel) + sample_of(around[N], channel))
    else:
        guesses[6] = 16 * (2 * near[N] - near[NN])
    for index in range(GUESSES):
        guesses[index] = clamp(guesses[index], 0, 16 * top)
    _blend(predictor, errors)
    predictor.wide = (errors[W].wide + errors[N].wide + errors[NE].wide + errors[WW].wide) >> 2


cdef inline void _gather_taps(
    Predictor* predictor, const int32_t* near, const Pixel* around, Pixel known, int channel
) noexcept nogil:
    """Twice each value's distance from the mean of W and N in its own channel."""
    cdef int32_t* taps = predictor.taps
    cdef int32_t centre = near[W] + near[N]
    cdef int index, earlier
    for index in range(NEIGHBOURS):
        taps[index] = 2 * near[index] - centre
    taps += NEIGHBOURS
    for earlier in range(channel):
        centre = sample_of(around[W], earlier) + sample_of(around[N], earlier)
        for index in range(CLOSE_NEIGHBOURS):
            taps[index] = 2 * sample_of(around[index], earlier) - centre
        taps[CLOSE_NEIGHBOURS] = 2 * sample_of(known, earlier) - centre
        taps += CROSS_TAPS
    predictor.tap_count = (NEIGHBOURS + channel * CROSS_TAPS + 7) & ~7  # the rest stay 0


cdef inline void _blend(Predictor* predictor, Errors** errors) noexcept nogil:
    cdef uint32_t sums[GUESSES]
    cdef uint32_t least = 0xFFFFFFFFU
    cdef int64_t weight, total = 0, total_weight = 0
    cdef int index
    for index in range(GUESSES):
        sums[index] = (
            16
            + 2 * (errors[W].of_guess[index] + errors[N].of_guess[index])
            + errors[NW].of_guess[index]
            + errors[NE].of_guess[index]
            + errors[WW].of_guess[index]
            + errors[NN].of_guess[index]
        )
        least = min(least, sums[index])
    for index in range(GUESSES):
        weight = (least << 8) // sums[index]
        weight = weight * weight << (index < FILTERS)
        total += weight * predictor.guesses[index]
        total_weight += weight
    predictor.blend = (total + total_weight // 2) // total_weight


cdef inline void learn(Predictor* predictor, int32_t sample, Errors* errors) noexcept nogil:
    cdef int64_t energy = 512
    cdef int32_t gain, change
    cdef int32_t* weights
    cdef int index, which
    for index in range(GUESSES):
        errors.of_guess[index] = abs(16 * sample - predictor.guesses[index])
    errors.of_blend = 16 * sample - predictor.blend
    errors.wide = predictor.wide + ((abs(errors.of_blend) - predictor.wide) >> 2)
    for index in range(predictor.tap_count):
        energy += <int64_t>predictor.taps[index] * predictor.taps[index]
    cdef int64_t inverse = (<int64_t>1 << 44) // energy
    for which in range(FILTERS):
        # The first filter corrects 1/8 of its error, the second 1/64.
        gain = clamp_wide(
            (16 * sample - predictor.guesses[which]) * inverse >> 18 + 3 * which,
            -MAX_GAIN,
            MAX_GAIN,
        )
        weights = predictor.weights[which]
        for index in range(predictor.tap_count):
            change = (<int64_t>gain * predictor.taps[index] + 2048) >> 12
            weights[index] = clamp(weights[index] + change, -MAX_TAP_WEIGHT, MAX_TAP_WEIGHT)

# Codes a pixel whose samples are measurements: each is predicted, and the residual is coded.

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport abs

from codec.entropy.bits cimport bit_length
from codec.entropy.mixer cimport INPUTS, Estimate, Weights, clamp, clamp_wide
from codec.models.exact.canvas cimport (
    CLOSE_NEIGHBOURS, NE, NW, N, Pixel, W, hashed, sample_of
)
from codec.models.exact.predictor cimport Errors, Predictor, learn, predict
from codec.models.exact.residual cimport (
    HINT_STATES, HINTED_INPUTS, HINTS, MAX_LENGTH, QUESTIONS, Quiz, answers_for, code_residual
)
from codec.models.exact.site cimport Site

cdef enum:
    RECALL_BITS = 16
    MAX_REPEATS = 4
    MIN_HINT_SCORE = 8
    PLAIN_CONTEXTS = 2048
    HINTED_CONTEXTS = 40


# The sample that last came in some context, and how often in a row.
cdef struct Recall:
    uint16_t sample
    uint16_t repeats


cdef struct Channel:
    Estimate hinted[HINTED_INPUTS][HINTED_CONTEXTS][HINT_STATES * QUESTIONS]
    Estimate plain[INPUTS - HINTED_INPUTS][PLAIN_CONTEXTS][QUESTIONS]
    Weights weights[3 * QUESTIONS]
    Recall recalls[1 << RECALL_BITS]
    Predictor predictor


# How a sample and its residual stand for each other.
cdef struct Scale:
    int32_t centre  # the rounded prediction
    int32_t sign  # mirrors residuals, so that the rounded-off fraction always favours positive ones
    int32_t max_error
    int32_t likely_length


cdef inline int _level(uint32_t size) noexcept nogil:
    """A logarithm with four steps an octave."""
    cdef int shift = bit_length(size >> 3)
    return 4 * shift + (size >> shift)


cdef inline int _grade(int32_t value, int32_t unit) noexcept nogil:
    """0 to 8, with 4 for values that are small beside `unit`."""
    cdef int32_t size = 4 * abs(value)
    cdef int grade = (size > unit) + (size > 3 * unit) + (size > 6 * unit) + (size > 12 * unit)
    return 4 - grade if value < 0 else 4 + grade


cdef inline int _grades(int32_t one, int32_t other, int32_t factor, int32_t unit) noexcept nogil:
    return 9 * _grade(factor * one, unit) + _grade(factor * other, unit)


cdef inline uint32_t _in_steps(uint32_t size, int32_t max_error) noexcept nogil:
    return size // (2 * max_error + 1) if max_error else size


cdef inline uint64_t _answers_for_sample(const Scale* scale, int32_t sample) noexcept nogil:
    cdef int32_t difference = scale.sign * (sample - scale.centre)
    cdef int32_t size = _in_steps(abs(difference) + scale.max_error, scale.max_error)
    return answers_for(-size if difference < 0 else size, scale.likely_length)


cdef inline void _choose_plain_contexts(
    Quiz* quiz, Scale* scale, Channel* model, const Site* site, Errors** errors, int channel
) noexcept nogil:
    """Also sets the likely length, from the error that the neighbourhood suggests."""
    cdef const int32_t* guesses = model.predictor.guesses
    cdef int32_t blend = model.predictor.blend, wide = model.predictor.wide
    cdef int32_t west = errors[W].of_blend, north = errors[N].of_blend
    cdef int32_t before = site.own_errors[channel - 1].of_blend if channel else errors[NE].of_blend
    cdef int32_t first = site.own_errors[0].of_blend if channel == 2 else errors[NW].of_blend
    cdef int32_t further = 0, spread = 0, top = site.tops[channel]
    cdef int index
    for index in range(2, 6):
        further += abs(errors[index].of_blend)
        spread += abs(guesses[index] - blend)
    cdef int32_t expected = (
        8 * (abs(west) + abs(north) + abs(before)) + 3 * further + spread + 16 * wide
    ) >> 6
    cdef int32_t unit = expected + 4 * (2 * site.max_error + 1)
    cdef uint32_t expected_steps = _in_steps(expected, site.max_error)
    cdef int level = _level(expected_steps)
    scale.likely_length = min(bit_length(expected_steps >> 4), MAX_LENGTH - 1)

    cdef int chosen[INPUTS - HINTED_INPUTS]
    chosen[0] = 5 * level + (abs(blend - 16 * scale.centre) >> 1)
    chosen[1] = _grades(west, north, scale.sign, unit)
    chosen[2] = _grades(before, first, scale.sign, unit)
    chosen[3] = _grades(guesses[0] - blend, guesses[1] - blend, 2 * scale.sign, unit)
    chosen[4] = 2 * ((63 * scale.centre + top) // (top + 1)) + (scale.sign < 0)
    chosen[5] = 11 * clamp(_level(_in_steps(wide, site.max_error)) - level + 5, 0, 10) + clamp(
        (_level(_in_steps(spread >> 2, site.max_error)) - level + 10) >> 1, 0, 10
    )
    for index in range(INPUTS - HINTED_INPUTS):
        if index:
            chosen[index] = MAX_LENGTH * chosen[index] + scale.likely_length
        quiz.contexts[HINTED_INPUTS + index] = model.plain[index][chosen[index]]


cdef inline Recall* _give_hints(
    Quiz* quiz, const Scale* scale, Channel* model, const Site* site, Pixel known, int channel
) noexcept nogil:
    """Sets the hints and their contexts. Returns the recall that the caller must update."""
    cdef const Pixel* around = &site.around[0]
    cdef uint64_t key = hashed(0, known) if channel else hashed(hashed(0, around[W]), around[N])
    cdef Recall* recall = &model.recalls[key >> 64 - RECALL_BITS]
    cdef Pixel earlier_channels = (<Pixel>1 << 16 * channel) - 1
    cdef Pixel hints[HINTS]
    cdef int index
    hints[0], hints[1] = site.match, known | <Pixel>recall.sample << 16 * channel
    hints[2], hints[3] = around[W], around[N]
    for index in range(HINTS):
        quiz.in_race[index] = hints[index] & earlier_channels == known
    quiz.in_race[0] &= site.match_score >= MIN_HINT_SCORE
    quiz.in_race[1] &= recall.repeats > 0
    for index in range(HINTS):
        quiz.hints[index] = 0
        if quiz.in_race[index]:
            quiz.hints[index] = _answers_for_sample(scale, sample_of(hints[index], channel))
    cdef int alike = (
        (around[W] == around[NW]) + 2 * (around[N] == around[NW]) + 4 * (around[N] == around[NE])
    )
    quiz.contexts[0] = model.hinted[0][4 * (site.match_score >> 1) + min(scale.likely_length, 3)]
    quiz.contexts[1] = model.hinted[1][(MAX_REPEATS + 1) * alike + recall.repeats]
    return recall


cdef inline int32_t _code_sample(
    Channel* model, Site* site, Pixel known, int channel
) noexcept nogil:
    cdef Errors* errors[CLOSE_NEIGHBOURS]
    cdef Quiz quiz
    cdef Scale scale
    cdef int index
    for index in range(CLOSE_NEIGHBOURS):
        errors[index] = site.errors[index] + channel
    predict(&model.predictor, site.around, known, channel, site.tops[channel], errors)
    scale.centre = (model.predictor.blend + 8) >> 4
    scale.sign = -1 if model.predictor.blend < 16 * scale.centre else 1
    scale.max_error = site.max_error

    quiz.coder, quiz.curves, quiz.weights = site.coder, site.curves, model.weights
    _choose_plain_contexts(&quiz, &scale, model, site, errors, channel)
    cdef Recall* recall = _give_hints(&quiz, &scale, model, site, known, channel)
    quiz.truth = 0
    if site.coder.writing:
        quiz.truth = _answers_for_sample(&scale, sample_of(site.truth, channel))
    cdef int64_t steps = scale.sign * code_residual(&quiz, scale.likely_length)
    cdef int32_t sample = clamp_wide(
        scale.centre + steps * (2 * site.max_error + 1), 0, site.tops[channel]
    )

    recall.repeats = min(recall.repeats + 1, MAX_REPEATS) if recall.sample == sample else 1
    recall.sample = sample
    learn(&model.predictor, sample, site.own_errors + channel)
    return sample


cdef inline Pixel code_numbers(Channel* models, Site* site) noexcept nogil:
    cdef Pixel pixel = 0
    cdef int channel
    for channel in range(site.channels):
        pixel |= <Pixel>_code_sample(models + channel, site, pixel, channel) << 16 * channel
    return pixel

/* "A pixel as numbers": each sample is predicted, and its residual is coded under eight contexts.
 */
#pragma once
#include "exact/strips/matcher.h"
#include "exact/strips/residual.h"

enum {
    RECALL_BITS = 16,
    MAX_REPEATS = 4,
    MIN_HINT_SCORE = 8,
    ERROR_LEVELS = 80, /* quarters of an octave, of errors below 2^20 */
    GRADES = 9,
    MAX_CONTRAST = 5,
    CONTRASTS = 2 * MAX_CONTRAST + 1
};

/* The mixer's inputs, in the order of the specification's contexts 0 to 7. */
enum {
    BY_MATCH,
    BY_RECALL,
    BY_LEVEL,
    BY_NEIGHBOURS,
    BY_CHANNELS,
    BY_FILTERS,
    BY_BRIGHTNESS,
    BY_CONTRAST
};

/* The sample that last came in some context, and how often in a row. */
typedef struct sample_recall {
    uint16_t sample, repeats;
} sample_recall;

/* Of one channel. MAX_LENGTH stands for the likely length. */
typedef struct number_model {
    question_estimates by_match[FULL_SCORE / 2 + 1][4][HINT_STATES];
    question_estimates by_recall[8][MAX_REPEATS + 1][HINT_STATES];
    question_estimates by_level[ERROR_LEVELS][5];
    question_estimates by_neighbours[GRADES][GRADES][MAX_LENGTH];
    question_estimates by_channels[GRADES][GRADES][MAX_LENGTH];
    question_estimates by_filters[GRADES][GRADES][MAX_LENGTH];
    question_estimates by_brightness[64][2][MAX_LENGTH];
    question_estimates by_contrast[CONTRASTS][CONTRASTS][MAX_LENGTH];
    question_weights weights[WEIGHT_SETS];
    sample_recall recalls[1 << RECALL_BITS];
    blend_predictor predictor;
} number_model;

/* What is expected of a sample, and so how it and its residual stand for each other. */
typedef struct expectation {
    int32_t centre; /* the rounded prediction */
    int32_t sign;   /* mirrors residuals, so that the rounded-off fraction favours positive ones */
    int32_t max_error;
    int32_t before, first; /* errors in the channel before and in the first, or their stand-ins */
    int32_t spread;        /* of the simple guesses around the blend */
    int32_t error;         /* the size that all of these suggest */
    int32_t likely_length;
} expectation;

INLINE uint32_t in_steps(const expectation *expected, int32_t size) {
    if (expected->max_error == 0) return (uint32_t)size;
    return (uint32_t)size / (uint32_t)(2 * expected->max_error + 1);
}

/* A logarithm with four steps an octave. */
INLINE int error_level(const expectation *expected, int32_t size) {
    uint32_t steps = in_steps(expected, size);
    int shift = bit_length(steps >> 3);
    return 4 * shift + (int)(steps >> shift);
}

/* 0 to 8, with 4 for errors that are small beside the expected one. */
INLINE int error_grade(const expectation *expected, int32_t error) {
    int32_t unit = expected->error + 4 * (2 * expected->max_error + 1), size = 4 * abs(error);
    int grade = (size > unit) + (size > 3 * unit) + (size > 6 * unit) + (size > 12 * unit);
    return expected->sign * error < 0 ? 4 - grade : 4 + grade;
}

INLINE int error_contrast(int levels) {
    return MAX_CONTRAST + clamp32(levels, -MAX_CONTRAST, MAX_CONTRAST);
}

INLINE answer_string answers_for_sample(const expectation *expected, int32_t sample) {
    int32_t difference = expected->sign * (sample - expected->centre);
    int32_t size = (int32_t)in_steps(expected, abs(difference) + expected->max_error);
    return answers_for(difference < 0 ? -size : size, expected->likely_length);
}

/* For a writer. To keep a 0, it aims so far below that the result is clamped to it. */
INLINE answer_string answers_for_source(const expectation *expected, const strip_site *site,
                                        int channel) {
    int32_t sample = sample_of(site->source, channel);
    bool is_kept = sample == 0 && site->keeps_zeros;
    return answers_for_sample(expected, is_kept ? -site->max_error : sample);
}

INLINE expectation expect_sample(const blend_predictor *predictor, const strip_site *site,
                                 const sample_errors *const *errors, int channel) {
    expectation expected = {.centre = (predictor->blend + 8) >> 4,
                            .max_error = site->max_error,
                            .before =
                                (channel ? &site->own_errors[channel - 1] : errors[NE])->of_blend,
                            .first = (channel == 2 ? &site->own_errors[0] : errors[NW])->of_blend};
    expected.sign = predictor->blend < 16 * expected.centre ? -1 : 1;
    for (int guess = GUESS_WEST; guess <= GUESS_DIAGONAL; guess++)
        expected.spread += abs(predictor->guesses[guess] - predictor->blend);
    int32_t nearest = abs(errors[W]->of_blend) + abs(errors[N]->of_blend) + abs(expected.before);
    int32_t further = 0;
    for (int index = NW; index < CLOSE_NEIGHBOURS; index++) further += abs(errors[index]->of_blend);
    expected.error = (8 * nearest + 3 * further + expected.spread + 16 * predictor->wide) >> 6;
    expected.likely_length =
        min32(bit_length(in_steps(&expected, expected.error) >> 4), MAX_LENGTH - 1);
    return expected;
}

/* Contexts 2 to 7. */
INLINE void select_error_contexts(residual_coder *residual, number_model *model,
                                  const expectation *expected, const sample_errors *const *errors,
                                  int32_t top) {
    const blend_predictor *predictor = &model->predictor;
    const int32_t blend = predictor->blend, likely = expected->likely_length;
    question_estimates **inputs = residual->inputs;

    int level = error_level(expected, expected->error);
    int rounded_off = abs(blend - 16 * expected->centre) >> 1;
    inputs[BY_LEVEL] = &model->by_level[level][rounded_off];

    int west = error_grade(expected, errors[W]->of_blend);
    int north = error_grade(expected, errors[N]->of_blend);
    inputs[BY_NEIGHBOURS] = &model->by_neighbours[west][north][likely];

    int before = error_grade(expected, expected->before);
    int first = error_grade(expected, expected->first);
    inputs[BY_CHANNELS] = &model->by_channels[before][first][likely];

    int fast = error_grade(expected, 2 * (predictor->guesses[FAST_FILTER] - blend));
    int slow = error_grade(expected, 2 * (predictor->guesses[SLOW_FILTER] - blend));
    inputs[BY_FILTERS] = &model->by_filters[fast][slow][likely];

    int brightness = (63 * expected->centre + top) / (top + 1);
    inputs[BY_BRIGHTNESS] = &model->by_brightness[brightness][expected->sign < 0][likely];

    int wide = error_contrast(error_level(expected, predictor->wide) - level);
    int spread = error_contrast((error_level(expected, expected->spread >> 2) - level) >> 1);
    inputs[BY_CONTRAST] = &model->by_contrast[wide][spread][likely];
}

/* The hints, and contexts 0 and 1. */
INLINE void select_hints(residual_coder *residual, number_model *model, const expectation *expected,
                         const strip_site *site, sample_recall recall, packed_pixel known,
                         int channel) {
    const packed_pixel *around = site->around, earlier_channels = in_channel(1, channel) - 1;
    const packed_pixel hints[HINTS] = {[MATCH_HINT] = site->match,
                                       [RECALL_HINT] = known | in_channel(recall.sample, channel),
                                       [WEST_HINT] = around[W],
                                       [NORTH_HINT] = around[N]};
    for (int hint = 0; hint < HINTS; hint++)
        residual->in_race[hint] = (hints[hint] & earlier_channels) == known;
    residual->in_race[MATCH_HINT] &= site->match_score >= MIN_HINT_SCORE;
    residual->in_race[RECALL_HINT] &= recall.repeats > 0;
    for (int hint = 0; hint < HINTS; hint++) {
        int32_t sample = sample_of(hints[hint], channel);
        residual->hints[hint] = residual->in_race[hint] ? answers_for_sample(expected, sample) : 0;
    }
    int equalities =
        (around[W] == around[NW]) + 2 * (around[N] == around[NW]) + 4 * (around[N] == around[NE]);
    residual->inputs[BY_MATCH] =
        model->by_match[site->match_score >> 1][min32(expected->likely_length, 3)];
    residual->inputs[BY_RECALL] = model->by_recall[equalities][recall.repeats];
}

/* `known` holds the pixel's earlier channels. */
INLINE int32_t code_number(number_model *model, strip_site *site, packed_pixel known, int channel) {
    const int32_t top = site->tops[channel];
    const sample_errors *errors[CLOSE_NEIGHBOURS];
    for (int index = 0; index < CLOSE_NEIGHBOURS; index++)
        errors[index] = site->errors[index] + channel;
    predict_blend(&model->predictor, site->around, known, channel, top, errors);
    expectation expected = expect_sample(&model->predictor, site, errors, channel);
    uint64_t key = channel ? hashed(0, known) : hashed(hashed(0, site->around[W]), site->around[N]);
    sample_recall *recall = &model->recalls[key >> (64 - RECALL_BITS)];

    residual_coder residual;
    residual.weights = model->weights;
    residual.source = IS_WRITING(&site->coder) ? answers_for_source(&expected, site, channel) : 0;
    select_error_contexts(&residual, model, &expected, errors, top);
    select_hints(&residual, model, &expected, site, *recall, known, channel);
    int64_t steps = code_residual(site, &residual, expected.likely_length);
    steps *= expected.sign;
    int32_t sample = (int32_t)clamp64(expected.centre + steps * (2 * site->max_error + 1), 0, top);

    int32_t repeats = recall->sample == sample ? min32(recall->repeats + 1, MAX_REPEATS) : 1;
    *recall = (sample_recall){(uint16_t)sample, (uint16_t)repeats};
    update_predictor(&model->predictor, channel, sample, site->own_errors + channel);
    return sample;
}

/* Unrolled, so that each channel's filters have a length that the compiler knows. */
static packed_pixel code_numbers(number_model *models, strip_site *site) {
    packed_pixel pixel = in_channel(code_number(&models[0], site, 0, 0), 0);
    if (site->channels == 1) return pixel;
    pixel |= in_channel(code_number(&models[1], site, pixel, 1), 1);
    return pixel | in_channel(code_number(&models[2], site, pixel, 2), 2);
}

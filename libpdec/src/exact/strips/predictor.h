/* "A pixel as numbers", Prediction: a blend of guesses, each weighted by how well it did nearby.
 * Two guesses are linear filters that learn as they go (normalised least mean squares).
 *
 * Guesses and errors are in 1/16 of a sample, filter weights in 1/2^20. */
#pragma once
#include <stdlib.h>

#include "exact/strips/canvas.h"

enum {
    FAST_FILTER, /* corrects 1/8 of its error */
    SLOW_FILTER, /* 1/64 */
    ADAPTIVE_FILTERS,
    GUESS_WEST = ADAPTIVE_FILTERS,
    GUESS_NORTH,
    GUESS_GRADIENT,
    GUESS_DIAGONAL,
    GUESS_OTHER,
    GUESSES
};

enum {
    CROSS_TAPS = CLOSE_NEIGHBOURS + 1, /* from each earlier channel; the last is the pixel itself */
    MAX_TAPS = 32, /* NEIGHBOURS + 2 * CROSS_TAPS, rounded up to whole vectors */
    MAX_TAP_WEIGHT = 1 << 23,
    MAX_GAIN = 1 << 30
};

/* The record of a coded sample. */
typedef struct sample_errors {
    int32_t of_guess[GUESSES]; /* absolute */
    int32_t of_blend;          /* signed */
    int32_t wide;              /* the blend's mean absolute error, further around */
} sample_errors;

typedef struct blend_predictor {
    int32_t weights[ADAPTIVE_FILTERS][MAX_TAPS];
    int32_t taps[MAX_TAPS];
    int32_t guesses[GUESSES];
    int32_t blend;
    int32_t wide; /* the neighbours' mean */
} blend_predictor;

/* Rounded up to whole vectors; the spare taps stay 0. */
INLINE int tap_count(int channel) { return (NEIGHBOURS + channel * CROSS_TAPS + 7) & ~7; }

/* Twice each value's distance from the mean of W and N in its own channel. */
INLINE void gather_taps(blend_predictor *predictor, const int32_t *values,
                        const packed_pixel *around, packed_pixel known, int channel) {
    int32_t *taps = predictor->taps;
    for (int index = 0; index < NEIGHBOURS; index++)
        *taps++ = 2 * values[index] - values[W] - values[N];
    for (int earlier = 0; earlier < channel; earlier++) {
        int32_t centre = sample_of(around[W], earlier) + sample_of(around[N], earlier);
        for (int index = 0; index < CLOSE_NEIGHBOURS; index++)
            *taps++ = 2 * sample_of(around[index], earlier) - centre;
        *taps++ = 2 * sample_of(known, earlier) - centre;
    }
}

INLINE int32_t blend_guesses(const int32_t *guesses, const sample_errors *const *errors) {
    uint32_t misses[GUESSES], least = UINT32_MAX;
    for (int guess = 0; guess < GUESSES; guess++) {
        int32_t sum = 16 + errors[W]->of_guess[guess] + errors[N]->of_guess[guess];
        for (int index = 0; index < CLOSE_NEIGHBOURS; index++)
            sum += errors[index]->of_guess[guess];
        misses[guess] = (uint32_t)sum;
        least = misses[guess] < least ? misses[guess] : least;
    }
    int64_t total = 0, total_weight = 0;
    for (int guess = 0; guess < GUESSES; guess++) {
        int64_t weight = (least << 8) / misses[guess];
        weight = weight * weight << (guess < ADAPTIVE_FILTERS);
        total += weight * guesses[guess];
        total_weight += weight;
    }
    return (int32_t)((total + total_weight / 2) / total_weight);
}

/* `known` holds the pixel's earlier channels; `errors` are those of the close neighbours. */
INLINE void predict_blend(blend_predictor *predictor, const packed_pixel *around,
                          packed_pixel known, int channel, int32_t top,
                          const sample_errors *const *errors) {
    int32_t values[NEIGHBOURS], *guesses = predictor->guesses;
    for (int index = 0; index < NEIGHBOURS; index++) {
        values[index] = sample_of(around[index], channel);
        if (channel) /* predicted as its difference from the channel before */
            values[index] += sample_of(known, channel - 1) - sample_of(around[index], channel - 1);
    }
    gather_taps(predictor, values, around, known, channel);
    for (int filter = 0; filter < ADAPTIVE_FILTERS; filter++) {
        int64_t total = 0;
        for (int tap = 0; tap < tap_count(channel); tap++)
            total += (int64_t)predictor->weights[filter][tap] * predictor->taps[tap];
        guesses[filter] = 8 * (values[W] + values[N]) + (int32_t)(total >> 17);
    }
    guesses[GUESS_WEST] = 16 * values[W];
    guesses[GUESS_NORTH] = 16 * values[N];
    guesses[GUESS_GRADIENT] = 16 * (values[W] + values[N] - values[NW]);
    guesses[GUESS_DIAGONAL] = 16 * (values[W] + values[NE] - values[N]);
    if (channel) /* for channels that have nothing to do with each other */
        guesses[GUESS_OTHER] = 8 * (sample_of(around[W], channel) + sample_of(around[N], channel));
    else
        guesses[GUESS_OTHER] = 16 * (2 * values[N] - values[NN]);
    for (int guess = 0; guess < GUESSES; guess++)
        guesses[guess] = clamp32(guesses[guess], 0, 16 * top);
    predictor->blend = blend_guesses(guesses, errors);
    predictor->wide =
        (errors[W]->wide + errors[N]->wide + errors[NE]->wide + errors[WW]->wide) >> 2;
}

INLINE void update_predictor(blend_predictor *predictor, int channel, int32_t sample,
                             sample_errors *errors) {
    for (int guess = 0; guess < GUESSES; guess++)
        errors->of_guess[guess] = abs(16 * sample - predictor->guesses[guess]);
    errors->of_blend = 16 * sample - predictor->blend;
    errors->wide = predictor->wide + ((abs(errors->of_blend) - predictor->wide) >> 2);

    const int32_t *taps = predictor->taps, count = tap_count(channel);
    int64_t energy = 512;
    for (int tap = 0; tap < count; tap++) energy += (int64_t)taps[tap] * taps[tap];
    int64_t inverse = ((int64_t)1 << 44) / energy;
    for (int filter = 0; filter < ADAPTIVE_FILTERS; filter++) {
        int32_t error = 16 * sample - predictor->guesses[filter];
        int32_t gain = (int32_t)clamp64(error * inverse >> (18 + 3 * filter), -MAX_GAIN, MAX_GAIN);
        int32_t *weights = predictor->weights[filter];
        for (int tap = 0; tap < count; tap++) {
            int32_t change = (int32_t)(((int64_t)gain * taps[tap] + 2048) >> 12);
            weights[tap] = clamp32(weights[tap] + change, -MAX_TAP_WEIGHT, MAX_TAP_WEIGHT);
        }
    }
}

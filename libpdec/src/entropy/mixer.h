/* "Mixed bits": codes a bit with the logistic mix of several adaptive estimates.
 *
 * Logits are in 1/256, probabilities and weights in 1/65536. Zeroed memory is a valid start for
 * both estimates and weights. */
#pragma once
#include "entropy/range_coder.h"

enum {
    MAX_LOGIT = 3071,
    MIXER_INPUTS = 8,
    MAX_SEEN = 1023,
    START_MIXER_WEIGHT = 10240,
    MAX_MIXER_WEIGHT = 1 << 20
};

/* The logistic function and its inverse, known in context mixing as squash and stretch. */
typedef struct logistic_tables {
    uint16_t probability[2 * MAX_LOGIT + 1]; /* by MAX_LOGIT + logit */
    int16_t logit[4096];                     /* by probability / 16 */
    int32_t rate[MAX_SEEN + 1];              /* of an estimate that has seen so many bits */
} logistic_tables;

static inline void fill_logistic_tables(logistic_tables *tables) {
    const uint64_t one = (uint64_t)1 << 32, step = 4278222805U /* exp(-1/256) */;
    uint16_t *probability = tables->probability + MAX_LOGIT;
    uint64_t odds = one;
    for (int logit = 0; logit <= MAX_LOGIT; logit++, odds = odds * step >> 32) {
        probability[logit] = (uint16_t)((one << 16) / (one + odds));
        probability[-logit] = (uint16_t)(65536 - probability[logit]);
    }
    for (int index = 0, logit = -MAX_LOGIT; index < 4096; index++) {
        while (probability[logit] < 16 * index + 8) logit++;
        tables->logit[index] = (int16_t)logit;
    }
    for (int seen = 0; seen <= MAX_SEEN; seen++) tables->rate[seen] = 65536 / (seen + 2);
}

INLINE int32_t squash(const logistic_tables *tables, int32_t logit) {
    return tables->probability[MAX_LOGIT + clamp32(logit, -MAX_LOGIT, MAX_LOGIT)];
}

/* A probability's distance from one half, in 1/2^22, times 1024; plus the bits it has seen. */
typedef int32_t bit_estimate;

typedef struct mixer_weights {
    int32_t offsets[MIXER_INPUTS]; /* from START_MIXER_WEIGHT */
    int32_t uses;
} mixer_weights;

INLINE void update_estimate(const logistic_tables *tables, bit_estimate *estimate, bool bit) {
    int64_t target = bit ? (1 << 21) - 1 : -(1 << 21), lean = *estimate >> 10;
    int32_t seen = *estimate & MAX_SEEN;
    lean += ((target - lean) * tables->rate[seen] + 32768) >> 16;
    *estimate = (int32_t)lean * 1024 + seen + (seen < MAX_SEEN);
}

INLINE bool code_mixed_bit(range_coder *coder, const logistic_tables *tables,
                           bit_estimate *const *estimates, mixer_weights *weights, bool bit) {
    int32_t logits[MIXER_INPUTS];
    int64_t total = 0;
    for (int input = 0; input < MIXER_INPUTS; input++) {
        logits[input] = tables->logit[2048 + (*estimates[input] >> 20)];
        total += (int64_t)(START_MIXER_WEIGHT + weights->offsets[input]) * logits[input];
    }
    int32_t probability = squash(tables, (int32_t)(total >> 16));
    bit = code_bit(coder, (uint32_t)probability, bit);

    int32_t rate = 10 + (32 >> (weights->uses >> 9)); /* young weights learn faster */
    int32_t error = (65536 * bit - probability) * rate >> 6;
    weights->uses += weights->uses < 4096;
    for (int input = 0; input < MIXER_INPUTS; input++) {
        int32_t offset = weights->offsets[input] + ((error * logits[input] + (1 << 13)) >> 14);
        weights->offsets[input] = clamp32(offset, -MAX_MIXER_WEIGHT, MAX_MIXER_WEIGHT);
    }
    for (int input = 0; input < MIXER_INPUTS; input++)
        update_estimate(tables, estimates[input], bit);
    return bit;
}

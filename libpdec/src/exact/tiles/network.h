/* "The learned coder", The network. It starts from nothing, and learns from each sample by gradient
 * descent: one layer of rectified hidden units, and linear heads that each weigh those, and either
 * the features or a question's own inputs.
 *
 * Units and outputs are in 1/256, errors in 1/4096, links in 1/2^13, a head's weights in 1/2^18. */
#pragma once
#include "exact/tiles/features.h"

enum {
    MAX_HIDDEN = 32,
    QUESTION_INPUTS = 8, /* change from one question to the next, and bypass the hidden layer */
    /* These keep every sum within 32 bits. */
    MAX_UNIT = 2047,
    MAX_LINK = 16383,
    MAX_HEAD_WEIGHT = (1 << 19) - 1,
    MAX_AGE = 1 << 20
};

typedef struct online_network {
    int32_t features[FEATURES];
    int32_t units[MAX_HIDDEN];
    int32_t gradients[MAX_HIDDEN]; /* that the heads pass back to the hidden units */
    int16_t short_features[FEATURES];
    int16_t links[MAX_HIDDEN][FEATURES];
    int hidden;
    int32_t age;
} online_network;

typedef struct network_head {
    int32_t of_inputs[FEATURES], of_hidden[MAX_HIDDEN];
    int32_t age;
} network_head;

/* What a head weighs besides the hidden units. */
typedef struct head_inputs {
    const int32_t *values;
    int count;
} head_inputs;

/* On zeroed memory. Hidden units that started alike would stay alike. */
static void reset_network(online_network *network, int hidden) {
    uint32_t random = 1;
    network->hidden = hidden;
    for (int unit = 0; unit < hidden; unit++) {
        for (int feature = 0; feature < FEATURES; feature++) {
            random = random * 1664525U + 1013904223U;
            network->links[unit][feature] = (int16_t)((int32_t)(random >> 21) - 1024);
        }
    }
}

/* There are 0, 16 or 32. The mask shows the compiler whole vectors. */
INLINE int hidden_units(const online_network *network) { return network->hidden & 48; }

INLINE head_inputs features_of(const online_network *network) {
    return (head_inputs){network->features, FEATURES};
}

/* Leaves each hidden unit's weighted sum in `units`. A compiler would add up each one's lanes by
 * itself; AVX2's own version does so for four at once. */
#ifdef PDEC_AVX2
INLINE void sum_links(online_network *network) {
    const __m256i *features = (const __m256i *)network->short_features;
    for (int first = 0; first < hidden_units(network); first += 4) {
        __m256i sums[4];
        for (int unit = 0; unit < 4; unit++) {
            const __m256i *links = (const __m256i *)network->links[first + unit];
            sums[unit] = _mm256_setzero_si256();
            for (int part = 0; part < FEATURES / 16; part++) {
                __m256i products = _mm256_madd_epi16(_mm256_loadu_si256(links + part),
                                                     _mm256_loadu_si256(features + part));
                sums[unit] = _mm256_add_epi32(sums[unit], products);
            }
        }
        __m256i halves = _mm256_hadd_epi32(_mm256_hadd_epi32(sums[0], sums[1]),
                                           _mm256_hadd_epi32(sums[2], sums[3]));
        __m128i totals =
            _mm_add_epi32(_mm256_castsi256_si128(halves), _mm256_extracti128_si256(halves, 1));
        _mm_storeu_si128((__m128i *)(network->units + first), totals);
    }
}
#else
INLINE void sum_links(online_network *network) {
    for (int unit = 0; unit < hidden_units(network); unit++) {
        int32_t total = 0;
        for (int index = 0; index < FEATURES; index++)
            total += network->links[unit][index] * network->short_features[index];
        network->units[unit] = total;
    }
}
#endif

/* Sets the hidden units from the features. Returns the energy of both, in 1/65536. */
INLINE int32_t feed_forward(online_network *network) {
    int16_t *features = network->short_features;
    int32_t energy = 0;
    for (int index = 0; index < FEATURES; index++) {
        network->features[index] = clamp32(network->features[index], -MAX_UNIT, MAX_UNIT);
        features[index] = (int16_t)network->features[index];
    }
    for (int index = 0; index < FEATURES; index++) energy += features[index] * features[index];
    sum_links(network);
    for (int unit = 0; unit < hidden_units(network); unit++) {
        int32_t total = clamp32(network->units[unit] >> 13, 0, MAX_UNIT);
        network->units[unit] = total;
        network->gradients[unit] = 0;
        energy += total * total;
    }
    return energy;
}

INLINE int32_t weighted_sum(const int32_t *weights, const int32_t *values, int count) {
    int32_t total = 0;
    for (int index = 0; index < count; index++) total += (weights[index] >> 6) * values[index];
    return total;
}

INLINE int32_t head_output(const online_network *network, const network_head *head,
                           head_inputs inputs) {
    int32_t total = weighted_sum(head->of_inputs, inputs.values, inputs.count);
    total += weighted_sum(head->of_hidden, network->units, hidden_units(network));
    return total >> 12;
}

/* Falls from `settled + extra` towards `settled`, and is half way at the age `youth`. */
INLINE int32_t learning_rate(int32_t *age, int32_t settled, int32_t extra, int32_t youth) {
    int32_t rate = settled + extra * youth / (youth + *age);
    *age += *age < MAX_AGE;
    return rate;
}

INLINE void move_weights(int32_t *restrict weights, const int32_t *restrict values, int count,
                         int32_t step) {
    for (int index = 0; index < count; index++) {
        int32_t weight = weights[index] + ((step * values[index] + 512) >> 10);
        weights[index] = clamp32(weight, -MAX_HEAD_WEIGHT, MAX_HEAD_WEIGHT);
    }
}

INLINE void pass_back(int32_t *restrict gradients, const int32_t *restrict weights, int count,
                      int32_t error) {
    for (int unit = 0; unit < count; unit++) gradients[unit] += (weights[unit] >> 8) * error;
}

/* `error` is within 2^16, and its product with `gain` within 2^24. */
INLINE void train_head(online_network *network, network_head *head, head_inputs inputs,
                       int32_t error, int32_t gain) {
    int32_t step = (int32_t)((int64_t)error * gain * learning_rate(&head->age, 8, 128, 1000) >> 14);
    move_weights(head->of_inputs, inputs.values, inputs.count, step);
    pass_back(network->gradients, head->of_hidden, hidden_units(network), error);
    move_weights(head->of_hidden, network->units, hidden_units(network), step);
}

/* Each step keeps to 16 bits, so that the compiler finds the vector instructions for those. */
INLINE int16_t trained_link(int16_t link, int16_t step, int16_t feature) {
    link = (int16_t)(link + (int16_t)(((step * feature >> 14) + 1) >> 1));
    link = link > -MAX_LINK ? link : (int16_t)-MAX_LINK;
    return link < MAX_LINK ? link : (int16_t)MAX_LINK;
}

/* Backpropagation, to the links of the active hidden units. */
INLINE void train_links(online_network *network) {
    int32_t rate = learning_rate(&network->age, 16, 48, 20000);
    ptrdiff_t active[MAX_HIDDEN], count = 0; /* a list, since a branch would be a toss-up */
    for (ptrdiff_t unit = 0; unit < network->hidden; unit++) {
        active[count] = unit;
        count += network->units[unit] > 0;
    }
    for (ptrdiff_t turn = 0; turn < count; turn++) {
        ptrdiff_t unit = active[turn];
        int16_t step =
            (int16_t)clamp64((int64_t)network->gradients[unit] * rate >> 14, -INT16_MAX, INT16_MAX);
        for (int index = 0; index < FEATURES; index++)
            network->links[unit][index] =
                trained_link(network->links[unit][index], step, network->short_features[index]);
    }
}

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
    MAX_UNITS = FEATURES + MAX_HIDDEN + QUESTION_INPUTS,
    /* These keep every sum within 32 bits. */
    MAX_UNIT = 2047,
    MAX_LINK = 16383,
    MAX_HEAD_WEIGHT = (1 << 19) - 1,
    MAX_AGE = 1 << 20
};

typedef struct online_network {
    int32_t units[MAX_UNITS];      /* the features, the hidden units, the question's inputs */
    int32_t gradients[MAX_HIDDEN]; /* that the heads pass back to the hidden units */
    int16_t features[FEATURES];
    int16_t links[MAX_HIDDEN][FEATURES];
    int hidden;
    int32_t age;
} online_network;

typedef struct network_head {
    int32_t weights[MAX_UNITS];
    int32_t age;
} network_head;

/* Which units a head weighs, besides the hidden ones. */
typedef enum head_inputs { OF_FEATURES, OF_QUESTION } head_inputs;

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
INLINE ptrdiff_t hidden_units(const online_network *network) { return network->hidden & 48; }

INLINE ptrdiff_t first_input(head_inputs inputs) { return inputs == OF_QUESTION ? FEATURES : 0; }

INLINE ptrdiff_t end_of_inputs(const online_network *network, head_inputs inputs) {
    return FEATURES + hidden_units(network) + (inputs == OF_QUESTION ? QUESTION_INPUTS : 0);
}

INLINE int32_t *question_inputs(online_network *network) {
    return network->units + FEATURES + hidden_units(network);
}

/* Sets the hidden units from the features. Returns the energy of both, in 1/65536. */
INLINE int32_t feed_forward(online_network *network) {
    int32_t energy = 0;
    for (int index = 0; index < FEATURES; index++) {
        network->units[index] = clamp32(network->units[index], -MAX_UNIT, MAX_UNIT);
        network->features[index] = (int16_t)network->units[index];
    }
    for (int index = 0; index < FEATURES; index++)
        energy += network->features[index] * network->features[index];
    for (ptrdiff_t unit = 0; unit < network->hidden; unit++) {
        int32_t total = 0;
        for (int index = 0; index < FEATURES; index++)
            total += network->links[unit][index] * network->features[index];
        total = clamp32(total >> 13, 0, MAX_UNIT);
        network->units[FEATURES + unit] = total;
        network->gradients[unit] = 0;
        energy += total * total;
    }
    return energy;
}

INLINE int32_t head_output(const online_network *network, const network_head *head,
                           head_inputs inputs) {
    int32_t total = 0;
    for (ptrdiff_t index = first_input(inputs); index < end_of_inputs(network, inputs); index++)
        total += (head->weights[index] >> 6) * network->units[index];
    return total >> 12;
}

/* Falls from `settled + extra` towards `settled`, and is half way at the age `youth`. */
INLINE int32_t learning_rate(int32_t *age, int32_t settled, int32_t extra, int32_t youth) {
    int32_t rate = settled + extra * youth / (youth + *age);
    *age += *age < MAX_AGE;
    return rate;
}

/* `error` is within 2^16, and its product with `gain` within 2^24. */
INLINE void train_head(online_network *restrict network, network_head *restrict head,
                       head_inputs inputs, int32_t error, int32_t gain) {
    const ptrdiff_t hidden = hidden_units(network), end = end_of_inputs(network, inputs);
    int32_t step = (int32_t)((int64_t)error * gain * learning_rate(&head->age, 8, 128, 1000) >> 14);
    for (ptrdiff_t unit = 0; unit < hidden; unit++)
        network->gradients[unit] += (head->weights[FEATURES + unit] >> 8) * error;
    for (ptrdiff_t index = first_input(inputs); index < end; index++) {
        int32_t weight = head->weights[index] + ((step * network->units[index] + 512) >> 10);
        head->weights[index] = clamp32(weight, -MAX_HEAD_WEIGHT, MAX_HEAD_WEIGHT);
    }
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
        count += network->units[FEATURES + unit] > 0;
    }
    for (ptrdiff_t turn = 0; turn < count; turn++) {
        ptrdiff_t unit = active[turn];
        int16_t step =
            (int16_t)clamp64((int64_t)network->gradients[unit] * rate >> 14, -INT16_MAX, INT16_MAX);
        for (int index = 0; index < FEATURES; index++)
            network->links[unit][index] =
                trained_link(network->links[unit][index], step, network->features[index]);
    }
}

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
    int16_t links[MAX_HIDDEN][FEATURES];
    int32_t age, padding[LANES - 1]; /* so that every vector of weights is aligned */
} online_network;

typedef struct network_head {
    int32_t of_inputs[FEATURES], of_hidden[MAX_HIDDEN];
    int32_t age, padding[LANES - 1];
} network_head;

/* The network's state for one sample. */
typedef struct activations {
    lanes features[FEATURE_PARTS];
    lanes units[MAX_HIDDEN / LANES];
    lanes gradients[MAX_HIDDEN / LANES]; /* that the heads pass back to the hidden units */
    int parts;                           /* of those in use; a constant wherever this is inlined */
} activations;

/* What a head weighs besides the hidden units. */
typedef struct head_inputs {
    const lanes *values;
    int parts;
} head_inputs;

/* On zeroed memory. Hidden units that started alike would stay alike. */
static void reset_network(online_network *network, int hidden) {
    uint32_t random = 1;
    for (int unit = 0; unit < hidden; unit++) {
        for (int feature = 0; feature < FEATURES; feature++) {
            random = random * 1664525U + 1013904223U;
            network->links[unit][feature] = (int16_t)((int32_t)(random >> 21) - 1024);
        }
    }
}

INLINE head_inputs features_of(const activations *now) {
    return (head_inputs){now->features, FEATURE_PARTS};
}

/* The weighted sums of the hidden units from `first` on. A compiler would add up each one's lanes
 * by itself; AVX2's own version does so for all at once. */
#ifdef PDEC_AVX2
INLINE lanes sum_links(const online_network *network, int first, const int16_t *features) {
    lanes sums[LANES];
    UNROLLED for (int unit = 0; unit < LANES; unit++) {
        const lanes *links = (const lanes *)network->links[first + unit];
        sums[unit] = all_lanes(0);
        for (int part = 0; part < FEATURES / 16; part++) {
            lanes values = _mm256_loadu_si256((const lanes *)features + part);
            sums[unit] =
                add_lanes(sums[unit], _mm256_madd_epi16(_mm256_loadu_si256(links + part), values));
        }
        SETTLE(sums[unit]);
    }
    lanes low =
        _mm256_hadd_epi32(_mm256_hadd_epi32(sums[0], sums[1]), _mm256_hadd_epi32(sums[2], sums[3]));
    lanes high =
        _mm256_hadd_epi32(_mm256_hadd_epi32(sums[4], sums[5]), _mm256_hadd_epi32(sums[6], sums[7]));
    return add_lanes(join_halves(low, high), _mm256_permute2x128_si256(low, high, 0x21));
}
#elif defined(__wasm_simd128__)
INLINE lanes sum_links(const online_network *network, int first, const int16_t *features) {
    v128_t sums[LANES];
    UNROLLED for (int unit = 0; unit < LANES; unit++) {
        const int16_t *links = network->links[first + unit];
        sums[unit] = wasm_i32x4_splat(0);
        UNROLLED for (int at = 0; at < FEATURES; at += 8) sums[unit] =
            wasm_i32x4_add(sums[unit], wasm_i32x4_dot_i16x8(wasm_v128_load(links + at),
                                                            wasm_v128_load(features + at)));
    }
    return (lanes){
        add_neighbours(add_neighbours(sums[0], sums[1]), add_neighbours(sums[2], sums[3])),
        add_neighbours(add_neighbours(sums[4], sums[5]), add_neighbours(sums[6], sums[7]))};
}
#else
INLINE lanes sum_links(const online_network *network, int first, const int16_t *features) {
    int32_t sums[LANES] = {0};
    for (int unit = 0; unit < LANES; unit++)
        for (int index = 0; index < FEATURES; index++)
            sums[unit] += network->links[first + unit][index] * features[index];
    return collect_lanes(sums);
}
#endif

/* Sets the hidden units from the features. Returns the energy of both, in 1/65536. */
INLINE int32_t feed_forward(const online_network *network, activations *now,
                            int16_t *short_features) {
    lanes *features = now->features, energy = all_lanes(0);
    UNROLLED for (int part = 0; part < FEATURE_PARTS; part++) {
        features[part] = clamp_lanes(features[part], -MAX_UNIT, MAX_UNIT);
        energy = add_lanes(energy, multiply_lanes(features[part], features[part]));
    }
    UNROLLED for (int part = 0; part < FEATURE_PARTS; part += 2)
        store_short_lanes(short_features + part * LANES, features[part], features[part + 1]);
    for (int part = 0; part < now->parts; part++) {
        lanes units = sum_links(network, part * LANES, short_features);
        now->units[part] = units = clamp_lanes(shift_lanes(units, 13), 0, MAX_UNIT);
        now->gradients[part] = all_lanes(0);
        energy = add_lanes(energy, multiply_lanes(units, units));
    }
    return sum_of_lanes(energy);
}

INLINE lanes add_products(lanes sums, const int32_t *weights, head_inputs inputs) {
    for (int part = 0; part < inputs.parts; part++) {
        lanes coarse = shift_lanes(load_lanes(weights + part * LANES), 6);
        sums = add_lanes(sums, multiply_lanes(coarse, inputs.values[part]));
    }
    return sums;
}

INLINE int32_t head_output(const activations *now, const network_head *head, head_inputs inputs) {
    lanes sums = add_products(all_lanes(0), head->of_inputs, inputs);
    return sum_of_lanes(
               add_products(sums, head->of_hidden, (head_inputs){now->units, now->parts})) >>
           12;
}

/* Falls from `settled + extra` towards `settled`, and is half way at the age `youth`. */
INLINE int32_t learning_rate(int32_t *age, int32_t settled, int32_t extra, int32_t youth) {
    int32_t rate = settled + extra * youth / (youth + *age);
    *age += *age < MAX_AGE;
    return rate;
}

INLINE void move_weights(int32_t *weights, head_inputs inputs, int32_t step) {
    for (int part = 0; part < inputs.parts; part++, weights += LANES) {
        lanes change =
            shift_lanes(add_lanes(scale_lanes(inputs.values[part], step), all_lanes(512)), 10);
        store_lanes(weights, clamp_lanes(add_lanes(load_lanes(weights), change), -MAX_HEAD_WEIGHT,
                                         MAX_HEAD_WEIGHT));
    }
}

/* `error` is within 2^16, and its product with `gain` within 2^24. */
INLINE void train_head(activations *now, network_head *head, head_inputs inputs, int32_t error,
                       int32_t gain) {
    int32_t step = (int32_t)((int64_t)error * gain * learning_rate(&head->age, 8, 128, 1000) >> 14);
    for (int part = 0; part < now->parts; part++) {
        lanes coarse = shift_lanes(load_lanes(head->of_hidden + part * LANES), 8);
        now->gradients[part] = add_lanes(now->gradients[part], scale_lanes(coarse, error));
    }
    move_weights(head->of_inputs, inputs, step);
    move_weights(head->of_hidden, (head_inputs){now->units, now->parts}, step);
}

/* Each step keeps to 16 bits, so that the compiler finds the vector instructions for those. */
INLINE void move_links(int16_t *restrict links, const int16_t *restrict features, int16_t step) {
#ifdef __wasm_simd128__
    UNROLLED for (int at = 0; at < FEATURES; at += 8) {
        v128_t change =
            wasm_i16x8_q15mulr_sat(wasm_v128_load(features + at), wasm_i16x8_splat(step));
        v128_t moved = wasm_i16x8_add(wasm_v128_load(links + at), change);
        moved = wasm_i16x8_max(moved, wasm_i16x8_splat(-MAX_LINK));
        wasm_v128_store(links + at, wasm_i16x8_min(moved, wasm_i16x8_splat(MAX_LINK)));
    }
#else
    for (int index = 0; index < FEATURES; index++) {
        int16_t link =
            (int16_t)(links[index] + (int16_t)(((step * features[index] >> 14) + 1) >> 1));
        link = link > -MAX_LINK ? link : (int16_t)-MAX_LINK;
        links[index] = link < MAX_LINK ? link : (int16_t)MAX_LINK;
    }
#endif
}

/* Backpropagation, to the links of the active hidden units. */
INLINE void train_links(online_network *network, const activations *now, const int16_t *features) {
    const int32_t rate = learning_rate(&network->age, 16, 48, 20000);
    const int32_t steepest = (1 << 25) - 1; /* gives the greatest step at any rate */
    int32_t steps[MAX_HIDDEN];
    uint32_t active = 0;
    for (int part = 0; part < now->parts; part++) {
        lanes step = scale_lanes(clamp_lanes(now->gradients[part], -steepest, steepest), rate);
        store_lanes(steps + part * LANES,
                    clamp_lanes(shift_lanes(step, 14), -INT16_MAX, INT16_MAX));
        active |= lanes_above(now->units[part], 0) << part * LANES;
    }
    for (; active; active &= active - 1) {
        int unit = trailing_zeros(active);
        move_links(network->links[unit], features, (int16_t)steps[unit]);
    }
}

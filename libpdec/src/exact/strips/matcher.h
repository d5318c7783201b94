/* The match model of "Modelled strips". It finds an earlier pixel whose surroundings look like the
 * current one's: the same letter, the same tile of a pattern. Flat areas are the plainest case. */
#pragma once
#include <stdbool.h>

#include "exact/strips/canvas.h"

enum { PLACE_BITS = 18, FULL_SCORE = NEIGHBOURS + NEAR_NEIGHBOURS };

typedef struct match_model {
    ptrdiff_t steps[NEIGHBOURS];
    int32_t distance; /* back to the matching pixel on the canvas */
    int32_t score;
    int32_t by_surroundings[1 << PLACE_BITS]; /* the last place with each hash, or 0 */
    int32_t by_nearest[1 << PLACE_BITS];
} match_model;

/* Counts the neighbours that agree, the near ones twice; 0 unless W or N does. */
INLINE int32_t likeness(const match_model *matcher, const packed_pixel *here, int32_t distance) {
    const ptrdiff_t *steps = matcher->steps;
    const packed_pixel *there = here - distance;
    if (here[steps[W]] != there[steps[W]] && here[steps[N]] != there[steps[N]]) return 0;
    int32_t score = 0;
    for (int index = 0; index < NEIGHBOURS; index++)
        score += (here[steps[index]] == there[steps[index]]) << (index < NEAR_NEIGHBOURS);
    return score;
}

static inline void consider(match_model *matcher, const packed_pixel *here, int32_t distance) {
    int32_t score = likeness(matcher, here, distance);
    if (score <= matcher->score) return;
    matcher->score = score;
    matcher->distance = distance;
}

INLINE void consider_and_replace(match_model *matcher, const packed_pixel *here, int32_t place,
                                 int32_t *last) {
    if (*last) consider(matcher, here, place - *last);
    *last = place;
}

/* Keeps the last distance unless the one `above`, or one from the hashes, does better. */
INLINE void find_match(match_model *matcher, const packed_pixel *here, int32_t place,
                       int32_t above) {
    matcher->score = likeness(matcher, here, matcher->distance);
    if (matcher->score == FULL_SCORE) return;
    if (above && above != matcher->distance) consider(matcher, here, above);
    uint64_t all = 0, nearest = 0;
    for (int index = 0; index < NEIGHBOURS; index++) {
        all = hashed(all, here[matcher->steps[index]]);
        if (index + 1 == NEAR_NEIGHBOURS) nearest = all;
    }
    consider_and_replace(matcher, here, place, &matcher->by_surroundings[all >> (64 - PLACE_BITS)]);
    consider_and_replace(matcher, here, place, &matcher->by_nearest[nearest >> (64 - PLACE_BITS)]);
}

/* Whether the match is perfect, and has the colour of all close neighbours. */
INLINE bool is_flat(const match_model *matcher, const packed_pixel *here) {
    if (matcher->score < FULL_SCORE) return false;
    for (int index = 0; index < CLOSE_NEIGHBOURS; index++)
        if (here[matcher->steps[index]] != here[-matcher->distance]) return false;
    return true;
}

/* `is_flat` one pixel after a flat match that was right: only the new neighbours can differ. */
INLINE bool stays_flat(const match_model *matcher, const packed_pixel *here) {
    const ptrdiff_t *steps = matcher->steps;
    const packed_pixel *there = here - matcher->distance;
    return *there == here[steps[W]] && *there == here[steps[NE]] && *there == here[steps[NN]] &&
           here[steps[NEE]] == there[steps[NEE]] && here[steps[NNEE]] == there[steps[NNEE]];
}

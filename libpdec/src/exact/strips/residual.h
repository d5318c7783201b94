/* "A pixel as numbers", The residual. It is binarised as a few questions: its bit length, searched
 * from the likeliest one, then its sign, then its lower bits. Hints are residuals that would repeat
 * an earlier pixel; what each of them would answer is part of every question's context. */
#pragma once
#include "exact/strips/site.h"

enum { MATCH_HINT, RECALL_HINT, WEST_HINT, NORTH_HINT, HINTS };

enum {
    HINT_STATES = 3 * 3 * 3 * 3, /* each hint is out of the race, says no, or says yes */
    HINTED_INPUTS = 2,
    MAX_LENGTH = 16
};

/* The kinds of question, each with estimates and weights of its own. */
enum {
    IS_LONGER = 0,                   /* by the steps taken */
    IS_SHORTER = IS_LONGER + 6,      /* likewise */
    IS_NEGATIVE = IS_SHORTER + 3,    /* of 1, of more */
    FIRST_LOW_BIT = IS_NEGATIVE + 2, /* by the length */
    SECOND_LOW_BIT = FIRST_LOW_BIT + 3,
    OTHER_LOW_BIT,
    QUESTIONS
};

enum { NO_HINT_LEFT, OTHER_HINTS_LEFT, MATCH_HINT_LEFT, WEIGHT_SETS };

typedef bit_estimate question_estimates[QUESTIONS];
typedef mixer_weights question_weights[QUESTIONS];

/* Answers to come, the next one lowest. */
typedef uint64_t answer_string;

typedef struct residual_coder {
    question_estimates *inputs[MIXER_INPUTS]; /* the hinted ones have one for each hint state */
    question_weights *weights;                /* WEIGHT_SETS of them */
    answer_string source;                     /* when writing */
    answer_string hints[HINTS];
    int32_t in_race[HINTS];
} residual_coder;

static inline answer_string answers_for(int32_t residual, int likely_length) {
    uint32_t size = (uint32_t)abs(residual);
    int length = bit_length(size), count = abs(length - likely_length);
    answer_string answers = ((answer_string)1 << count) - 1; /* a yes for each step */
    if (length > likely_length) {
        count += length < MAX_LENGTH;
    } else { /* between a no to "longer" and one to "shorter" */
        answers <<= 1;
        count += 2;
    }
    answers |= (answer_string)(residual < 0) << count;
    for (int place = 1; place < length; place++)
        answers |= (answer_string)(size >> (length - 1 - place) & 1) << (count + place);
    return answers;
}

static inline bool code_answer(strip_site *site, residual_coder *residual, int question) {
    int state = 0;
    for (int hint = 0; hint < HINTS; hint++)
        state = 3 * state + residual->in_race[hint] * (1 + (int)(residual->hints[hint] & 1));
    bit_estimate *estimates[MIXER_INPUTS];
    for (int input = 0; input < MIXER_INPUTS; input++)
        estimates[input] = &residual->inputs[input][input < HINTED_INPUTS ? state : 0][question];
    int set = (state > 0) + residual->in_race[MATCH_HINT];
    bool answer = code_mixed_bit(&site->coder, &site->logistic, estimates,
                                 &residual->weights[set][question], residual->source & 1);
    residual->source >>= 1;
    for (int hint = 0; hint < HINTS; hint++) {
        residual->in_race[hint] &= (residual->hints[hint] & 1) == answer;
        residual->hints[hint] >>= 1;
    }
    return answer;
}

/* `likely` is below MAX_LENGTH. */
INLINE int32_t code_residual(strip_site *site, residual_coder *residual, int likely) {
    int length = likely;
    while (length < MAX_LENGTH &&
           code_answer(site, residual, IS_LONGER + min32(length - likely, 5)))
        length++;
    if (length == likely)
        while (length && code_answer(site, residual, IS_SHORTER + min32(likely - length, 2)))
            length--;
    if (length == 0) return 0;
    bool negative = code_answer(site, residual, IS_NEGATIVE + (length > 1));
    int32_t size = 1;
    if (length > 1)
        size = 2 + code_answer(site, residual, FIRST_LOW_BIT + clamp32(length - likely, 0, 2));
    for (int place = 2; place < length; place++)
        size = 2 * size + code_answer(site, residual, place == 2 ? SECOND_LOW_BIT : OTHER_LOW_BIT);
    return negative ? -size : size;
}

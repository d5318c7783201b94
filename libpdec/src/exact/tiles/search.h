/* "The learned coder", The search. Given a logistic distribution, the sample is found by questions:
 * on which side of the mean does it lie, and does it lie beyond this bucket, and beyond the next?
 * The distribution gives each answer's prior, which the network and four contexts correct.
 *
 * Logits are in 1/256, and so are distances that are measured in scales. */
#pragma once
#include "entropy/choices.h"
#include "entropy/mixer.h"
#include "exact/tiles/network.h"

enum {
    SCALE_KINDS = 4,
    RANKS = 6, /* of question; buckets from the last on grow by half each */
    PATTERN_BITS = 10,
    NEAR_PATTERNS = 1 << NEAR_NEIGHBOURS,
    MAX_CONTEXT_LOGIT = 1 << 28,
    NEGLIGIBLE = 32, /* an error in 1/4096 that is not worth the time to correct */
    MAX_PICK = 24,   /* samples in a bucket that are told apart by their scores */
    SCORED_VALUES = 4096,
    MAX_SCORE = 1 << 20
};

/* Learnt corrections to an answer's logit, in 1/2^26, for questions in one direction. */
typedef struct context_logits {
    int32_t by_pattern[1 << PATTERN_BITS][SCALE_KINDS];
    int32_t by_prior[NEAR_PATTERNS][NEAR_PATTERNS][16]; /* after `passed` and `pattern` */
    int32_t by_value[2048][2];                          /* and whether the rank is above 1 */
    int32_t by_distance[64][64];                        /* from W and from N */
} context_logits;

/* A question's inputs to the network, the specification's Q. The first are the context logits. */
enum {
    BY_PATTERN,
    BY_PRIOR,
    BY_VALUE,
    BY_DISTANCE,
    QUESTION_CONTEXTS,
    WEST_IS_ABOVE = QUESTION_CONTEXTS,
    NORTH_IS_ABOVE,
    NEAREST_PASSED,
    PRIOR
};

enum { FIRST_QUESTION, DOWNWARDS, UPWARDS, DIRECTIONS };

/* Learnt logits, in 1/2^16, for the samples of a small bucket. */
typedef struct candidate_scores {
    int32_t from_west[SCORED_VALUES], from_north[SCORED_VALUES], of_value[SCORED_VALUES];
    int32_t of_place[MAX_PICK + 1][MAX_PICK]; /* by the bucket's size */
} candidate_scores;

enum { FROM_WEST, FROM_NORTH, OF_VALUE, OF_PLACE, SCORES };

/* All that is learnt about one channel. */
typedef struct channel_model {
    online_network network;
    network_head mean, scale, questions[SCALE_KINDS][RANKS][2];
    context_logits logits[DIRECTIONS];
    candidate_scores scores;
} channel_model;

typedef struct sample_search {
    range_coder *coder;
    neighbourhood around;
    int32_t west, north;
    int32_t mean;
    int64_t inverse_scale; /* times 2^32 */
    int scale_kind;
    int last_pattern;
    int32_t source; /* when writing */
    const logistic_tables *logistic;
} sample_search;

/* Does the sample lie on that side of the edge between `below` and the next value? */
typedef struct edge_question {
    int rank; /* 0 for the first, which is at the mean */
    int side; /* 1 or -1 */
    int32_t below;
    int32_t prior; /* the distribution's logit for a yes */
    int pattern;   /* a bit for each neighbour that lies above the edge */
    int passed;    /* a bit for each near one that lies between this edge and the last */
} edge_question;

INLINE int32_t in_scales(const sample_search *search, int64_t distance) {
    return (int32_t)clamp64(distance * search->inverse_scale >> 24, -INT16_MAX, INT16_MAX);
}

/* How far the edge above this sample lies above the mean. */
INLINE int32_t edge_above(const sample_search *search, int32_t sample) {
    return in_scales(search, (int64_t)sample * ONE + HALF - search->mean);
}

INLINE void add_within(int32_t *value, int32_t change, int32_t limit) {
    *value = clamp32(*value + change, -limit, limit);
}

INLINE void compare_neighbours(sample_search *search, edge_question *question) {
    uint32_t above = lanes_above(search->around.inner, question->below) |
                     lanes_above(search->around.outer, question->below) << LANES;
    question->pattern = (int)(above % (1 << PATTERN_BITS));
    if (question->rank > 0)
        question->passed = (question->pattern ^ search->last_pattern) & (NEAR_PATTERNS - 1);
    search->last_pattern = question->pattern;
}

INLINE void select_logits(channel_model *model, const sample_search *search,
                          const edge_question *question, int32_t **selected) {
    int direction = question->rank == 0 ? FIRST_QUESTION : DOWNWARDS + (question->side > 0);
    context_logits *logits = &model->logits[direction];
    int32_t below = question->below, prior = clamp32((question->prior >> 8) + 8, 0, 15);
    int near_pattern = question->pattern & (NEAR_PATTERNS - 1);
    selected[BY_PATTERN] = &logits->by_pattern[question->pattern][search->scale_kind];
    selected[BY_PRIOR] = &logits->by_prior[question->passed][near_pattern][prior];
    selected[BY_VALUE] = &logits->by_value[below & 2047][question->rank > 1];
    selected[BY_DISTANCE] =
        &logits->by_distance[(below - search->west) & 63][(below - search->north) & 63];
}

INLINE void set_question_inputs(int32_t *inputs, const edge_question *question,
                                int32_t *const *logits) {
    UNROLLED for (int context = 0; context < QUESTION_CONTEXTS; context++) inputs[context] =
        *logits[context] >> 18;
    inputs[WEST_IS_ABOVE] = 128 * (question->pattern >> W & 1) - 64;
    inputs[NORTH_IS_ABOVE] = 128 * (question->pattern >> N & 1) - 64;
    inputs[NEAREST_PASSED] = 128 * ((question->passed >> W & 1) + (question->passed >> N & 1));
    inputs[PRIOR] = question->prior >> 1;
}

INLINE bool ask(channel_model *model, activations *now, sample_search *search,
                edge_question question) {
    network_head *head = &model->questions[search->scale_kind][question.rank][question.side > 0];
    int32_t *logits[QUESTION_CONTEXTS], inputs[QUESTION_INPUTS];
    compare_neighbours(search, &question);
    select_logits(model, search, &question, logits);
    set_question_inputs(inputs, &question, logits);
    const lanes collected = collect_lanes(inputs);
    const head_inputs own = {&collected, 1};

    int32_t logit = question.prior + head_output(now, head, own);
    UNROLLED for (int context = 0; context < QUESTION_CONTEXTS; context++) logit += inputs[context];
    int32_t probability = squash(search->logistic, logit);
    bool answer = code_bit(search->coder, (uint32_t)probability,
                           (search->source > question.below) == (question.side > 0));

    int32_t error = (65536 * answer - probability + 8) >> 4;
    if (abs(error) > NEGLIGIBLE) train_head(now, head, own, error, 4096);
    UNROLLED for (int context = 0; context < QUESTION_CONTEXTS; context++)
        add_within(logits[context], (context < BY_VALUE ? 1024 : 512) * error, MAX_CONTEXT_LOGIT);
    return answer;
}

/* A sample of a small bucket. Data that was once rounded more coarsely has favourites. */
INLINE int32_t pick_sample(channel_model *model, const sample_search *search, int32_t first,
                           int side, int count) {
    const int32_t wrap = SCORED_VALUES - 1;
    int32_t *selected[MAX_PICK][SCORES], shares[MAX_PICK] = {0}, total = 0;
    for (int place = 0; place < count; place++) {
        int32_t sample = first + side * place, **scores = selected[place], sum = 0;
        scores[FROM_WEST] = &model->scores.from_west[(sample - search->west) & wrap];
        scores[FROM_NORTH] = &model->scores.from_north[(sample - search->north) & wrap];
        scores[OF_VALUE] = &model->scores.of_value[sample & wrap];
        scores[OF_PLACE] = &model->scores.of_place[count][place];
        for (int score = 0; score < SCORES; score++) sum += *scores[score];
        shares[place] = (squash(search->logistic, (sum >> 8) - 768) >> 6) + 1;
        total += shares[place];
    }
    int choice = code_choice(search->coder, shares, count, total, side * (search->source - first));
    int32_t inverse = (1 << 26) / total;
    for (int place = 0; place < count; place++) {
        int32_t change = (((place == choice) << 26) - shares[place] * inverse + (1 << 15)) >> 16;
        for (int score = 0; score < SCORES; score++)
            add_within(selected[place][score], score < OF_VALUE ? 2 * change : change, MAX_SCORE);
    }
    return first + side * choice;
}

/* That a sample beyond `inner` lies beyond `outer` too. Far out, only their distance matters. */
INLINE int32_t logit_beyond(const logistic_tables *logistic, int32_t inner, int32_t outer) {
    int32_t excess = max32(inner - 512, 0);
    int32_t chance = 4096 * squash(logistic, excess - outer) / squash(logistic, excess - inner);
    return logistic->logit[min32(chance, 4095)];
}

/* `width` is that of the first buckets. */
INLINE int32_t find_sample(channel_model *model, activations *now, sample_search *search,
                           int32_t width, int32_t top) {
    int32_t below = min32(search->mean >> FRACTION_BITS, top - 1), edge = edge_above(search, below);
    edge_question question = {.side = 1, .below = below, .prior = clamp32(-edge, -2047, 2047)};
    const int side = ask(model, now, search, question) ? 1 : -1;
    /* The sample is one of the `left` values from `first` on, towards that side. */
    int32_t first = below + (side > 0), left = side > 0 ? top - below : below + 1;
    for (int rank = 1; width < left;) {
        int32_t inner = edge;
        below += side * width;
        edge = edge_above(search, below);
        int32_t prior = logit_beyond(search->logistic, side * inner, side * edge);
        question = (edge_question){.rank = rank, .side = side, .below = below, .prior = prior};
        if (!ask(model, now, search, question)) break;
        first += side * width;
        left -= width;
        if (rank < RANKS - 1)
            rank++;
        else
            width += (width + 1) >> 1;
    }
    width = min32(width, left);
    if (width == 1) return first;
    if (width <= MAX_PICK) return pick_sample(model, search, first, side, width);
    uint32_t place = (uint32_t)(side * (search->source - first));
    return first + side * (int32_t)code_below(search->coder, (uint32_t)width, place);
}

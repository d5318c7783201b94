/* "Summed bits": a bit's log-odds are a sum of learned terms, one for each of several contexts.
 *
 * A term learns from the miss of the whole sum, so a rare context starts from what the common ones
 * know. That suits files of a few thousand bytes, in which most contexts stay rare. */
#pragma once
#include <math.h>
#include <string.h>

#include "entropy/mixer.h"

enum {
    MAX_CONTEXTS = 11,
    TERM_BITS = 16,
    DECISIONS = 128, /* the terms that follow one context's slot */
    RATES = 800,
    MAX_TERM = 1 << 20,
    MAX_SUM = 2560,
    SURE_MISS = 64, /* a smaller one teaches nothing worth its time */
    MAX_GAP = 64,
    MAX_POWER = 27
};

/* Log-odds against a 1 before anything is learned, in 1/256. */
enum { GAP_LEAN = 768, POINT_LEAN = 512 };

/* Kinds keep apart the contexts of one stage of a tile. The floor and the cuts use the first
 * three, and the points and regions the others. */
enum { PIXEL_KIND, GAP_KIND, GAP_END_KIND };
enum { VALUE_KIND, GROUP_KIND, REGION_KIND };

typedef struct learned_term {
    int32_t logit;    /* in 1/65536 */
    int32_t evidence; /* the sum of p (1 - p) so far, in 1/1024 */
} learned_term;

typedef struct summed_bits {
    range_coder coder;
    logistic_tables curves;
    int32_t rates[RATES];
    learned_term *chosen[MAX_CONTEXTS];
    learned_term terms[(1 << TERM_BITS) + DECISIONS];
} summed_bits;

/* The specification's `isqrt`. Exact below 2^52, since IEEE 754 rounds a square root correctly. */
INLINE int64_t whole_root(int64_t number) { return (int64_t)sqrt((double)number); }

static inline void start_summed_bits(summed_bits *bits) {
    fill_logistic_tables(&bits->curves);
    for (int64_t index = 0; index < RATES; index++)
        bits->rates[index] = (int32_t)(419430 / whole_root(256 * (index + 4)));
}

static inline void forget_terms(summed_bits *bits) { memset(bits->terms, 0, sizeof bits->terms); }

/* Sets the contexts of the decisions to come, from number `first` on. */
#define CHOOSE_TERMS(bits, kind, first, contexts)                                                  \
    choose_terms(bits, kind, first, contexts, (int)(sizeof(contexts) / sizeof *(contexts)))

INLINE void choose_terms(summed_bits *bits, int kind, int first, const uint32_t *contexts,
                         int count) {
    for (int index = 0; index < count; index++) {
        const uint32_t key = (contexts[index] << 6) + (uint32_t)(16 * kind + first + index);
        bits->chosen[first + index] = bits->terms + (key * 0x9E3779B1U >> (32 - TERM_BITS));
    }
}

/* By the first `count` contexts. */
INLINE bool code_summed_bit(summed_bits *bits, int count, int decision, int32_t lean, bool bit) {
    int32_t total = 0;
    for (int index = 0; index < count; index++) total += bits->chosen[index][decision].logit;
    const int32_t probability =
        squash(&bits->curves, clamp32((total >> 8) - lean, -MAX_SUM, MAX_SUM));
    bit = code_bit(&bits->coder, (uint32_t)probability, bit);
    const int32_t miss = 65536 * bit - probability;
    if (-SURE_MISS < miss && miss < SURE_MISS) return bit;
    const int32_t evidence = probability * (65536 - probability) >> 22;
    for (int index = 0; index < count; index++) {
        learned_term *term = bits->chosen[index] + decision;
        term->evidence = min32(term->evidence + evidence, 256 * RATES - 1);
        const int32_t move = (miss * bits->rates[term->evidence >> 8] + 32768) >> 16;
        term->logit = clamp32(term->logit + move, -MAX_TERM, MAX_TERM);
    }
    return bit;
}

/* The specification's `signed`: at most 2^27 either way. The size has fewer contexts than the
 * sign. Points are mostly 0; other numbers are `sided`, with sizes that depend on their sign. */
INLINE int32_t code_signed(summed_bits *bits, int count, int size_count, bool sided,
                           int32_t number) {
    enum { NOT_ZERO = 0, NEGATIVE = 1, POWERS = 2, NEGATIVE_POWERS = 64, TOP_DIGITS = 30 };
    if (!code_summed_bit(bits, count, NOT_ZERO, sided ? 0 : POINT_LEAN, number != 0)) return 0;
    const bool negative = code_summed_bit(bits, count, NEGATIVE, 0, number < 0);
    const int32_t wanted = max32(number, -number) - 1;
    const int powers = sided && negative ? NEGATIVE_POWERS : POWERS;
    int power = 0;
    while (power < MAX_POWER &&
           code_summed_bit(bits, size_count, powers + power, 0, wanted >= 1 << power))
        power++;
    int32_t less_one = power;
    if (power > 1)
        less_one = 2 + code_summed_bit(bits, size_count, powers + TOP_DIGITS + power, 0,
                                       wanted >> (power - 2) & 1);
    for (int place = power - 3; place >= 0; place--)
        less_one = 2 * less_one + code_bit(&bits->coder, EVEN_ODDS, wanted >> place & 1);
    return negative ? -1 - less_one : 1 + less_one;
}

/* How many of `length` calm pixels pass before something starts; `length` if nothing does. */
static inline int code_calm_gap(summed_bits *bits, int length, uint32_t hint, int gap) {
    const uint32_t whole[] = {hint & 3, (uint32_t)length >> 2 | (hint & 3) << 5, hint};
    CHOOSE_TERMS(bits, GAP_KIND, 0, whole);
    if (!code_summed_bit(bits, 3, 0, GAP_LEAN, gap < length)) return length;
    for (int passed = 0; passed < length - 1; passed++) {
        const uint32_t rest = (uint32_t)(length - passed);
        const uint32_t contexts[] = {rest >> 2, rest | (hint & 3) << 7, rest | hint << 7};
        CHOOSE_TERMS(bits, GAP_END_KIND, 0, contexts);
        if (code_summed_bit(bits, 3, 0, GAP_LEAN, passed == gap)) return passed;
    }
    return length - 1;
}

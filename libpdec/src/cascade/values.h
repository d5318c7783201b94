/* The value of one site ("Reading a strip"), from the outputs of its context network. */
#pragma once
#include "cascade/network.h"
#include "entropy/range_coder.h"

/* Outputs, as log-odds in 1/256. FALL and CENTRE shape the sizes that are counted off. */
enum { POINT_OUTPUT, SIGN_OUTPUT, FALL_OUTPUT, CENTRE_OUTPUT };
enum { LARGER_OUTPUT = 7 /* whether a size passes a power of two beyond those */ };

/* The kinds of decision, each with a correction of its own. Without fluxes they are also the
 * outputs. The decisions about the two least sizes have a kind for each sign. */
enum {
    IS_POINT,
    IS_NEGATIVE,
    PASSES_ONE,
    PASSES_MINUS_ONE,
    PASSES_TWO,
    PASSES_MINUS_TWO,
    PASSES_MORE,
    PASSES_POWER,
    DECISION_KINDS
};

enum { COUNTED_POWER = 4, COUNTED_SIZES = 1 << COUNTED_POWER, LOGIT_LIMIT = 3071 };

typedef struct value_coder {
    range_coder coder;
    const uint16_t *logistic, *bends;
    int32_t surprises[DECISION_KINDS];   /* the sum of (bit - probability), in 1/65536 */
    int32_t corrections[DECISION_KINDS]; /* what that adds to the log-odds within one segment */
} value_coder;

INLINE void renew_corrections(value_coder *values) {
    for (int kind = 0; kind < DECISION_KINDS; kind++) {
        values->surprises[kind] = clamp(values->surprises[kind], 1 << 26);
        values->corrections[kind] = values->surprises[kind] >> 14;
    }
}

INLINE uint16_t probability_of(const uint16_t *logistic, int32_t logit) {
    return logistic[LOGISTIC_SIZE / 2 + (clamp(logit, LOGIT_LIMIT) >> 3)];
}

INLINE int32_t softplus(const value_coder *values, int32_t x) {
    return max32(x, 0) + values->bends[min32(max32(x, -x), LOGIT_LIMIT) >> 3];
}

INLINE bool decide(value_coder *values, int kind, int32_t logit, bool bit) {
    const uint16_t probability =
        probability_of(values->logistic, logit + values->corrections[kind]);
    bit = code_bit(&values->coder, probability, bit);
    values->surprises[kind] += 65536 * bit - probability;
    return bit;
}

/* Decides IS_POINT, site after site, up to a point. Returns where it stopped. Most decisions are
 * these, so the coder is kept in registers for them. `wanted` is NULL when reading. */
INLINE int code_gap(value_coder *values, const int16_t *logits, int x, int stop,
                    const int16_t *wanted) {
    range_coder coder = values->coder;
    const uint16_t *logistic = values->logistic;
    const int32_t correction = values->corrections[IS_POINT];
    int32_t surprise = values->surprises[IS_POINT];
    for (; x < stop; x++) {
        const uint16_t probability = probability_of(logistic, logits[x] + correction);
        surprise -= probability;
        if (code_bit(&coder, probability, IS_WRITING(&coder) && wanted[x])) {
            surprise += 65536;
            break;
        }
    }
    values->coder.low = coder.low;
    values->coder.range = coder.range;
    values->coder.position = coder.position;
    values->surprises[IS_POINT] = surprise;
    return x;
}

INLINE int32_t output_of(const evaluation *net, ptrdiff_t output, int lane) {
    return net->rows[DEPTH][output * LANES + lane];
}

/* The first power of two, from `power` on, that the size does not pass; then its lower bits. */
INLINE int32_t code_by_powers(value_coder *values, const evaluation *net, int lane, int power,
                              bool negative, int32_t size) {
    for (; 1 << power < VALUE_LIMIT; power++) {
        const int kind = power < 2 ? PASSES_ONE + 2 * power + negative
                                   : min32(PASSES_MORE + power - 2, PASSES_POWER);
        if (!decide(values, kind, output_of(net, kind, lane), size > 1 << power)) break;
    }
    int32_t less_one = power > 0;
    for (int place = power - 2; place >= 0; place--)
        less_one = 2 * less_one + code_bit(&values->coder, EVEN_ODDS, (size - 1) >> place & 1);
    return negative ? -1 - less_one : 1 + less_one;
}

/* A point's sign, then its size. A network with fluxes predicts the value, and small sizes are
 * counted off under a logistic curve around that. */
static inline int32_t code_value(value_coder *values, const evaluation *net, int lane,
                                 int32_t value) {
    const int32_t size = max32(value, -value), sign_logit = output_of(net, SIGN_OUTPUT, lane);
    const ptrdiff_t fluxes = net->flux_counts[0];
    if (!fluxes) {
        const bool negative = decide(values, IS_NEGATIVE, sign_logit, value < 0);
        return code_by_powers(values, net, lane, 0, negative, size);
    }
    int32_t mean = 512;
    for (ptrdiff_t flux = 0; flux < fluxes; flux++)
        mean += net->flux_rows[0][2 * flux][lane] * net->flux_rows[0][2 * flux + 1][lane];
    const int32_t fall = clamp(output_of(net, FALL_OUTPUT, lane), LOGIT_LIMIT);
    const int32_t steepness = softplus(values, fall);
    const int32_t tilt = (clamp(mean >> 10, INT16_MAX) * steepness + 128) >> 8;
    const bool negative = decide(values, IS_NEGATIVE, sign_logit - tilt - (tilt >> 1), value < 0);
    const int32_t sign = negative ? -1 : 1;
    const int32_t lead = sign * tilt + output_of(net, CENTRE_OUTPUT, lane) + (steepness >> 1);
    for (int32_t count = 1; count <= COUNTED_SIZES; count++) {
        const int kind = count < 3 ? PASSES_ONE + 2 * (count - 1) + negative : PASSES_MORE;
        if (!decide(values, kind, softplus(values, lead - count * steepness) - fall, size > count))
            return sign * count;
    }
    return code_by_powers(values, net, lane, COUNTED_POWER + 1, negative, size);
}

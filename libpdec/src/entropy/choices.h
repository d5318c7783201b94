/* "Choices" among more than two, in one step of the arithmetic coder. Like `code_bit`, each
 * function writes its last argument, or ignores it and reads one, and returns it either way. */
#pragma once
#include "entropy/range_coder.h"

enum { PIECE_BITS = 12 /* the most that one step takes of a number */ };

INLINE uint32_t code_piece(range_coder *coder, uint32_t count, uint32_t number) {
    uint32_t unit = coder->range / count;
    if (!IS_WRITING(coder)) {
        number = (uint32_t)coder->low / unit;
        if (number >= count) number = count - 1;
    }
    narrow_range(coder, unit * number, unit);
    return number;
}

/* One of `limit` equally likely numbers. `limit` is at most 2^31. */
static inline uint32_t code_below(range_coder *coder, uint32_t limit, uint32_t number) {
    uint32_t known = 0;
    while (limit > 1) {
        int rest = max32(bit_length(limit - 1) - PIECE_BITS, 0);
        uint32_t count = ((limit - 1) >> rest) + 1;
        uint32_t piece = code_piece(coder, count, (number - known) >> rest) << rest;
        known += piece;
        limit = (uint32_t)min64(limit - piece, 1 << rest);
    }
    return known;
}

/* One of `count`, as likely as its share of their `total`. No share is 0. */
static inline int code_choice(range_coder *coder, const int32_t *shares, int count, int32_t total,
                              int choice) {
    uint32_t unit = coder->range / (uint32_t)total, start = 0;
    int index = 0;
    for (; index < count - 1; index++) {
        uint32_t end = start + unit * (uint32_t)shares[index];
        if (IS_WRITING(coder) ? index >= choice : coder->low < end) break;
        start = end;
    }
    narrow_range(coder, start, unit * (uint32_t)shares[index]);
    return index;
}

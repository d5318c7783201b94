/* "A pixel as a symbol": one of a few colours, whose numbers mean little. It is coded bit by bit,
 * from what came with the same neighbours before. */
#pragma once
#include "exact/strips/site.h"

enum { SYMBOL_SLOT_BITS = 18 };

/* The mixer's inputs: contexts of so many neighbours, then N alone, then the match. */
enum { ORDER_0, ORDER_1, ORDER_2, ORDER_4, ORDER_6, ORDER_12, NORTH_ALONE, MATCH_ALONE };

typedef struct symbol_model {
    bit_estimate estimates[MIXER_INPUTS][1 << SYMBOL_SLOT_BITS];
    mixer_weights weights[8][3]; /* by the bit's place, and by how many long contexts were seen */
} symbol_model;

static packed_pixel code_symbol(symbol_model *model, strip_site *site) {
    uint64_t orders[NEIGHBOURS + 1]; /* hashes of the first 0, 1, 2... neighbours */
    orders[0] = 0;
    for (int index = 0; index < NEIGHBOURS; index++)
        orders[index + 1] = hashed(orders[index], site->around[index]);
    const uint64_t keys[MIXER_INPUTS] = {
        [ORDER_0] = orders[0],
        [ORDER_1] = orders[1],
        [ORDER_2] = orders[2],
        [ORDER_4] = orders[4],
        [ORDER_6] = orders[6],
        [ORDER_12] = orders[12],
        [NORTH_ALONE] = hashed(0, site->around[N]),
        [MATCH_ALONE] = hashed(hashed(0, site->match), (uint64_t)site->match_score)};

    const int bits = bit_length((uint32_t)site->tops[0]);
    uint32_t node = 1; /* the bits so far, behind a leading 1 */
    for (int place = bits - 1; place >= 0; place--) {
        bit_estimate *estimates[MIXER_INPUTS];
        for (int input = 0; input < MIXER_INPUTS; input++) {
            uint64_t slot = keys[input] >> (64 - SYMBOL_SLOT_BITS) ^ node;
            estimates[input] = &model->estimates[input][slot];
        }
        int seen = (*estimates[ORDER_4] != 0) + (*estimates[ORDER_12] != 0);
        node = 2 * node + code_mixed_bit(&site->coder, &site->logistic, estimates,
                                         &model->weights[place][seen], site->source >> place & 1);
    }
    return (packed_pixel)min32((int32_t)node - (1 << bits), site->tops[0]);
}

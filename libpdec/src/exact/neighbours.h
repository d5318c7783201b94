/* The numbered neighbours of a sample, nearest first:
 *
 *     NNWW NNW NN NNE NNEE
 *      NWW  NW  N  NE  NEE
 *       WW   W  *
 */
#pragma once
#include <stddef.h>

enum { W, N, NW, NE, WW, NN, NWW, NNW, NNE, NEE, NNWW, NNEE, NEIGHBOURS };
enum { NEAR_NEIGHBOURS = NE + 1, CLOSE_NEIGHBOURS = NN + 1 };

static inline void locate_neighbours(ptrdiff_t *steps, ptrdiff_t stride) {
    static const struct {
        int down, right;
    } PLACES[NEIGHBOURS] = {
        [W] = {0, -1},   [N] = {-1, 0},   [NW] = {-1, -1},   [NE] = {-1, 1},
        [WW] = {0, -2},  [NN] = {-2, 0},  [NWW] = {-1, -2},  [NNW] = {-2, -1},
        [NNE] = {-2, 1}, [NEE] = {-1, 2}, [NNWW] = {-2, -2}, [NNEE] = {-2, 2},
    };
    for (int index = 0; index < NEIGHBOURS; index++)
        steps[index] = PLACES[index].down * stride + PLACES[index].right;
}

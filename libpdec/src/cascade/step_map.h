/* "The step map": each cell of the picture has one of a few factors on the step. */
#pragma once
#include "cascade/grid.h"
#include "entropy/range_coder.h"

enum { CELL_BITS = 4, MAPPED_SCALES = 4 };

typedef struct step_map {
    uint8_t *rungs; /* NULL if there is no map */
    ptrdiff_t rows, columns;
} step_map;

/* One scale's part: for each row of cells, a number for each site, and BLOCK more. */
typedef struct local_steps {
    int16_t *factors;  /* in 1/256; NULL where no map applies */
    int16_t *inverses; /* in 1/16384 */
    ptrdiff_t stride;
    int row_shift; /* from a row of sites to its row of cells */
} local_steps;

void pdec_code_step_map(range_coder *coder, step_map map);

/* Fills the rows that `steps` points to. */
void pdec_spread_steps(step_map map, local_steps steps);

/* The grids of "Levels". Each sample has a point within the bound, whatever its company. */
#pragma once
#include "array/samples.h"

/* Above the even part the reach halves with each binade, and after this many it is 0. */
enum { THINNED_BINADES = 13 };

typedef struct pdec_grid {
    pdec_type type;
    bool is_exact;           /* every value is a point, and its index is its rank */
    int64_t least, greatest; /* of the indices */

    int64_t reach; /* integers: r */

    double step, limit;                   /* floats: of the even part */
    int64_t even_binades;                 /* E */
    int64_t reaches[THINNED_BINADES + 1]; /* r[E + i] */
    int64_t starts[THINNED_BINADES + 1];  /* start[E + i] */
} pdec_grid;

/* The bound is finite and not negative. */
pdec_grid pdec_grid_for(pdec_type type, double bound);

/* Of finite samples. */
void pdec_grid_indices(const pdec_grid *grid, const void *samples, size_t count, int64_t *indices);
int64_t pdec_grid_index(const pdec_grid *grid, pdec_sample sample);
pdec_sample pdec_grid_value(const pdec_grid *grid, int64_t index);

/* "Reconstruction": implicit steps (shift + L) u' = shift u off a mask, with u given on it. Each is
 * solved in single precision by conjugate gradients, preconditioned with multigrid.
 *
 * No coarse cell is held at 0. It drains through a sink instead, as strong as the mask pixels
 * inside it look from that far away. So all grids share one stencil and need one coefficient a
 * cell, and convergence hardly depends on the mask's density. */
#pragma once
#include "common/simd.h"

enum { MAX_GRIDS = 32, SCRATCH_ROWS = 10 };

/* Its arrays have a frame one cell wide, so rows and columns count from 1. */
typedef struct solver_grid {
    ptrdiff_t height, width;
    float *r, *z; /* a residual, and the estimate of its error */
    float *gain;  /* 1 / the operator's diagonal; 0 where z is held at 0, as in the frame */
    float scale;  /* what the next grid's equation is multiplied by */
} solver_grid;

/* Planes are row by row. */
typedef struct pde_problem {
    ptrdiff_t height, width;
    const uint8_t *mask; /* 1 for a point; there must be one if the shift is 0 */
    const float *values; /* of the points, in raster order */
    size_t points;
    double shift;
    /* For encoders; all may be 0. The tolerance is a share of the values' size, or of `size`. */
    const float *start;  /* u before the first step */
    const float *source; /* added to the right-hand side */
    double size;
} pde_problem;

/* Serves one thread at a time. */
typedef struct pde_solver {
    pde_problem problem;
    ptrdiff_t row_step, column_step; /* of the problem's plane in a grid, which may be transposed */
    int grid_count;
    solver_grid grids[MAX_GRIDS]; /* the finest first */
    float *u, *earlier_u, *direction, *scratch;
    double tolerance;
    int32_t step, iteration; /* how many are done */
    double last_product;
} pde_solver;

/* Only allocates. The problem's arrays must last as long as the solver. */
pde_solver *pdec_new_solver(pdec_context *context, const pde_problem *problem);
/* Does a little work, and returns whether that has ended a step. */
bool pdec_iterate(const pdec_context *context, pde_solver *solver);

/* One iteration of conjugate gradients. Returns whether it was the last that is needed. */
bool pdec_improve(pde_solver *solver, double tolerance);
bool pdec_improve_avx2(pde_solver *solver, double tolerance);

static inline float *grid_row(const solver_grid *grid, float *cells, ptrdiff_t y) {
    return cells + y * (grid->width + 2);
}

/* Where the problem's pixel lies in the arrays of the finest grid. */
static inline ptrdiff_t cell_of(const pde_solver *solver, ptrdiff_t y, ptrdiff_t x) {
    return (y + 1) * solver->row_step + (x + 1) * solver->column_step;
}

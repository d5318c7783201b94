/* The two halves of a V-cycle for (sink + L) z = r. Each is one pass over memory: its stages run a
 * row behind one another, through rings of three rows. Inner loops are plain, so that the compiler
 * vectorises them. */
#pragma once
#include <math.h>
#include <string.h>

#include "common/integers.h"
#include "single_mask/solver.h"

/* Fused where that is fast. So the builds differ in their rounding, far below the tolerance. */
INLINE float multiply_add(float a, float b, float c) {
#ifdef PDEC_AVX2
    return fmaf(a, b, c);
#else
    return a * b + c;
#endif
}

/* Two Jacobi sweeps with these weights are the Chebyshev smoother for the upper spectrum. */
static const float FIRST_WEIGHT = 0.56F, SECOND_WEIGHT = 1.39F;

/* The rows above, at and below the one at hand. */
typedef struct stencil_rows {
    const float *above, *here, *below;
} stencil_rows;

/* Zeroed rows of the solver's scratch memory. Row y of a ring is at y mod 3. */
typedef struct scratch_rows {
    float *first;
    ptrdiff_t length;
} scratch_rows;

enum { RING = 3 };

static scratch_rows clear_scratch(float *scratch, const solver_grid *grid, int rows) {
    memset(scratch, 0, (size_t)(rows * (grid->width + 3)) * sizeof *scratch);
    return (scratch_rows){scratch, grid->width + 3};
}

INLINE float *scratch_row(scratch_rows rows, ptrdiff_t index) {
    return rows.first + index * rows.length;
}

INLINE float *ring_row(scratch_rows rows, int ring, ptrdiff_t y) {
    return scratch_row(rows, ring + y % RING);
}

INLINE stencil_rows ring_around(scratch_rows rows, int ring, ptrdiff_t y) {
    return (stencil_rows){ring_row(rows, ring, y - 1), ring_row(rows, ring, y),
                          ring_row(rows, ring, y + 1)};
}

INLINE float inflow(const float *r, stencil_rows z, ptrdiff_t x) {
    return r[x] + (z.above[x] + z.below[x]) + (z.here[x - 1] + z.here[x + 1]);
}

static void sweep_from_zero(float *restrict out, const solver_grid *grid, ptrdiff_t y) {
    const float *r = grid_row(grid, grid->r, y), *gain = grid_row(grid, grid->gain, y);
    for (ptrdiff_t x = 1; x <= grid->width; x++) out[x] = FIRST_WEIGHT * gain[x] * r[x];
}

static void sweep(float *restrict out, stencil_rows z, const solver_grid *grid, ptrdiff_t y,
                  float weight) {
    const float *r = grid_row(grid, grid->r, y), *gain = grid_row(grid, grid->gain, y);
    for (ptrdiff_t x = 1; x <= grid->width; x++) {
        float change = multiply_add(gain[x], inflow(r, z, x), -z.here[x]);
        out[x] = multiply_add(weight, change, z.here[x]);
    }
}

static void find_defect(float *restrict out, const solver_grid *grid, ptrdiff_t y) {
    const float *r = grid_row(grid, grid->r, y), *gain = grid_row(grid, grid->gain, y);
    stencil_rows z = {grid_row(grid, grid->z, y - 1), grid_row(grid, grid->z, y),
                      grid_row(grid, grid->z, y + 1)};
    for (ptrdiff_t x = 1; x <= grid->width; x++) {
        float defect = inflow(r, z, x) - z.here[x] / gain[x];
        out[x] = gain[x] > 0 ? defect : 0;
    }
}

INLINE ptrdiff_t nearest_row(ptrdiff_t y) { return (y + 1) / 2; }

INLINE ptrdiff_t second_nearest_row(const solver_grid *coarse, ptrdiff_t y) {
    return (ptrdiff_t)clamp64(y / 2 + 1 - y % 2, 1, coarse->height);
}

/* The exact transpose of `prolong_row`, times the grid's scale. */
static void restrict_row(float *restrict defect, const solver_grid *grid, const solver_grid *coarse,
                         ptrdiff_t y) {
    float *nearest = grid_row(coarse, coarse->r, nearest_row(y));
    float *second = grid_row(coarse, coarse->r, second_nearest_row(coarse, y));
    const float share = grid->scale / 16;
    defect[0] = defect[1];
    defect[grid->width + 1] = grid->width % 2 ? 0 : defect[grid->width];
    for (ptrdiff_t x = 1; x <= coarse->width; x++) {
        float inner = defect[2 * x - 1] + defect[2 * x];
        float gathered = share * (multiply_add(3, inner, defect[2 * x - 2]) + defect[2 * x + 1]);
        nearest[x] = multiply_add(3, gathered, nearest[x]);
        second[x] += gathered;
    }
}

/* Bilinear, cell-centred, with mirrored borders. */
static void prolong_row(float *restrict out, float *restrict blend, const solver_grid *coarse,
                        ptrdiff_t y) {
    const float *nearest = grid_row(coarse, coarse->z, nearest_row(y));
    const float *second = grid_row(coarse, coarse->z, second_nearest_row(coarse, y));
    const ptrdiff_t width = coarse->width;
    for (ptrdiff_t x = 1; x <= width; x++) blend[x] = multiply_add(3, nearest[x], second[x]) / 16;
    blend[0] = blend[1];
    blend[width + 1] = blend[width];
    for (ptrdiff_t x = 1; x <= width; x++) {
        out[2 * x - 1] = multiply_add(3, blend[x], blend[x - 1]);
        out[2 * x] = multiply_add(3, blend[x], blend[x + 1]);
    }
}

static void correct_row(float *restrict out, const float *correction, const solver_grid *grid,
                        ptrdiff_t y) {
    const float *z = grid_row(grid, grid->z, y), *gain = grid_row(grid, grid->gain, y);
    for (ptrdiff_t x = 1; x <= grid->width; x++) {
        float corrected = z[x] + correction[x];
        out[x] = gain[x] > 0 ? corrected : 0;
    }
}

static void measure_row(float *restrict products, float *restrict peaks, const solver_grid *grid,
                        ptrdiff_t y) {
    const float *z = grid_row(grid, grid->z, y), *r = grid_row(grid, grid->r, y);
    for (ptrdiff_t x = 1; x <= grid->width; x++) {
        float size = fabsf(z[x]), peak = peaks[x];
        products[x] = multiply_add(z[x], r[x], products[x]);
        peaks[x] = size > peak ? size : peak;
    }
}

/* Smooths from z = 0, and leaves what remains of r on the coarse grid, unless that is NULL. */
static void descend(const solver_grid *grid, const solver_grid *coarse, float *scratch) {
    enum { SWEPT = 0, DEFECT = SWEPT + RING, ROWS };
    scratch_rows rows = clear_scratch(scratch, grid, ROWS);
    if (coarse)
        memset(coarse->r, 0, (size_t)((coarse->height + 2) * (coarse->width + 2)) * sizeof(float));
    sweep_from_zero(ring_row(rows, SWEPT, 1), grid, 1);
    for (ptrdiff_t y = 1; y <= grid->height + 1; y++) {
        if (y <= grid->height) {
            sweep_from_zero(ring_row(rows, SWEPT, y + 1), grid, y + 1);
            sweep(grid_row(grid, grid->z, y), ring_around(rows, SWEPT, y), grid, y, SECOND_WEIGHT);
        }
        if (coarse && y > 1) {
            find_defect(scratch_row(rows, DEFECT), grid, y - 1);
            restrict_row(scratch_row(rows, DEFECT), grid, coarse, y - 1);
        }
    }
}

typedef struct cycle_measures {
    double product; /* z . r */
    float peak;     /* max |z| */
} cycle_measures;

/* Adds the coarse grid's correction, if there is one, and smooths. The frame's gain of 0 makes each
 * stage give zeros for the row below the last. */
static cycle_measures ascend(const solver_grid *grid, const solver_grid *coarse, float *scratch) {
    enum { CORRECTED = 0, SWEPT = RING, CORRECTION = 2 * RING, BLEND, PRODUCTS, PEAKS, ROWS };
    _Static_assert((int)ROWS <= (int)SCRATCH_ROWS, "the scratch memory is too small");
    scratch_rows rows = clear_scratch(scratch, grid, ROWS);
    float *correction = scratch_row(rows, CORRECTION);
    float *products = scratch_row(rows, PRODUCTS), *peaks = scratch_row(rows, PEAKS);
    for (ptrdiff_t y = 1; y <= grid->height + 2; y++) {
        if (coarse && y <= grid->height)
            prolong_row(correction, scratch_row(rows, BLEND), coarse, y);
        if (y <= grid->height + 1) correct_row(ring_row(rows, CORRECTED, y), correction, grid, y);
        if (y > 1)
            sweep(ring_row(rows, SWEPT, y - 1), ring_around(rows, CORRECTED, y - 1), grid, y - 1,
                  SECOND_WEIGHT);
        if (y > 2) {
            sweep(grid_row(grid, grid->z, y - 2), ring_around(rows, SWEPT, y - 2), grid, y - 2,
                  FIRST_WEIGHT);
            measure_row(products, peaks, grid, y - 2);
        }
    }
    cycle_measures measures = {0, 0};
    for (ptrdiff_t x = 1; x <= grid->width; x++) {
        measures.product += products[x];
        measures.peak = peaks[x] > measures.peak ? peaks[x] : measures.peak;
    }
    return measures;
}

/* Turns the finest grid's residual into an estimate of the error. */
static cycle_measures run_v_cycle(const pde_solver *solver) {
    const solver_grid *grids = solver->grids;
    const int last = solver->grid_count - 1;
    for (int index = 0; index <= last; index++)
        descend(&grids[index], index < last ? &grids[index + 1] : NULL, solver->scratch);
    cycle_measures measures = ascend(&grids[last], NULL, solver->scratch);
    for (int index = last - 1; index >= 0; index--)
        measures = ascend(&grids[index], &grids[index + 1], solver->scratch);
    return measures;
}

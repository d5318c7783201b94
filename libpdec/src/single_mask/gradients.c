/* Conjugate gradients for A = shift + L.
 *
 * L is taken as a sum of differences. That keeps single precision enough for a smooth u on a large
 * grid, where the four neighbours' sum would round the curvature away. */
#include "single_mask/multigrid.h"

/* r -= times A cells on row y, and r = 0 on the mask. */
static void subtract_row(const solver_grid *grid, float *cells, ptrdiff_t y, float shift,
                         float times) {
    const ptrdiff_t width = grid->width;
    const float *above = grid_row(grid, cells, y > 1 ? y - 1 : y);
    const float *below = grid_row(grid, cells, y < grid->height ? y + 1 : y);
    const float *gain = grid_row(grid, grid->gain, y);
    float *u = grid_row(grid, cells, y), *restrict r = grid_row(grid, grid->r, y);
    u[0] = u[1];
    u[width + 1] = u[width];
    for (ptrdiff_t x = 1; x <= width; x++) {
        float across = (u[x] - u[x - 1]) + (u[x] - u[x + 1]);
        float down = (u[x] - above[x]) + (u[x] - below[x]);
        float remainder = multiply_add(-times, multiply_add(shift, u[x], across + down), r[x]);
        r[x] = gain[x] > 0 ? remainder : 0;
    }
}

/* direction = z + kept direction. Returns its energy, direction . A direction. */
static double turn(const pde_solver *solver, float kept, float shift) {
    const solver_grid *grid = solver->grids;
    const ptrdiff_t width = grid->width;
    float *restrict columns = clear_scratch(solver->scratch, grid, 1).first;
    for (ptrdiff_t y = 1; y <= grid->height; y++) {
        const float *above = grid_row(grid, solver->direction, y > 1 ? y - 1 : y);
        const float *z = grid_row(grid, grid->z, y);
        float *p = grid_row(grid, solver->direction, y);
        for (ptrdiff_t x = 1; x <= width; x++) p[x] = multiply_add(kept, p[x], z[x]);
        p[0] = p[1];
        for (ptrdiff_t x = 1; x <= width; x++) {
            float across = p[x] - p[x - 1], down = p[x] - above[x];
            columns[x] +=
                multiply_add(shift * p[x], p[x], multiply_add(across, across, down * down));
        }
    }
    double energy = 0;
    for (ptrdiff_t x = 1; x <= width; x++) energy += columns[x];
    return energy;
}

/* Moves u along the direction, and keeps r its residual. */
static void advance(const pde_solver *solver, float length, float shift) {
    const solver_grid *grid = solver->grids;
    for (ptrdiff_t y = 1; y <= grid->height; y++) {
        const float *direction = grid_row(grid, solver->direction, y);
        float *u = grid_row(grid, solver->u, y);
        for (ptrdiff_t x = 1; x <= grid->width; x++)
            u[x] = multiply_add(length, direction[x], u[x]);
        subtract_row(grid, solver->direction, y, shift, length);
    }
}

bool BUILD_OF(pdec_improve)(pde_solver *solver, double tolerance) {
    const solver_grid *grid = solver->grids;
    const float shift = (float)solver->problem.shift;
    const bool is_first = solver->iteration == 0;
    if (is_first) /* from the right-hand side to the residual */
        for (ptrdiff_t y = 1; y <= grid->height; y++) subtract_row(grid, solver->u, y, shift, 1);
    cycle_measures cycle = run_v_cycle(solver);
    double energy =
        turn(solver, is_first ? 0 : (float)(cycle.product / solver->last_product), shift);
    if (!(cycle.product > 0 && energy > 0)) return true;
    advance(solver, (float)(cycle.product / energy), shift);
    solver->last_product = cycle.product;
    return cycle.peak <= tolerance;
}

/* Sets up the grids, and goes from one step to the next. */
#include "single_mask/solver.h"

#include <math.h>
#include <string.h>

#include "common/integers.h"

/* Of the largest value. It bounds the last correction, which is well above the error left. */
static const double TOLERANCE = 1e-4;
/* ln 2 / 2 pi: the resistance around a point between one radius and twice that. */
static const double SPREADING = 0.11;
/* From this shift on, errors are too local for a coarser grid to help. */
static const double SMOOTHING_SUFFICES = 0.7;

enum {
    MAX_ITERATIONS = 50,
    NARROW = 32 /* vectors run along rows, so a plane narrower than this is transposed */
};

static ptrdiff_t cells_of(const solver_grid *grid) {
    return (grid->height + 2) * (grid->width + 2);
}

static float *new_cells(pdec_context *context, const solver_grid *grid) {
    uint64_t count = (uint64_t)(grid->height + 2) * (uint64_t)(grid->width + 2);
    return pdec_allocate_zeros(context, count, sizeof(float));
}

static bool add_grid(pdec_context *context, pde_solver *solver, ptrdiff_t height, ptrdiff_t width) {
    solver_grid *grid = &solver->grids[solver->grid_count++];
    /* Halving rounds an odd side up, which makes a narrow strip conduct too well. */
    ptrdiff_t narrow = height < width ? height : width;
    *grid = (solver_grid){height, width,
                          .scale = (float)((double)(narrow + narrow % 2) / (double)narrow)};
    grid->r = new_cells(context, grid);
    grid->z = new_cells(context, grid);
    grid->gain = new_cells(context, grid);
    return grid->r && grid->z && grid->gain;
}

pde_solver *pdec_new_solver(pdec_context *context, const pde_problem *problem) {
    pde_solver *solver = pdec_allocate_zeros(context, 1, sizeof *solver);
    if (!solver) return NULL;
    bool transposed = problem->width < problem->height && problem->width < NARROW;
    ptrdiff_t height = transposed ? problem->width : problem->height;
    ptrdiff_t width = transposed ? problem->height : problem->width;
    solver->problem = *problem;
    solver->row_step = transposed ? 1 : width + 2;
    solver->column_step = transposed ? width + 2 : 1;
    solver->scratch = pdec_allocate(context, (uint64_t)width + 3, SCRATCH_ROWS * sizeof(float));
    if (!solver->scratch || !add_grid(context, solver, height, width)) return NULL;
    double shift = problem->shift;
    while (shift < SMOOTHING_SUFFICES && (height > 1 || width > 1)) {
        height = (height + 1) / 2;
        width = (width + 1) / 2;
        shift *= 4;
        if (!add_grid(context, solver, height, width)) return NULL;
    }
    solver->u = new_cells(context, solver->grids);
    solver->direction = new_cells(context, solver->grids);
    if (!solver->u || !solver->direction) return NULL;
    /* Never touched if there is only one step. */
    solver->earlier_u = pdec_allocate(context, (uint64_t)cells_of(solver->grids), sizeof(float));
    return solver->earlier_u ? solver : NULL;
}

/* Sums blocks of 2 x 2 sinks. During the setup, `gain` holds a grid's sinks, and `r` how strong
 * they look from the next grid. */
static void coarsen_sinks(const solver_grid *fine, const solver_grid *coarse, float factor) {
    for (ptrdiff_t y = 1; y <= coarse->height; y++) {
        const float *upper = grid_row(fine, fine->r, 2 * y - 1);
        const float *lower = grid_row(fine, fine->r, 2 * y);
        float *sinks = grid_row(coarse, coarse->gain, y), *seen = grid_row(coarse, coarse->r, y);
        for (ptrdiff_t x = 1; x <= coarse->width; x++) {
            float sum = (upper[2 * x - 1] + lower[2 * x - 1]) + (upper[2 * x] + lower[2 * x]);
            sinks[x] = sum * factor * fine->scale;
            seen[x] = sinks[x] / (1 + (float)SPREADING * sinks[x]);
        }
    }
}

static void turn_sinks_into_gains(const solver_grid *grid, float shift) {
    const int32_t width = (int32_t)grid->width;
    for (ptrdiff_t y = 1; y <= grid->height; y++) {
        float *gain = grid_row(grid, grid->gain, y);
        int vertical = (y > 1) + (y < grid->height);
        for (int32_t x = 1; x <= width; x++)
            gain[x] = 1 / ((float)(vertical + (x > 1) + (x < width)) + (gain[x] + shift));
    }
}

/* By pairwise summation over eight lanes, which keeps single precision enough. */
static float sum_of(const float *values, size_t count) { /* NOLINT(misc-no-recursion) */
    if (count > 128) {
        size_t half = count / 16 * 8;
        return sum_of(values, half) + sum_of(values + half, count - half);
    }
    float lanes[8] = {0};
    size_t whole = count / 8 * 8;
    for (size_t index = 0; index < whole; index++) lanes[index % 8] += values[index];
    float sum = ((lanes[0] + lanes[1]) + (lanes[2] + lanes[3])) +
                ((lanes[4] + lanes[5]) + (lanes[6] + lanes[7]));
    for (size_t index = whole; index < count; index++) sum += values[index];
    return sum;
}

static void set_first_guess(pde_solver *solver) {
    const pde_problem *problem = &solver->problem;
    float mean = 0;
    if (problem->shift == 0)
        mean = (float)(sum_of(problem->values, problem->points) / (double)problem->points);
    else if (!problem->start)
        return;
    for (ptrdiff_t y = 0; y < problem->height; y++)
        for (ptrdiff_t x = 0; x < problem->width; x++)
            solver->u[cell_of(solver, y, x)] =
                problem->start ? problem->start[y * problem->width + x] : mean;
}

/* Gives each point its value, and makes it an infinite sink. Sets the tolerance. */
static void place_points(pde_solver *solver) {
    const pde_problem *problem = &solver->problem;
    const float *value = problem->values;
    double size = problem->size;
    for (ptrdiff_t y = 0; y < problem->height; y++) {
        const uint8_t *row = problem->mask + y * problem->width, *end = row + problem->width;
        for (const uint8_t *at = row; (at = memchr(at, 1, (size_t)(end - at))) != NULL; at++) {
            ptrdiff_t cell = cell_of(solver, y, at - row);
            size = fabsf(*value) > size ? fabsf(*value) : size;
            solver->u[cell] = *value++;
            solver->grids[0].gain[cell] = INFINITY;
            solver->grids[0].r[cell] = 1; /* times 1 / SPREADING */
        }
    }
    solver->tolerance = TOLERANCE * size;
}

static void set_up(pde_solver *solver) {
    set_first_guess(solver);
    place_points(solver);
    double shift = solver->problem.shift;
    for (int index = 0; index < solver->grid_count; index++) {
        const solver_grid *grid = &solver->grids[index];
        if (index > 0) coarsen_sinks(grid - 1, grid, index == 1 ? (float)(1 / SPREADING) : 1);
        turn_sinks_into_gains(grid, (float)shift);
        shift *= 4;
    }
}

/* The first guess goes on as the last step went, slowing down as diffusion does. */
static void extrapolate(pde_solver *solver) {
    const ptrdiff_t cells = cells_of(solver->grids);
    float *u = solver->u, *guess = solver->earlier_u;
    if (solver->step == 1) {
        memcpy(guess, u, (size_t)cells * sizeof *u);
        return;
    }
    float factor = (float)((1.0 - solver->step) / solver->step);
    for (ptrdiff_t cell = 0; cell < cells; cell++)
        guess[cell] = (guess[cell] - u[cell]) * factor + u[cell];
    solver->earlier_u = u;
    solver->u = guess;
}

/* Leaves the right-hand side in the finest grid's `r`. */
static void start_step(pde_solver *solver) {
    const pde_problem *problem = &solver->problem;
    const ptrdiff_t cells = cells_of(solver->grids);
    float *r = solver->grids[0].r, shift = (float)problem->shift;
    if (solver->step == 0) set_up(solver);
    for (ptrdiff_t cell = 0; cell < cells; cell++) r[cell] = shift * solver->u[cell];
    for (ptrdiff_t y = 0; problem->source && y < problem->height; y++)
        for (ptrdiff_t x = 0; x < problem->width; x++)
            r[cell_of(solver, y, x)] += problem->source[y * problem->width + x];
    if (solver->step > 0) extrapolate(solver);
}

bool pdec_iterate(const pdec_context *context, pde_solver *solver) {
    if (solver->iteration == 0) start_step(solver);
    double tolerance = solver->tolerance / (1 + solver->step / 2.0); /* the steps' errors add up */
    bool is_solved = BEST_BUILD(context, pdec_improve)(solver, tolerance);
    if (++solver->iteration < MAX_ITERATIONS && !is_solved) return false;
    solver->iteration = 0;
    solver->step++;
    return true;
}

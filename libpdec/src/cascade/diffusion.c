/* "A diffusion step": a site gains the sum of conductance x difference over its neighbours. A
 * network sets the conductances, in 1/4096, from the differences and the points around the site. */
#include "cascade/batch.h"

/* Blocks far from any point are not worth their time. */
static bool is_busy(const cascade_scale *scale, ptrdiff_t top, ptrdiff_t left) {
    int missing = scale->tables->shadow;
    for (int plane = 0; plane < scale->planes && missing > 0; plane++) {
        missing -= shadow_points(scale, plane, top, left);
        if (missing > 0 && block_points(scale, plane, top, left, 0)) return true;
    }
    return missing <= 0;
}

pdec_status BUILD_OF(pdec_find_busy_rows)(pdec_context *context, const void *work, row_range rows) {
    (void)context;
    const cascade_scale *scale = work;
    uint8_t *busy = scale->busy + rows.top / BLOCK_ROWS * blocks_across(scale->grid);
    for (ptrdiff_t top = rows.top; top < rows.bottom; top += BLOCK_ROWS)
        for (ptrdiff_t left = 0; left < scale->grid.width; left += BLOCK)
            *busy++ = is_busy(scale, top, left);
    return PDEC_OK;
}

/* A tile takes more rows at once than a processor follows by itself. */
INLINE void prefetch_tile(const diffusion_step *step, ptrdiff_t top, ptrdiff_t left) {
    enum { USUAL_REACH = 2 };
    const site_grid grid = step->scale->grid;
    if (left >= grid.width) return;
    const ptrdiff_t bottom = shorter(top + TILE_ROWS, grid.height);
    for (int plane = 0; plane < step->scale->planes; plane++) {
        for (ptrdiff_t y = top - USUAL_REACH; y < bottom + USUAL_REACH; y++) {
            const ptrdiff_t at = plane * grid.size + site_at(grid, y, left);
            PREFETCH(step->state + at);
            PREFETCH(step->scale->marks + at);
            if (y >= top && y < bottom) PREFETCH(step->result + at);
        }
    }
}

INLINE void add_inflow(const site_batch *batch, const evaluation *net, int plane, int32_t *result) {
    const ptrdiff_t start = plane * batch->scale.grid.size;
    int32_t sums[LANES];
    sum_fluxes(net, plane, sums);
    for (ptrdiff_t segment = 0; segment < SEGMENTS; segment++) {
        const int32_t *before = batch->state + start + batch->sites.at[segment];
        const int16_t *factors = batch->factors + segment * BLOCK;
        int32_t *inflow = sums + segment * BLOCK;
        for (int x = 0; x < BLOCK; x++) {
            const int32_t gain = (((inflow[x] + 2048) >> 12) * factors[x] + 128) >> 8;
            inflow[x] = clamp(before[x] + gain, STATE_LIMIT);
        }
    }
    store_lanes(batch, sums, sizeof *sums, result + start);
}

#ifdef PDEC_WITH_WRITERS
/* Each as the slope of its flux along what its input reads. */
static void keep_conductances(const evaluation *net, int16_t *all, ptrdiff_t tile) {
    const network_stencil *stencil = net->network->stencil;
    int16_t *row = all + tile * stencil->own_flux_count * LANES;
    for (int index = 0; index < stencil->own_flux_count; index++, row += LANES) {
        const stencil_flux flux = stencil->own_fluxes[index];
        const int16_t *conductances = net->rows[DEPTH] + flux.output * LANES;
        if (stencil->taps[0][flux.input].kind == TAP_DIFFERENCE)
            return_companding(net->rows[0] + flux.input * LANES, conductances, INT16_MAX, row);
        else
            memcpy(row, conductances, LANES * sizeof *row);
    }
}
#endif

pdec_status BUILD_OF(pdec_diffuse_rows)(pdec_context *context, const void *work, row_range rows) {
    const diffusion_step *step = work;
    const cascade_scale *scale = step->scale;
    const ptrdiff_t across = blocks_across(scale->grid);
    evaluation *net = pdec_allocate(context, 1, sizeof *net);
    if (!net) return PDEC_NO_MEMORY;
    start_evaluation(net, step->network);
    site_batch batch;
    start_batches(&batch, scale, step->state);
    for (ptrdiff_t top = rows.top; top < rows.bottom; top += TILE_ROWS) {
        for (ptrdiff_t block = 0; block < across; block++) {
            if (!scale->busy[top / BLOCK_ROWS * across + block]) continue;
            prefetch_tile(step, top, (block + 2) * BLOCK);
            take_tile(&batch, top, block * BLOCK);
            gather(&batch, step->network->stencil->taps[0], net);
            evaluate(net, NULL);
            for (int plane = 0; plane < scale->planes; plane++)
                add_inflow(&batch, net, plane, step->result);
#ifdef PDEC_WITH_WRITERS
            if (step->conductances)
                keep_conductances(net, step->conductances, top / TILE_ROWS * across + block);
#endif
        }
    }
    for (int plane = 0; plane < scale->planes; plane++)
        fill_border(scale->grid, step->result + plane * scale->grid.size, rows);
    return PDEC_OK;
}

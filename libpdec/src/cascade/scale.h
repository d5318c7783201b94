/* The steps of "Decoding a scale". The encoder's search takes them too. */
#pragma once
#include "cascade/payload.h"
#include "cascade/tables.h"
#include "common/simd.h"

/* What all steps on one scale share. */
typedef struct cascade_scale {
    site_grid grid, parent;
    int planes;
    const scale_tables *tables;
    local_steps steps;
    int16_t *marks;
    const int16_t *parent_marks;
    uint8_t *busy; /* for each block, whether it diffuses */
} cascade_scale;

/* From the parent's state, in its unit, to the prediction. */
typedef struct prolongation {
    site_grid grid;
    int planes;
    bool doubles;
    int32_t trims[MAX_PLANES];
    const int32_t *coarse;
    int32_t *fine;
} prolongation;

/* The points of the strips go to the scale's marks, and onto `prediction` to give `state`. */
typedef struct strip_work {
    const cascade_scale *scale;
    cascade_strip *strips;
    const int32_t *prediction;
    int32_t *state;
} strip_work;

typedef struct diffusion_step {
    const cascade_scale *scale;
    const trained_network *network;
    const int32_t *state;
    int32_t *result; /* outside the busy blocks it must hold the state already */
    /* NULL, or for the search: room for each tile's conductances of the stencil's `own_fluxes`. */
    int16_t *conductances;
} diffusion_step;

/* From the state of a scale to samples. */
typedef struct rendering {
    const cascade_header *header;
    int scale;
    const int32_t *state;
    const uint16_t *curve; /* from tones or light to samples; NULL in space 0 */
    void *levels;
} rendering;

/* Each of these does some rows of the work that it names, with their part of the border. */
typedef pdec_status row_job(pdec_context *context, const void *work, row_range rows);
row_job pdec_prolong_rows, pdec_prolong_rows_avx2;              /* prolongation */
row_job pdec_find_busy_rows, pdec_find_busy_rows_avx2;          /* cascade_scale */
row_job pdec_diffuse_rows, pdec_diffuse_rows_avx2;              /* diffusion_step */
row_job pdec_render_rows, pdec_render_rows_avx2;                /* rendering */
pdec_job pdec_code_cascade_strip, pdec_code_cascade_strip_avx2; /* strip_work */

/* Shares all rows, in whole rows of blocks, between the host's threads. */
pdec_status pdec_run_rows(pdec_context *context, site_grid grid, row_job *job, const void *work);

static inline pdec_status prolong(pdec_context *context, const prolongation *work) {
    return pdec_run_rows(context, work->grid, BEST_BUILD(context, pdec_prolong_rows), work);
}

static inline pdec_status find_busy_blocks(pdec_context *context, const cascade_scale *scale) {
    return pdec_run_rows(context, scale->grid, BEST_BUILD(context, pdec_find_busy_rows), scale);
}

static inline pdec_status diffuse(pdec_context *context, const diffusion_step *step) {
    return pdec_run_rows(context, step->scale->grid, BEST_BUILD(context, pdec_diffuse_rows), step);
}

/* Fills `levels` from a scale's state: "Tones and samples". */
pdec_status pdec_render(pdec_context *context, const cascade_header *header, int scale,
                        const int32_t *state, void *levels);

static inline site_grid grid_of_scale(pdec_geometry geometry, int scale) {
    return grid_with(halved(geometry.height, scale), halved(geometry.width, scale));
}

/* Leaves a state as it is if the trim is NO_TRIM. */
INLINE int32_t apply_trim(int32_t trim, int32_t state) {
    return clamp((state * trim + 64) >> 7, STATE_LIMIT);
}

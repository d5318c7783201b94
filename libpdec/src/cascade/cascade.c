#include "cascade/cascade.h"

/* Jobs are many enough for threads to end together, yet each is worth waking one for. */
enum { USUAL_JOBS = 32, LEAST_JOB_SITES = 4096, MOST_JOB_SITES = 1 << 19 };

/* Up to so many samples a cascade takes its memory in one piece, which an allocator can keep for
 * the next picture. A larger one takes it in parts, and gives most back before it renders. */
enum { ONE_PIECE_SAMPLES = 2600000 };

typedef struct row_jobs {
    row_job *job;
    const void *work;
    ptrdiff_t height, rows;
} row_jobs;

static pdec_status run_row_job(pdec_context *context, void *work, size_t index) {
    const row_jobs *jobs = work;
    const ptrdiff_t top = (ptrdiff_t)index * jobs->rows;
    return jobs->job(context, jobs->work,
                     (row_range){top, shorter(top + jobs->rows, jobs->height)});
}

pdec_status pdec_run_rows(pdec_context *context, site_grid grid, row_job *job, const void *work) {
    const int64_t share = (int64_t)grid.height * grid.width / USUAL_JOBS;
    const uint64_t sites = (uint64_t)clamp64(share, LEAST_JOB_SITES, MOST_JOB_SITES);
    const uint64_t rows = BLOCK_ROWS * divide_up(sites, BLOCK_ROWS * (uint64_t)grid.width);
    row_jobs jobs = {job, work, grid.height, (ptrdiff_t)rows};
    return pdec_run_jobs(context, run_row_job, &jobs,
                         (size_t)divide_up((uint64_t)grid.height, rows));
}

/* With the borders. A `site_grid` is safe to make only once so many are known to fit in memory. */
static uint64_t sample_count(pdec_geometry geometry, int scale) {
    const uint64_t height = (uint64_t)halved(geometry.height, scale) + PAD + PAD;
    const uint64_t width = (uint64_t)halved(geometry.width, scale) + PAD + PAD;
    return height * width * (uint64_t)geometry.channels;
}

pdec_status pdec_open_cascade(pdec_context *context, cascade *picture, const cascade_header *header,
                              const table_set *tables, int finest) {
    const int count = scale_count(header->geometry);
    *picture = (cascade){.header = header, .tables = tables, .scale = count};
    const uint64_t samples = sample_count(header->geometry, finest);
    const uint64_t parents = sample_count(header->geometry, finest + 1);
    int16_t *marks;
    if (samples <= ONE_PIECE_SAMPLES) {
        const uint64_t bytes = 2 * samples * sizeof(int32_t) + (samples + parents) * sizeof *marks;
        picture->state = picture->piece = pdec_allocate(context, bytes, 1);
        if (!picture->piece) return PDEC_NO_MEMORY;
        picture->spare_state = picture->state + samples;
        marks = (int16_t *)(picture->spare_state + samples);
    } else {
        picture->state = pdec_allocate(context, samples, sizeof(int32_t));
        picture->spare_state = pdec_allocate(context, samples, sizeof(int32_t));
        marks = pdec_allocate(context, samples + parents, sizeof *marks);
        if (!picture->state || !picture->spare_state || !marks) return PDEC_NO_MEMORY;
    }
    /* The two take turns, and the finest scale gets the larger. */
    const bool larger_first = (count - finest) % 2 == 0;
    picture->marks = larger_first ? marks : marks + samples;
    picture->spare_marks = larger_first ? marks + samples : marks;
    const size_t top_samples = (size_t)sample_count(header->geometry, count);
    memset(picture->state, 0, top_samples * sizeof *picture->state);
    memset(picture->marks, 0, top_samples * sizeof *picture->marks);
    return PDEC_OK;
}

pdec_status pdec_close_cascade(pdec_context *context, cascade *picture, void *levels) {
    if (!picture->piece) {
        pdec_free(context, picture->spare_state);
        pdec_free(context,
                  picture->marks < picture->spare_marks ? picture->marks : picture->spare_marks);
    }
    if (levels) TRY(pdec_render(context, picture->header, picture->scale, picture->state, levels));
    pdec_free(context, picture->piece ? picture->piece : picture->state);
    return PDEC_OK;
}

static pdec_status spread_steps(pdec_context *context, step_map map, int number,
                                cascade_scale *scale) {
    if (!map.rungs || number >= MAPPED_SCALES) return PDEC_OK;
    local_steps *steps = &scale->steps;
    steps->stride = scale->grid.width + BLOCK;
    steps->row_shift = CELL_BITS - number;
    steps->factors =
        pdec_allocate(context, (uint64_t)(2 * map.rows * steps->stride), sizeof(int16_t));
    if (!steps->factors) return PDEC_NO_MEMORY;
    steps->inverses = steps->factors + map.rows * steps->stride;
    pdec_spread_steps(map, *steps);
    return PDEC_OK;
}

/* "Decoding a scale". */
pdec_status pdec_descend(pdec_context *context, cascade *picture, strip_list strips) {
    const cascade_header *header = picture->header;
    const int number = --picture->scale;
    const site_grid grid = grid_of_scale(header->geometry, number);
    cascade_scale scale = {
        .grid = grid,
        .parent = coarser_grid(grid),
        .planes = header->geometry.channels,
        .tables = tables_of_scale(picture->tables, number),
        .marks = picture->spare_marks,
        .parent_marks = picture->marks,
        .busy = pdec_allocate(context, divide_up((uint64_t)grid.height, BLOCK_ROWS),
                              (size_t)blocks_across(grid)),
    };
    if (!scale.busy) return PDEC_NO_MEMORY;
    TRY(spread_steps(context, header->map, number, &scale));
    picture->spare_marks = picture->marks;
    picture->marks = scale.marks;

    prolongation prediction = {grid, scale.planes, number < header->doublings,
                               .coarse = picture->state, .fine = picture->spare_state};
    for (int plane = 0; plane < scale.planes; plane++)
        prediction.trims[plane] = number < header->trimmed ? header->trims[number][plane] : NO_TRIM;
    TRY(prolong(context, &prediction));

    strip_work work = {&scale, strips.strips, prediction.fine, picture->state};
    TRY(pdec_run_jobs(context, BEST_BUILD(context, pdec_code_cascade_strip), &work, strips.count));

    /* A block that is not busy has no points, so there the prediction is the state. */
    for (int index = FIRST_STEP; index < scale.tables->network_count; index++) {
        const diffusion_step step = {&scale, &scale.tables->networks[index], picture->state,
                                     picture->spare_state, NULL};
        TRY(diffuse(context, &step));
        picture->spare_state = picture->state;
        picture->state = step.result;
    }
    pdec_free(context, scale.steps.factors);
    pdec_free(context, scale.busy);
    return PDEC_OK;
}

/* "The single-mask model": reads the masks and their values, and solves the equation between them.
 */
#include <math.h>

#include "single_mask/payload.h"
#include "single_mask/solver.h"
#include "single_mask/streams.h"

enum { JOB_PIXELS = 1 << 23 /* times the solver's iterations */ };

typedef struct decoding {
    pdec_geometry geometry;
    mask_payload payload;
    mask_points points;
    size_t counts[3]; /* of each channel's points */
    pde_solver *solvers[3];
} decoding;

static pdec_status read_masks(pdec_context *context, const pdec_stored *stored, decoding *work) {
    pdec_geometry geometry = work->geometry = stored->geometry;
    TRY(pdec_parse_single_mask(context, stored, &work->payload));
    mask_points *points = &work->points;
    *points = (mask_points){.height = geometry.height,
                            .width = geometry.width,
                            .mask_count = work->payload.separate ? geometry.channels : 1,
                            .channels = geometry.channels,
                            .top = work->payload.top};
    uint64_t pixels = (uint64_t)geometry.height * (uint64_t)geometry.width;
    points->masks = pdec_allocate(context, pixels, (size_t)points->mask_count);
    if (!points->masks) return PDEC_NO_MEMORY;

    range_coder coder;
    pdec_bytes stream = work->payload.mask_stream;
    start_reading(&coder, stream.data, (ptrdiff_t)stream.size);
    TRY(pdec_code_masks(context, &coder, points));
    if (has_overrun(&coder))
        return pdec_fail(context, PDEC_DAMAGED, "damaged file: its mask ends too early");
    for (int channel = 0; channel < geometry.channels; channel++) {
        const uint8_t *mask = mask_of(points, channel);
        size_t count = 0;
        for (size_t pixel = 0; pixel < pixels; pixel++) count += mask[pixel];
        if (count == 0) return pdec_fail(context, PDEC_DAMAGED, "damaged file: its mask is empty");
        work->counts[channel] = count;
    }
    return PDEC_OK;
}

static pdec_status read_indices(pdec_context *context, decoding *work) {
    mask_points *points = &work->points;
    for (int channel = 0; channel < points->channels; channel++) {
        points->indices[channel] =
            pdec_allocate_zeros(context, work->counts[channel], sizeof(uint16_t));
        if (!points->indices[channel]) return PDEC_NO_MEMORY;
    }
    range_coder coder;
    pdec_bytes stream = work->payload.value_stream;
    start_reading(&coder, stream.data, (ptrdiff_t)stream.size);
    TRY(pdec_code_values(context, &coder, points));
    if (points->top > 0 && has_overrun(&coder))
        return pdec_fail(context, PDEC_DAMAGED, "damaged file: its values end too early");
    return PDEC_OK;
}

static pde_solver *solver_for(pdec_context *context, const decoding *work, int channel) {
    const mask_payload *payload = &work->payload;
    size_t count = work->counts[channel];
    float *values = pdec_allocate(context, count, sizeof *values);
    if (!values) return NULL;
    double step = payload->top ? (double)(payload->high - payload->low) / payload->top : 1;
    for (size_t point = 0; point < count; point++)
        values[point] = (float)(payload->low + work->points.indices[channel][point] * step);
    pde_problem problem = {.height = work->points.height,
                           .width = work->points.width,
                           .mask = mask_of(&work->points, channel),
                           .values = values,
                           .points = count,
                           .shift = payload->shift};
    return pdec_new_solver(context, &problem);
}

static pdec_status solve_some(pdec_context *context, void *job, size_t channel) {
    const decoding *work = job;
    pde_solver *solver = work->solvers[channel];
    ptrdiff_t iterations = JOB_PIXELS / (work->points.height * work->points.width) + 1;
    while (iterations-- > 0 && solver->step < work->payload.steps) pdec_iterate(context, solver);
    return PDEC_OK;
}

static void store_rounded(const pde_solver *solver, pdec_geometry geometry, int channel,
                          void *levels) {
    const float max = (float)max_level(geometry);
    ptrdiff_t sample = channel;
    for (ptrdiff_t y = 0; y < geometry.height; y++) {
        for (ptrdiff_t x = 0; x < geometry.width; x++, sample += geometry.channels) {
            float u = solver->u[cell_of(solver, y, x)];
            int32_t level = (int32_t)lrintf(u > 0 ? (u < max ? u : max) : 0);
            if (geometry.bits == 8)
                ((uint8_t *)levels)[sample] = (uint8_t)level;
            else
                ((uint16_t *)levels)[sample] = (uint16_t)level;
        }
    }
}

static pdec_status decode(pdec_context *context, const pdec_stored *stored, int32_t halvings,
                          void *levels) {
    (void)halvings;
    decoding work = {0};
    TRY(read_masks(context, stored, &work));
    TRY(read_indices(context, &work));
    const int channels = work.geometry.channels;
    for (int channel = 0; channel < channels; channel++) {
        work.solvers[channel] = solver_for(context, &work, channel);
        if (!work.solvers[channel]) return PDEC_NO_MEMORY;
    }
    for (int channel = 0; channel < channels; channel++) {
        while (work.solvers[channel]->step < work.payload.steps) {
            TRY(pdec_poll(context));
            TRY(pdec_run_jobs(context, solve_some, &work, (size_t)channels));
        }
        store_rounded(work.solvers[channel], work.geometry, channel, levels);
    }
    return PDEC_OK;
}

static pdec_status mark_points(pdec_context *context, const pdec_stored *stored, uint8_t *masks) {
    decoding work = {0};
    TRY(read_masks(context, stored, &work));
    const ptrdiff_t pixels = work.points.height * work.points.width;
    for (int channel = 0; channel < work.points.channels; channel++) {
        const uint8_t *mask = mask_of(&work.points, channel);
        for (ptrdiff_t pixel = 0; pixel < pixels; pixel++)
            masks[pixel] |= (uint8_t)(mask[pixel] * PDEC_POINT << channel);
    }
    return PDEC_OK;
}

static pdec_status check(pdec_context *context, const pdec_stored *stored) {
    mask_payload payload;
    return pdec_parse_single_mask(context, stored, &payload);
}

const pdec_model pdec_single_mask_model = {
    .name = "single mask", .decode = decode, .masks = mark_points, .check = check};

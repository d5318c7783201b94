#include "bounded/stack.h"

#include "cascade/cascade.h"

enum {
    GAIN_BITS = 7,
    TILT_BITS = 4,
    MAX_GAIN = 4096,
    MAX_TILT = 256 /* so that a sum fits 32 bits */
};

/* The planes `first`, `first + stride`, ... lie `distance` from those of earlier passes. */
typedef struct stack_pass {
    int32_t first, stride, distance, count;
} stack_pass;

static stack_pass pass_of(const bounded_stack *stack, int pass) {
    const int32_t distance = pass ? 1 << (stack->depth - pass) : 0;
    const int32_t stride = pass ? 2 * distance : 1 << stack->depth;
    return (stack_pass){distance, stride, distance,
                        (stack->stored.planes - distance + stride - 1) / stride};
}

/* The plane before and the plane after; where there is none after, the one before that. */
static void find_references(const bounded_stack *stack, stack_pass pass, int32_t plane,
                            int32_t references[2]) {
    references[0] = plane - pass.distance;
    references[1] = plane + pass.distance;
    if (references[1] >= stack->stored.planes) references[1] = max32(plane - 3 * pass.distance, 0);
}

static size_t plane_samples(const bounded_stack *stack) {
    const pdec_geometry geometry = stack->stored.geometry;
    return (size_t)(geometry.height / stack->stored.planes) * (size_t)geometry.width *
           (size_t)geometry.channels;
}

pdec_status pdec_open_stack(pdec_context *context, bounded_stack *stack) {
    stack->signs = pdec_allocate(context, (uint64_t)stack->stored.planes, plane_samples(stack));
    stack->means = pdec_allocate(context, (uint64_t)stack->stored.planes, sizeof *stack->means);
    stack->model = pdec_allocate_zeros(context, 1, sizeof *stack->model);
    if (!stack->signs || !stack->means || !stack->model) return PDEC_NO_MEMORY;
    fill_logistic_tables(&stack->model->logistic);
    reset_counters(stack->model->longer, NUMBER_COUNTERS);
    for (int field = 0; field < PREDICTION_FIELDS; field++)
        reset_counters(stack->fields[field], NUMBER_COUNTERS);
    return PDEC_OK;
}

static int32_t code_signed(range_coder *coder, counter *longer, int32_t number) {
    const int32_t size = code_counted_number(coder, longer, number < 0 ? -number : number);
    return size && code_bit(coder, EVEN_ODDS, number < 0) ? -size : size;
}

/* "Predicting a plane" */
void pdec_predict_pass(bounded_stack *stack, int number, const int32_t *fields) {
    const stack_pass pass = pass_of(stack, number);
    const bound_header header = stack->header;
    const size_t samples = plane_samples(stack);
    int32_t gain = 1 << GAIN_BITS, tilt = 0, *means = stack->means;
    for (int32_t plane = pass.first; plane < stack->stored.planes; plane += pass.stride) {
        int32_t changes[PREDICTION_FIELDS] = {0}, from[2];
        for (int field = 0; field < (number ? PREDICTION_FIELDS : 1); field++)
            changes[field] =
                code_signed(&stack->coder, stack->fields[field], fields ? fields[field] : 0);
        if (fields) fields += PREDICTION_FIELDS;
        find_references(stack, pass, plane, from);
        const int32_t expected = number  ? (means[from[0]] + means[from[1]]) >> 1
                                 : plane ? means[plane - pass.stride]
                                         : header.least;
        means[plane] = (int32_t)clamp64(expected + (int64_t)changes[MEAN] * (header.bound / 4 + 1),
                                        header.least, header.greatest);
        uint16_t *levels = stack->levels + (size_t)plane * samples;
        if (!number) {
            for (size_t at = 0; at < samples; at++) levels[at] = (uint16_t)means[plane];
            continue;
        }
        gain = clamp32(gain + changes[GAIN], -MAX_GAIN, MAX_GAIN);
        tilt = clamp32(tilt + changes[TILT], -MAX_TILT, MAX_TILT);
        const int32_t shifted = tilt * (2 << (GAIN_BITS - TILT_BITS));
        const uint16_t *before = stack->levels + (size_t)from[0] * samples,
                       *after = stack->levels + (size_t)from[1] * samples;
        const int32_t mean = means[plane], mean_before = means[from[0]],
                      mean_after = means[from[1]];
        for (size_t at = 0; at < samples; at++) {
            int32_t sum = (gain - shifted) * (before[at] - mean_before) +
                          (gain + shifted) * (after[at] - mean_after);
            levels[at] = (uint16_t)clamp32(mean + ((sum + (1 << GAIN_BITS)) >> (GAIN_BITS + 1)),
                                           header.least, header.greatest);
        }
    }
}

/* The planes of a pass, one below the other, as a chunk of the cascade. */
static pdec_stored cascade_of(const bounded_stack *stack, stack_pass pass, pdec_bytes payload) {
    pdec_geometry geometry = stack->stored.geometry;
    geometry.height = geometry.height / stack->stored.planes * pass.count;
    geometry.bits = 16;
    return (pdec_stored){"CASC", payload, geometry, .planes = 1};
}

pdec_status pdec_finish_pass(pdec_context *context, bounded_stack *stack, int number,
                             pdec_bytes payload, const uint16_t *source) {
    const stack_pass pass = pass_of(stack, number);
    const pdec_geometry geometry = stack->stored.geometry;
    const size_t samples = plane_samples(stack), channels = (size_t)geometry.channels;
    uint16_t *picture =
        pdec_allocate_zeros(context, (uint64_t)pass.count * samples, sizeof *picture);
    if (!picture) return PDEC_NO_MEMORY;
    cascade_header header = {.offset = 0};
    if (payload.size) {
        const pdec_stored stored = cascade_of(stack, pass, payload);
        pdec_cursor cursor = cursor_on(payload);
        TRY(pdec_take_cascade_header(context, &cursor, stored.geometry, false, &header));
        TRY(pdec_cascade_model.decode(context, &stored, 0, picture));
    }
    const uint16_t *own = picture;
    for (int32_t plane = pass.first; plane < stack->stored.planes;
         plane += pass.stride, own += samples) {
        const size_t start = (size_t)plane * samples;
        uint16_t *levels = stack->levels + start;
        for (size_t at = 0; at < samples; at++)
            levels[at] = (uint16_t)clamp32(levels[at] + own[at] - header.offset,
                                           stack->header.least, stack->header.greatest);
        int32_t from[2];
        find_references(stack, pass, plane, from);
        for (size_t channel = 0; channel < channels; channel++) {
            corrected_plane corrected = {
                geometry.height / stack->stored.planes,
                geometry.width,
                geometry.channels,
                levels + channel,
                own + channel,
                stack->signs + start + channel,
                .holes = stack->stored.holes ? stack->stored.holes + start / channels : NULL,
                .source = source ? source + start + channel : NULL};
            for (int side = 0; number && side < 2; side++)
                corrected.reference_signs[side] =
                    stack->signs + (size_t)from[side] * samples + channel;
            TRY(pdec_code_corrections(context, &stack->coder, stack->model, stack->header,
                                      &corrected));
        }
    }
    pdec_free(context, picture);
    return pdec_poll(context);
}

/* "Bounded payload" */
static pdec_status parse(pdec_context *context, const pdec_stored *stored, bounded_stack *stack,
                         pdec_bytes *cascades) {
    pdec_cursor cursor = cursor_on(stored->payload);
    const uint64_t bound = take_number(&cursor), least = take_number(&cursor),
                   greatest = take_number(&cursor);
    const int depth = take_byte(&cursor);
    bool valid = bound && bound <= UINT16_MAX && least <= greatest &&
                 greatest <= (uint64_t)max_level(stored->geometry) && depth <= MAX_DEPTH &&
                 (depth == 0 || 1 << (depth - 1) < stored->planes);
    for (int pass = 0; valid && pass <= depth; pass++) cascades[pass] = take_prefixed(&cursor);
    if (!valid || cursor.failed)
        return pdec_fail(context, PDEC_DAMAGED, "damaged file: its bounded cascade cannot be read");
    *stack = (bounded_stack){
        {(int32_t)bound, (int32_t)least, (int32_t)greatest}, depth, .stored = *stored};
    start_reading(&stack->coder, cursor.rest.data, (ptrdiff_t)cursor.rest.size);
    return PDEC_OK;
}

static pdec_status decode(pdec_context *context, const pdec_stored *stored, int32_t halvings,
                          void *levels) {
    (void)halvings;
    bounded_stack stack;
    pdec_bytes cascades[MAX_DEPTH + 1];
    TRY(parse(context, stored, &stack, cascades));
    const size_t samples = plane_samples(&stack) * (size_t)stored->planes;
    const bool is_narrow = stored->geometry.bits == 8;
    stack.levels = is_narrow ? pdec_allocate(context, samples, sizeof *stack.levels) : levels;
    if (!stack.levels) return PDEC_NO_MEMORY;
    TRY(pdec_open_stack(context, &stack));
    for (int pass = 0; pass <= stack.depth; pass++) {
        pdec_predict_pass(&stack, pass, NULL);
        TRY(pdec_finish_pass(context, &stack, pass, cascades[pass], NULL));
    }
    for (size_t at = 0; is_narrow && at < samples; at++)
        ((uint8_t *)levels)[at] = (uint8_t)stack.levels[at];
    return PDEC_OK;
}

static pdec_status check(pdec_context *context, const pdec_stored *stored) {
    bounded_stack stack;
    pdec_bytes cascades[MAX_DEPTH + 1];
    return parse(context, stored, &stack, cascades);
}

/* Of a single plane. */
static pdec_status find_masks(pdec_context *context, const pdec_stored *stored, uint8_t *masks) {
    bounded_stack stack;
    pdec_bytes cascades[MAX_DEPTH + 1];
    TRY(parse(context, stored, &stack, cascades));
    if (stored->planes > 1 || !cascades[0].size) return PDEC_OK;
    const pdec_stored only = cascade_of(&stack, pass_of(&stack, 0), cascades[0]);
    return pdec_cascade_model.masks(context, &only, masks);
}

const pdec_model pdec_bounded_model = {
    .name = "bounded cascade", .decode = decode, .masks = find_masks, .check = check};

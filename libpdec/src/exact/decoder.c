/* "The exact model" and "The exact model in tiles": the tables, then a job for each part. */
#include "exact/payload.h"
#include "exact/streams.h"

typedef struct decoding {
    exact_payload payload;
    exact_block stack; /* all of the levels */
} decoding;

static pdec_status read_block(pdec_context *context, const exact_block *block, exact_part part,
                              int32_t max_error) {
    exact_stream stream = {.method = part.method,
                           .data = (uint8_t *)part.stream.data,
                           .size = (ptrdiff_t)part.stream.size,
                           .max_error = max_error};
    return pdec_code_block(context, block, &stream);
}

static pdec_status sum_gaps(pdec_context *context, int32_t *entries, int32_t length, int32_t max) {
    for (int32_t index = 0, value = -1; index < length; index++) {
        entries[index] = value += 1 + entries[index];
        if (value > max) return damaged_exact(context, "a table's values are out of range");
    }
    return PDEC_OK;
}

/* A table is coded as an image of one row: a palette's colours, or the gaps between values. */
static pdec_status read_table(pdec_context *context, decoding *work, pdec_geometry geometry,
                              int32_t number) {
    const exact_payload *payload = &work->payload;
    exact_table table = payload->tables[number];
    int32_t channels = payload->palette ? geometry.channels : 1;
    int32_t *entries = pdec_allocate(context, (uint64_t)table.length, channels * sizeof *entries);
    if (!entries) return PDEC_NO_MEMORY;
    exact_block row = {.frames = 1,
                       .rows = 1,
                       .width = table.length,
                       .channels = channels,
                       .samples = entries,
                       .sample_bytes = sizeof *entries,
                       .pixel_step = 1};
    for (int32_t channel = 0; channel < channels; channel++) {
        row.tops[channel] = max_level(geometry);
        row.channel_starts[channel] = (ptrdiff_t)channel * table.length;
        work->stack.tables[number + channel] = entries + row.channel_starts[channel];
    }
    work->stack.tops[number] = table.length - 1;
    exact_method method = payload->tiled ? METHOD_LEARNED_FLAT : METHOD_NUMBERS;
    TRY(read_block(context, &row, (exact_part){method, table.stream}, 0));
    if (payload->palette) return PDEC_OK;
    return sum_gaps(context, entries, table.length, max_level(geometry));
}

static exact_block whole_stack(const pdec_stored *stored, const exact_payload *payload,
                               void *levels) {
    pdec_geometry geometry = stored->geometry;
    ptrdiff_t width = geometry.width, area = width * payload->stack_sides[ROWS];
    int32_t max = max_level(geometry), green = geometry.channels > 1; /* the order is G, R, B */
    return (exact_block){.frames = payload->stack_sides[FRAMES],
                         .rows = payload->stack_sides[ROWS],
                         .width = geometry.width,
                         .channels = payload->palette ? 1 : geometry.channels,
                         .tops = {max, max, max},
                         .samples = levels,
                         .sample_bytes = geometry.bits / 8,
                         .frame_step = area * geometry.channels,
                         .row_step = width * geometry.channels,
                         .pixel_step = geometry.channels,
                         .channel_starts = {green, 0, 2},
                         .palette = payload->palette,
                         .holes = payload->tiled ? stored->holes : NULL,
                         .holes_frame_step = area,
                         .holes_row_step = width};
}

/* Parts go in the order of frames, then rows, then columns. */
static exact_block block_of_part(const decoding *work, size_t index) {
    int32_t start[AXES], sides[AXES];
    for (int axis = AXES - 1; axis >= 0; axis--) {
        int32_t whole = work->payload.stack_sides[axis], side = work->payload.part_sides[axis];
        size_t count = (size_t)divide_up((uint64_t)whole, (uint64_t)side);
        start[axis] = (int32_t)(index % count) * side;
        sides[axis] = min32(side, whole - start[axis]);
        index /= count;
    }
    exact_block block = work->stack;
    ptrdiff_t pixel = start[FRAMES] * block.holes_frame_step + start[ROWS] * block.holes_row_step +
                      start[COLUMNS];
    block.samples = (char *)block.samples + pixel * block.pixel_step * block.sample_bytes;
    if (block.holes) block.holes += pixel;
    block.frames = sides[FRAMES];
    block.rows = sides[ROWS];
    block.width = sides[COLUMNS];
    return block;
}

static pdec_status read_part(pdec_context *context, void *job, size_t index) {
    const decoding *work = job;
    exact_block block = block_of_part(work, index);
    return read_block(context, &block, work->payload.parts[index], work->payload.max_error);
}

static pdec_status fill_with_one_colour(pdec_context *context, const exact_block *stack) {
    int32_t *zeros = pdec_allocate_zeros(context, (uint64_t)stack->width, sizeof *zeros);
    if (!zeros) return PDEC_NO_MEMORY;
    for (int32_t frame = 0; frame < stack->frames; frame++)
        for (int32_t y = 0; y < stack->rows; y++)
            for (int32_t channel = 0; channel < stack->channels; channel++)
                pdec_store_row(stack, frame, y, channel, zeros);
    return PDEC_OK;
}

static pdec_status decode(pdec_context *context, const pdec_stored *stored, int32_t halvings,
                          void *levels) {
    (void)halvings;
    decoding work;
    TRY(pdec_parse_exact(context, stored, &work.payload));
    work.stack = whole_stack(stored, &work.payload, levels);
    for (int32_t number = 0; number < work.payload.table_count; number++)
        TRY(read_table(context, &work, stored->geometry, number));
    if (work.payload.part_count == 0) return fill_with_one_colour(context, &work.stack);
    return pdec_run_jobs(context, read_part, &work, work.payload.part_count);
}

static pdec_status check(pdec_context *context, const pdec_stored *stored) {
    exact_payload payload;
    return pdec_parse_exact(context, stored, &payload);
}

const pdec_model pdec_exact_model = {.name = "exact", .decode = decode, .check = check};

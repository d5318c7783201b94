/* Decodes the blocks that are asked for, and puts their planes in their places. */
#include "file/file.h"

typedef struct request {
    const pdec_file *file;
    uint64_t frame; /* or PDEC_ALL_FRAMES */
    int32_t halvings;
    uint64_t first_block;
    char *output;
    size_t sample_count, bytes; /* of the output, and of each of its samples */
    size_t height, width;
    size_t strides[PDEC_MAX_AXES]; /* in samples, for each of the file's axes */
} request;

static void find_strides(request *of) {
    const pdec_layout *whole = &of->file->array.layout;
    const pdec_layout layout = pdec_folded_layout(of->file, of->frame, of->halvings);
    size_t stride = 1;
    for (int axis = whole->axis_count, own = layout.axis_count; axis-- > 0;) {
        if (of->frame != PDEC_ALL_FRAMES && !is_frame_axis(whole, axis)) continue;
        of->strides[axis] = stride;
        stride *= (size_t)layout.shape[--own];
    }
}

static size_t start_of_frame(const request *of, uint64_t frame) {
    const pdec_layout *whole = &of->file->array.layout;
    size_t start = 0;
    for (int axis = whole->axis_count; axis-- > 0;) {
        if (is_frame_axis(whole, axis)) continue;
        start += (size_t)(frame % whole->shape[axis]) * of->strides[axis];
        frame /= whole->shape[axis];
    }
    return start;
}

/* A plane has `run` samples a pixel. The padding of a 1-D array lies past the output's end. */
static void place_plane(const request *of, const char *plane, size_t run, size_t start) {
    const pdec_array *array = &of->file->array;
    const size_t across = of->strides[array->column_axis], bytes = of->bytes;
    for (size_t row = 0; row < of->height; row++, plane += of->width * run * bytes) {
        const size_t at = start + row * of->strides[array->row_axis];
        if (across == run) {
            const size_t room = of->sample_count - at, count = of->width * run;
            memcpy(of->output + at * bytes, plane, (count < room ? count : room) * bytes);
            continue;
        }
        for (size_t column = 0; column < of->width; column++)
            for (size_t sample = 0; sample < run; sample++)
                store(of->output, at + column * across + sample, bytes,
                      load(plane, column * run + sample, bytes));
    }
}

/* Whether a block of `run` samples a pixel is one stretch of the output as it stands. */
static bool lies_in_place(const request *of, const pdec_block *block, size_t run) {
    const pdec_array *array = &of->file->array;
    return !of->file->scaling.scale && !array->flat_length && run == array->samples &&
           of->strides[array->row_axis] == of->width * run &&
           (of->frame == PDEC_ALL_FRAMES || block->planes == 1);
}

static pdec_status decode_block(pdec_context *context, void *work, size_t index) {
    const request *of = work;
    const pdec_array *array = &of->file->array;
    pdec_placed_block placed;
    TRY(pdec_block_at(context, array, of->first_block + index, &placed));
    const pdec_block *block = &placed.block;
    const size_t run = (size_t)block->channels + block->has_alpha;
    if (lies_in_place(of, block, run))
        return pdec_decode_block(context, block, of->halvings,
                                 of->output + start_of_frame(of, placed.first_frame) * of->bytes);

    const uint64_t plane_samples = (uint64_t)of->height * of->width * run;
    const uint64_t count = plane_samples * (uint64_t)block->planes;
    char *samples = pdec_allocate(context, count, sample_bytes(array->format.type));
    if (!samples) return PDEC_NO_MEMORY;
    TRY(pdec_decode_block(context, block, of->halvings, samples));
    if (of->file->scaling.scale) {
        char *values = pdec_allocate(context, count, of->bytes);
        if (!values) return PDEC_NO_MEMORY;
        pdec_apply_scaling(of->file->scaling, array->format, samples, (size_t)count, values);
        samples = values;
    }
    for (uint64_t plane = 0; plane < (uint64_t)block->planes; plane++) {
        const uint64_t band = placed.first_band + plane;
        const uint64_t frame =
            placed.first_frame + (placed.is_colour ? plane : band / array->bands);
        const uint64_t sample = placed.is_colour ? 0 : array->colour_samples + band % array->bands;
        if (of->frame == PDEC_ALL_FRAMES || of->frame == frame)
            place_plane(of, samples + (size_t)(plane * plane_samples) * of->bytes, run,
                        start_of_frame(of, frame) + (size_t)sample);
    }
    return PDEC_OK;
}

static uint64_t first_frame_of_slab(const pdec_array *array, uint64_t frame) {
    return frame - frame % array->slab_frames;
}

static pdec_status too_small(pdec_context *context) {
    return pdec_fail(context, PDEC_BAD_ARGUMENT, "the buffer is too small");
}

static pdec_status decode(pdec_context *context, const pdec_file *file, uint64_t frame, int scale,
                          void *samples, size_t size) {
    const pdec_array *array = &file->array;
    pdec_layout layout;
    TRY(pdec_select(context, file, frame, scale, &layout));
    if (!samples || size < layout.bytes) return too_small(context);
    request work = {.file = file,
                    .frame = array->flat_length ? PDEC_ALL_FRAMES : frame,
                    .halvings = bit_length((uint32_t)scale) - 1,
                    .output = samples,
                    .bytes = sample_bytes(layout.type)};
    work.sample_count = (size_t)layout.bytes / work.bytes;
    work.height = (size_t)halved(array->height, work.halvings);
    work.width = (size_t)halved(array->width, work.halvings);
    find_strides(&work);
    uint64_t end = array->frames;
    if (work.frame != PDEC_ALL_FRAMES) {
        const uint64_t first = first_frame_of_slab(array, frame);
        work.first_block = pdec_blocks_for(array, first);
        if (end - first > array->slab_frames) end = first + array->slab_frames;
    }
    const uint64_t blocks = pdec_blocks_for(array, end) - work.first_block;
    return pdec_run_jobs(context, decode_block, &work, (size_t)blocks);
}

pdec_status pdec_decode(const pdec_file *file, uint64_t frame, int scale, void *samples,
                        size_t size, pdec_error *error) {
    pdec_context context;
    pdec_open_context(&context, &file->memory.host);
    return pdec_conclude(&context, decode(&context, file, frame, scale, samples, size), error);
}

uint64_t pdec_mask_bytes(const pdec_file *file) {
    const pdec_geometry frame = {.height = file->array.height, .width = file->array.width};
    return mask_start(frame, scale_count(frame));
}

static pdec_status read_masks(pdec_context *context, const pdec_file *file, uint64_t frame,
                              uint8_t *masks, size_t size) {
    const pdec_array *array = &file->array;
    pdec_layout layout;
    if (frame == PDEC_ALL_FRAMES) frame = 0;
    TRY(pdec_select(context, file, frame, 1, &layout));
    if (!masks || size < pdec_mask_bytes(file)) return too_small(context);
    pdec_placed_block placed;
    TRY(pdec_block_at(context, array, pdec_blocks_for(array, first_frame_of_slab(array, frame)),
                      &placed));
    const pdec_model *model = pdec_model_of(placed.block.chunk);
    if (!model->masks || placed.block.planes > 1)
        return pdec_fail(context, PDEC_BAD_ARGUMENT, "the frame has no masks of its own");
    pdec_opened_block opened;
    TRY(pdec_open_block(context, &placed.block, &opened));
    memset(masks, 0, (size_t)pdec_mask_bytes(file));
    return model->masks(context, &opened.stored, masks);
}

pdec_status pdec_masks(const pdec_file *file, uint64_t frame, uint8_t *masks, size_t size,
                       pdec_error *error) {
    pdec_context context;
    pdec_open_context(&context, &file->memory.host);
    return pdec_conclude(&context, read_masks(&context, file, frame, masks, size), error);
}

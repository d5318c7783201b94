/* Opening a file, and asking about it. */
#include "file/file.h"

#include <inttypes.h>

enum { MAX_SCALE = 128 };

pdec_status pdec_conclude(pdec_context *context, pdec_status status, pdec_error *error) {
    pdec_close_context(context);
    if (error) *error = status == PDEC_OK ? (pdec_error){.status = PDEC_OK} : context->error;
    return status;
}

size_t pdec_sample_bytes(pdec_type type) {
    return (unsigned)type < TYPE_COUNT ? sample_bytes(type) : 0;
}

pdec_layout pdec_folded_layout(const pdec_file *file, uint64_t frame, int32_t halvings) {
    const pdec_array *array = &file->array;
    const pdec_type type = array->format.type;
    pdec_layout layout = {.type = file->scaling.scale ? physical_type(type) : type};
    layout.bytes = sample_bytes(layout.type);
    for (int axis = 0; axis < array->layout.axis_count; axis++) {
        if (frame != PDEC_ALL_FRAMES && !is_frame_axis(&array->layout, axis)) continue;
        uint64_t length = array->layout.shape[axis];
        if (axis == array->row_axis || axis == array->column_axis)
            length = (uint64_t)halved((int32_t)length, halvings);
        layout.axes[layout.axis_count] = array->layout.axes[axis];
        layout.shape[layout.axis_count++] = length;
        layout.bytes *= length;
    }
    return layout;
}

pdec_status pdec_select(pdec_context *context, const pdec_file *file, uint64_t frame, int scale,
                        pdec_layout *layout) {
    const uint64_t length = file->array.flat_length, frames = file->info.frames;
    if (scale < 1 || scale > MAX_SCALE || scale & (scale - 1))
        return pdec_fail(context, PDEC_BAD_ARGUMENT,
                         "scale must be a power of two up to %d, not %d", MAX_SCALE, scale);
    if (frame != PDEC_ALL_FRAMES && frame >= frames)
        return pdec_fail(context, PDEC_BAD_ARGUMENT,
                         "there is no frame %" PRIu64 ": the last one is %" PRIu64, frame,
                         frames - 1);
    if (length && scale != 1)
        return pdec_fail(context, PDEC_BAD_ARGUMENT,
                         "scale does not apply to an array of one axis");
    *layout = pdec_folded_layout(file, frame, bit_length((uint32_t)scale) - 1);
    if (length)
        *layout =
            (pdec_layout){layout->type, 1, "X", {length}, length * sample_bytes(layout->type)};
    return PDEC_OK;
}

/* Only want of memory is a failure here: the samples do not depend on most metadata. */
static pdec_status read_metadata(pdec_context *context, pdec_bytes chunk, pdec_file *file) {
    pdec_status status =
        pdec_unpack_entries(context, chunk, &file->entries, &file->info.entry_count);
    if (status == PDEC_NO_MEMORY) return status;
    if (status != PDEC_OK) file->metadata_error = context->error;
    file->scaling = pdec_scaling_in(file->entries, file->info.entry_count);
    return PDEC_OK;
}

static pdec_status describe(pdec_context *context, pdec_file *file) {
    const pdec_array *array = &file->array;
    pdec_info *info = &file->info;
    pdec_placed_block first;
    pdec_opened_block parsed;
    TRY(pdec_block_at(context, array, 0, &first));
    TRY(pdec_parse_block(context, &first.block, &parsed));
    info->model = pdec_model_of(first.block.chunk)->name;
    info->max_error = parsed.map.bound * (file->scaling.scale ? fabs(file->scaling.scale) : 1);
    info->width = (uint32_t)array->width;
    info->height = (uint32_t)array->height;
    info->frames = array->flat_length ? 1 : array->frames;
    info->colours = array->channels < 3 ? 1 : 3;
    info->has_alpha = array->channels % 2 == 0 && !file->scaling.scale;
    info->has_nodata = array->format.has_nodata && !file->scaling.scale;
    union {
        uint8_t u8;
        uint16_t u16;
        uint32_t u32;
        uint64_t u64;
    } nodata = {.u64 = 0};
    store(&nodata, 0, sample_bytes(array->format.type), array->format.nodata);
    memcpy(info->nodata, &nodata, sizeof info->nodata);
    return pdec_select(context, file, PDEC_ALL_FRAMES, 1, &info->layout);
}

static pdec_status open_file(pdec_context *context, pdec_bytes data, const pdec_options *options,
                             pdec_file **opened) {
    pdec_file *file = pdec_allocate_zeros(context, 1, sizeof *file);
    pdec_container *container = pdec_allocate(context, 1, sizeof *container);
    if (!file || !container) return PDEC_NO_MEMORY;
    TRY(pdec_parse_container(context, data, options->partial, container));
    TRY(pdec_parse_array(context, container, options, &file->array));
    for (int index = 0; index < container->chunk_count; index++) {
        const pdec_chunk *chunk = &container->chunks[index];
        if (is_named(chunk->name, "meta") && !chunk->unfinished)
            TRY(read_metadata(context, chunk->data, file));
        if (is_named(chunk->name, "errs") && !chunk->unfinished) {
            file->info.bounds = (const char *)chunk->data.data;
            file->info.bounds_size = chunk->data.size;
        }
        file->info.big_endian |= is_named(chunk->name, "swap");
    }
    file->info.cut_off = container->cut_off;
    pdec_free(context, container);
    TRY(describe(context, file));
    file->memory = *context;
    context->newest = NULL;
    *opened = file;
    return PDEC_OK;
}

pdec_status pdec_open(const void *data, size_t size, const pdec_options *options, pdec_file **file,
                      pdec_error *error) {
    const pdec_options given = options ? *options : (pdec_options){.partial = false};
    pdec_context context;
    pdec_open_context(&context, &given.host);
    *file = NULL;
    pdec_status status = open_file(&context, (pdec_bytes){data, size}, &given, file);
    return pdec_conclude(&context, status, error);
}

void pdec_close(pdec_file *file) {
    if (!file) return;
    pdec_context memory = file->memory;
    pdec_close_context(&memory);
}

const pdec_info *pdec_info_of(const pdec_file *file) { return &file->info; }

pdec_status pdec_layout_of(const pdec_file *file, uint64_t frame, int scale, pdec_layout *layout,
                           pdec_error *error) {
    pdec_context context;
    pdec_open_context(&context, NULL);
    return pdec_conclude(&context, pdec_select(&context, file, frame, scale, layout), error);
}

pdec_status pdec_entries_of(const pdec_file *file, const pdec_entry **entries, pdec_error *error) {
    *entries = file->entries;
    if (error) *error = file->metadata_error;
    return file->metadata_error.status;
}

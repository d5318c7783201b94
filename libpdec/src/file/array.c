#include "file/array.h"

#include <inttypes.h>

#define DEFAULT_MAX_PIXELS (UINT64_C(1) << 36)
#define DEFAULT_MAX_PIXELS_AT_ONCE (UINT64_C(1) << 28)

static pdec_status unreadable(pdec_context *context, const char *what) {
    return pdec_fail(context, PDEC_DAMAGED, "damaged file: %s cannot be read", what);
}

static uint64_t least(uint64_t one, uint64_t other) { return one < other ? one : other; }

static void describe_picture(const pdec_container *container, pdec_array *array) {
    array->format.type = container->sample_bytes == 1 ? PDEC_UINT8 : PDEC_UINT16;
    array->layout = (pdec_layout){
        .axis_count = container->channels > 1 ? 3 : 2,
        .axes = {'Y', 'X', container->channels > 1 ? 'S' : 0},
        .shape = {(uint64_t)array->height, (uint64_t)array->width, (uint64_t)array->channels}};
    array->block_planes = 1;
}

/* The fields of `ARRY` before its blocks. */
static pdec_status parse_description(pdec_context *context, pdec_cursor *cursor,
                                     pdec_array *array) {
    pdec_layout *layout = &array->layout;
    const int type = take_byte(cursor);
    if (type >= TYPE_COUNT)
        return pdec_fail(context, PDEC_TOO_NEW,
                         "the file has samples of type %d, and needs a newer pdec", type);
    array->format.type = (pdec_type)type;
    layout->axis_count = take_byte(cursor);
    bool valid = layout->axis_count <= PDEC_MAX_AXES;
    for (int axis = 0; valid && axis < layout->axis_count; axis++) {
        layout->axes[axis] = (char)take_byte(cursor);
        layout->shape[axis] = take_number(cursor);
        valid = is_capital(layout->axes[axis]) && layout->shape[axis];
    }
    array->block_planes = take_number(cursor);
    const size_t nodata_bytes = take_byte(cursor);
    valid &= nodata_bytes == 0 || nodata_bytes == sample_bytes(array->format.type);
    if (valid) array->format.nodata = take_little_endian(cursor, nodata_bytes);
    array->format.has_nodata = nodata_bytes && is_finite(array->format.type, array->format.nodata);
    return valid && !cursor->failed ? PDEC_OK : unreadable(context, "the description of its array");
}

/* Finds the frames. False if the layout contradicts the file's header. */
static bool divide(const pdec_container *container, pdec_array *array) {
    const pdec_layout *layout = &array->layout;
    const char *y = strchr(layout->axes, 'Y'), *x = strchr(layout->axes, 'X');
    if (!y || !x || strchr(y + 1, 'Y') || strchr(x + 1, 'X')) return false;
    array->row_axis = (int)((y < x ? y : x) - layout->axes);
    array->column_axis = (int)((y < x ? x : y) - layout->axes);
    const int last = layout->axis_count - 1;
    array->samples = layout->axes[last] == 'S' ? layout->shape[last] : 1;
    array->frames = 1;
    for (int axis = 0; axis <= last; axis++)
        if (!is_frame_axis(layout, axis))
            array->frames = saturated_product(array->frames, layout->shape[axis]);
    array->colour_samples = array->channels > 1 ? (uint64_t)array->channels : 0;
    array->bands = array->samples - array->colour_samples;
    array->slab_frames = array->block_planes / (array->bands ? array->bands : 1);
    array->slab_frames += array->slab_frames == 0;

    const pdec_type type = array->format.type;
    return layout->shape[array->row_axis] == (uint64_t)array->height &&
           layout->shape[array->column_axis] == (uint64_t)array->width &&
           (sample_bytes(type) == 1) == (container->sample_bytes == 1) &&
           array->samples >= (uint64_t)array->channels &&
           (array->channels % 2 || type <= PDEC_UINT16) && array->block_planes &&
           array->block_planes * (uint64_t)array->height <= MAX_SIDE;
}

/* "Limits" */
static pdec_status check_limit(pdec_context *context, const pdec_array *array, uint64_t frames,
                               uint64_t limit) {
    const uint64_t planes =
        saturated_product(frames, 1 + array->samples - (uint64_t)array->channels);
    if (saturated_product((uint64_t)array->width * (uint64_t)array->height, planes) <= limit)
        return PDEC_OK;
    return pdec_fail(context, PDEC_OVER_LIMIT,
                     "%dx%d pixels in %" PRIu64 " planes are over the limit of %" PRIu64,
                     (int)array->width, (int)array->height, planes, limit);
}

/* "One axis" */
static pdec_status parse_flat(pdec_context *context, pdec_bytes chunk, pdec_array *array) {
    pdec_cursor cursor = cursor_on(chunk);
    array->flat_length = take_little_endian(&cursor, 8);
    const bool valid = ends_cleanly(&cursor) && strcmp(array->layout.axes, "QYX") == 0 &&
                       array->height == 1 && array->flat_length &&
                       divide_up(array->flat_length, MAX_SIDE) == array->frames &&
                       divide_up(array->flat_length, array->frames) == (uint64_t)array->width;
    return valid ? PDEC_OK : unreadable(context, "the description of its array");
}

static uint64_t blocks_in_slab(const pdec_array *array, uint64_t frames) {
    return (frames && array->colour_samples) +
           divide_up(frames * array->bands, array->block_planes);
}

uint64_t pdec_blocks_for(const pdec_array *array, uint64_t frames) {
    return frames / array->slab_frames * blocks_in_slab(array, array->slab_frames) +
           blocks_in_slab(array, frames % array->slab_frames);
}

static pdec_status locate_blocks(pdec_context *context, pdec_cursor *cursor, pdec_array *array) {
    const uint64_t count = pdec_blocks_for(array, array->frames);
    if (count > cursor->rest.size) return unreadable(context, "the lengths of its blocks");
    array->blocks = pdec_allocate(context, count, sizeof *array->blocks);
    if (!array->blocks) return PDEC_NO_MEMORY;
    for (size_t index = 0; index < count; index++) array->blocks[index] = take_prefixed(cursor);
    return ends_cleanly(cursor) ? PDEC_OK : unreadable(context, "the lengths of its blocks");
}

pdec_status pdec_parse_array(pdec_context *context, const pdec_container *container,
                             const pdec_options *limits, pdec_array *array) {
    *array = (pdec_array){
        .height = container->height, .width = container->width, .channels = container->channels};
    pdec_block *plain = &array->plain_block;
    const pdec_chunk *blocks = NULL, *flat = NULL;
    bool has_parts = false;
    for (int index = 0; index < container->chunk_count; index++) {
        const pdec_chunk *chunk = &container->chunks[index];
        if (is_named(chunk->name, "ARRY")) {
            blocks = chunk;
        } else if (is_named(chunk->name, "FLAT")) {
            flat = chunk;
        } else if (chunk->unfinished && is_named(chunk->name, "ALPH")) {
            continue;
        } else if (pdec_add_part(plain, chunk->name, chunk->data, false)) {
            has_parts = true;
            plain->unfinished = chunk->unfinished;
        } else if (is_required(chunk->name)) {
            return pdec_fail(context, PDEC_TOO_NEW,
                             "the file has a required chunk %.4s and needs a newer pdec",
                             chunk->name);
        }
    }
    plain->cut_off = container->cut_off;

    pdec_cursor cursor = {0};
    if (!blocks) {
        describe_picture(container, array);
    } else if (blocks->unfinished) {
        return pdec_fail(context, PDEC_DAMAGED,
                         "the file is cut off, and an array gives no picture from a part");
    } else if (has_parts) {
        return pdec_fail(context, PDEC_DAMAGED, "damaged file: it holds 2 pictures");
    } else {
        cursor = cursor_on(blocks->data);
        TRY(parse_description(context, &cursor, array));
    }
    if (!divide(container, array)) return unreadable(context, "the description of its array");
    /* Whatever the caller allows, sizes in bytes must not overflow. */
    const uint64_t most = limits->max_pixels ? limits->max_pixels : DEFAULT_MAX_PIXELS;
    TRY(check_limit(context, array, array->frames, least(most, UINT64_MAX >> 8)));
    TRY(check_limit(context, array, least(array->slab_frames, array->frames),
                    limits->max_pixels_at_once ? limits->max_pixels_at_once
                                               : DEFAULT_MAX_PIXELS_AT_ONCE));
    if (flat) TRY(parse_flat(context, flat->data, array));
    return blocks ? locate_blocks(context, &cursor, array) : PDEC_OK;
}

static pdec_status parse_parts(pdec_context *context, pdec_bytes bytes, pdec_block *block) {
    pdec_cursor cursor = cursor_on(bytes);
    const int count = take_byte(&cursor);
    const char *names[UINT8_MAX];
    for (int index = 0; index < count; index++) {
        const char *name = names[index] = (const char *)take_bytes(&cursor, 4).data;
        const pdec_bytes data = take_prefixed(&cursor);
        if (cursor.failed || !pdec_is_name(name)) return unreadable(context, "a block");
        for (int earlier = 0; earlier < index; earlier++)
            if (is_named(name, names[earlier])) return unreadable(context, "a block");
        if (!pdec_add_part(block, name, data, true) && is_required(name))
            return pdec_fail(context, PDEC_TOO_NEW,
                             "the file has a required part %.4s and needs a newer pdec", name);
    }
    return ends_cleanly(&cursor) ? PDEC_OK : unreadable(context, "a block");
}

pdec_status pdec_block_at(pdec_context *context, const pdec_array *array, uint64_t index,
                          pdec_placed_block *placed) {
    const uint64_t whole_slab = blocks_in_slab(array, array->slab_frames);
    const uint64_t within = index % whole_slab, colour_blocks = array->colour_samples != 0;
    *placed = (pdec_placed_block){.first_frame = index / whole_slab * array->slab_frames,
                                  .is_colour = within < colour_blocks};
    uint64_t planes = least(array->slab_frames, array->frames - placed->first_frame);
    if (!placed->is_colour) {
        placed->first_band = (within - colour_blocks) * array->block_planes;
        planes = least(array->block_planes, planes * array->bands - placed->first_band);
    }
    pdec_block *block = &placed->block;
    if (array->blocks)
        TRY(parse_parts(context, array->blocks[index], block));
    else
        *block = array->plain_block;
    block->format = array->format;
    block->height = array->height;
    block->width = array->width;
    block->planes = (int32_t)planes;
    block->channels = placed->is_colour && array->channels >= 3 ? 3 : 1;
    block->has_alpha = placed->is_colour && array->channels % 2 == 0;
    return pdec_check_parts(context, block);
}

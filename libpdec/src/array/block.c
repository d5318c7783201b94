#include "array/block.h"

#include "array/shrink.h"

bool pdec_add_part(pdec_block *block, const char *name, pdec_bytes data, bool in_array) {
    if (pdec_model_of(name)) {
        block->chunk = name;
        block->payload = data;
        block->model_count++;
    } else if (is_named(name, "GREY")) {
        block->grey = data;
    } else if (is_named(name, "ALPH")) {
        block->alpha = data;
    } else if (in_array && is_named(name, "LEVL")) {
        block->levels = data;
    } else if (in_array && is_named(name, "EXPT")) {
        block->specials = data;
    } else if (in_array && is_named(name, "SIGN")) {
        block->signs = data;
    } else if (in_array && is_named(name, "CLIP")) {
        block->limits = data;
    } else {
        return false;
    }
    return true;
}

pdec_status pdec_check_parts(pdec_context *context, const pdec_block *block) {
    if (block->model_count == 0 && block->cut_off)
        return pdec_fail(context, PDEC_DAMAGED, "the file is cut off before its picture begins");
    if (block->model_count != 1)
        return pdec_fail(context, PDEC_DAMAGED, "damaged file: it holds %d pictures",
                         block->model_count);
    if (block->alpha.data && !block->has_alpha)
        return pdec_fail(context, PDEC_DAMAGED,
                         "damaged file: it holds an alpha channel that its header does not name");
    if (block->has_alpha && !block->alpha.data && !block->cut_off)
        return pdec_fail(context, PDEC_DAMAGED, "damaged file: its alpha channel is missing");
    return PDEC_OK;
}

pdec_status pdec_parse_block(pdec_context *context, const pdec_block *block,
                             pdec_opened_block *opened) {
    *opened = (pdec_opened_block){.stored = {.chunk = block->chunk, .payload = block->payload}};
    TRY(pdec_check_parts(context, block));
    TRY(pdec_parse_level_map(context, block->levels, block->format, &opened->map));
    if (!block->limits.data) return PDEC_OK;
    const pdec_type type = block->format.type;
    pdec_cursor cursor = cursor_on(block->limits);
    opened->least = take_little_endian(&cursor, sample_bytes(type));
    opened->greatest = take_little_endian(&cursor, sample_bytes(type));
    if (cursor.rest.size)
        opened->map.bound = number_of(PDEC_FLOAT64, take_little_endian(&cursor, 8));
    if (!ends_cleanly(&cursor) || !isfinite(opened->map.bound) || opened->map.bound < 0 ||
        is_missing(block->format, opened->least) || is_missing(block->format, opened->greatest) ||
        is_less(type, opened->greatest, opened->least))
        return pdec_fail(context, PDEC_DAMAGED, "damaged file: its limits cannot be read");
    return PDEC_OK;
}

pdec_status pdec_open_block(pdec_context *context, const pdec_block *block,
                            pdec_opened_block *opened) {
    TRY(pdec_parse_block(context, block, opened));
    const pdec_model *model = pdec_model_of(block->chunk);
    if (block->unfinished && !model->progressive)
        return pdec_fail(context, PDEC_DAMAGED,
                         "the file is cut off, and its model (%s) gives no picture from a part",
                         model->name);
    if (opened->map.level_bytes > 2 && !is_exact_chunk(block->chunk))
        return pdec_fail(context, PDEC_DAMAGED,
                         "damaged file: its levels are too wide for its model");
    pdec_stored *stored = &opened->stored;
    stored->geometry = (pdec_geometry){block->planes * block->height, block->width,
                                       block->grey.data ? 1 : block->channels,
                                       8 * (int32_t)opened->map.level_bytes};
    stored->planes = block->planes;
    stored->cut_off = block->unfinished;
    if (block->specials.data)
        TRY(pdec_read_specials(context, block->specials, block->format.type, stored,
                               &opened->specials));
    stored->holes = opened->specials.holes;
    return PDEC_OK;
}

static uint64_t pixels_of(const pdec_block *block, int32_t halvings) {
    return (uint64_t)block->planes * (uint64_t)halved(block->height, halvings) *
           (uint64_t)halved(block->width, halvings);
}

static pdec_status map_with_signs(pdec_context *context, const pdec_block *block,
                                  const pdec_opened_block *opened, const void *levels, size_t count,
                                  void *samples) {
    const pdec_type type = block->format.type;
    pdec_level_map map = opened->map;
    map.format.has_nodata = false;
    TRY(pdec_map_levels(context, &map, levels, count, samples));
    uint8_t *signs;
    TRY(pdec_decode_side_image(context, block->signs, opened->stored, &signs));
    for (size_t at = 0; at < count; at++) {
        pdec_sample sample = load(samples, at, sample_bytes(type));
        if (signs[at]) sample = negated(type, sample);
        store(samples, at, sample_bytes(type), avoiding_nodata(block->format, sample));
    }
    pdec_free(context, signs);
    return PDEC_OK;
}

INLINE void clip(pdec_type type, pdec_sample least, pdec_sample greatest, size_t count,
                 void *samples) {
    for (size_t at = 0; at < count; at++) {
        const pdec_sample sample = load(samples, at, sample_bytes(type));
        if (is_less(type, sample, least)) store(samples, at, sample_bytes(type), least);
        if (is_less(type, greatest, sample)) store(samples, at, sample_bytes(type), greatest);
    }
}

/* The model's channels, by "To decode a block". */
static pdec_status decode_colour(pdec_context *context, const pdec_block *block,
                                 const pdec_opened_block *opened, int32_t halvings, void *samples) {
    const uint64_t count = pixels_of(block, halvings) * (uint64_t)opened->stored.geometry.channels;
    const size_t level_bytes = opened->map.level_bytes;
    const bool in_place = level_bytes == sample_bytes(block->format.type);
    void *levels = in_place ? samples : pdec_allocate(context, count, level_bytes);
    if (!levels) return PDEC_NO_MEMORY;
    TRY(pdec_model_of(block->chunk)->decode(context, &opened->stored, halvings, levels));
    if (block->signs.data)
        TRY(map_with_signs(context, block, opened, levels, (size_t)count, samples));
    else if (block->levels.data || block->format.has_nodata)
        TRY(pdec_map_levels(context, &opened->map, levels, (size_t)count, samples));
    if (!in_place) pdec_free(context, levels);
    if (block->limits.data && block->format.type == PDEC_FLOAT32)
        clip(PDEC_FLOAT32, opened->least, opened->greatest, (size_t)count, samples);
    else if (block->limits.data)
        clip(block->format.type, opened->least, opened->greatest, (size_t)count, samples);
    if (!block->specials.data) return PDEC_OK;
    return pdec_place_specials(context, &opened->specials, block->format.type, samples);
}

static pdec_status decode_alpha(pdec_context *context, const pdec_block *block, void **alpha) {
    const size_t bytes = sample_bytes(block->format.type);
    *alpha = pdec_allocate(context, pixels_of(block, 0), bytes);
    if (!*alpha) return PDEC_NO_MEMORY;
    if (!block->alpha.data) {
        memset(*alpha, UINT8_MAX, (size_t)pixels_of(block, 0) * bytes);
        return PDEC_OK;
    }
    const pdec_geometry tall = {block->planes * block->height, block->width, 1, 8 * (int32_t)bytes};
    const pdec_stored stored = {"EXCT", block->alpha, tall, .planes = 1};
    return pdec_model_of(stored.chunk)->decode(context, &stored, 0, *alpha);
}

/* Replaces `*samples`, the block's planes at full size. `first` describes the first of them. */
static pdec_status shrink_planes(pdec_context *context, const pdec_block *block, pdec_plane first,
                                 int32_t halvings, void **samples) {
    const size_t bytes = sample_bytes(block->format.type), planes = (size_t)block->planes;
    const size_t channels = (size_t)first.channels;
    char *reduced = pdec_allocate(context, pixels_of(block, halvings) * channels, bytes);
    if (!reduced) return PDEC_NO_MEMORY;
    const size_t before = (size_t)pixels_of(block, 0) / planes * bytes;
    const size_t after = (size_t)pixels_of(block, halvings) / planes * bytes;
    for (size_t index = 0; index < planes; index++) {
        pdec_plane plane = first;
        plane.samples = (const char *)*samples + index * before * channels;
        if (plane.alpha) plane.alpha = (const char *)plane.alpha + index * before;
        pdec_shrink(&plane, halvings, reduced + index * after * channels);
    }
    pdec_free(context, *samples);
    *samples = reduced;
    return PDEC_OK;
}

/* A single plane of colour goes to every channel. */
INLINE void interleave(const void *colour, size_t coded, const void *alpha, size_t channels,
                       size_t pixels, size_t bytes, void *samples) {
    for (size_t pixel = 0, next = 0; pixel < pixels; pixel++) {
        for (size_t channel = 0; channel < channels; channel++)
            store(samples, next++, bytes,
                  load(colour, coded == 1 ? pixel : pixel * coded + channel, bytes));
        if (alpha) store(samples, next++, bytes, load(alpha, pixel, bytes));
    }
}

pdec_status pdec_decode_block(pdec_context *context, const pdec_block *block, int32_t halvings,
                              void *samples) {
    pdec_opened_block opened;
    TRY(pdec_open_block(context, block, &opened));
    const int32_t coded = opened.stored.geometry.channels;
    /* Only levels that lie evenly can be averaged before they are turned into samples. */
    const bool model_reduces = pdec_model_of(block->chunk)->progressive && block->planes == 1 &&
                               opened.map.kind == ON_LINE && !block->specials.data &&
                               !block->signs.data;
    const int32_t early = model_reduces ? halvings : 0;
    if (early == halvings && coded == block->channels && !block->has_alpha)
        return decode_colour(context, block, &opened, halvings, samples);

    const size_t bytes = sample_bytes(block->format.type);
    void *colour = pdec_allocate(context, pixels_of(block, early) * (uint64_t)coded, bytes);
    void *alpha = NULL;
    if (!colour) return PDEC_NO_MEMORY;
    TRY(decode_colour(context, block, &opened, early, colour));
    /* Alpha comes second, since the colour's decoder is what needs the most memory. */
    if (block->has_alpha) TRY(decode_alpha(context, block, &alpha));
    if (early != halvings) {
        pdec_plane first = {block->format, block->height, block->width, coded, .alpha = alpha};
        TRY(shrink_planes(context, block, first, halvings, &colour));
    }
    if (alpha && halvings) {
        pdec_plane first = {
            {.type = block->format.type}, block->height, block->width, .channels = 1};
        TRY(shrink_planes(context, block, first, halvings, &alpha));
    }
    const size_t pixels = (size_t)pixels_of(block, halvings), channels = (size_t)block->channels;
    if (bytes == 1)
        interleave(colour, (size_t)coded, alpha, channels, pixels, 1, samples);
    else
        interleave(colour, (size_t)coded, alpha, channels, pixels, bytes, samples);
    return PDEC_OK;
}

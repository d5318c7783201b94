#include "cascade/payload.h"

#include <stdlib.h>

enum { MAX_EXPONENT = 27 };

/* Any number that is too large for a sample stays so. */
static int32_t take_sample(pdec_cursor *cursor) {
    return (int32_t)min64((int64_t)take_number(cursor), INT32_MAX);
}

static void take_colours(pdec_cursor *cursor, cascade_header *header) {
    header->colours[0][0] = 128;
    if (header->geometry.channels == 1) return;
    for (int channel = 0; channel < MAX_PLANES; channel++)
        for (int plane = 0; plane < MAX_PLANES; plane++)
            header->colours[channel][plane] = (take_byte(cursor) ^ 128) - 128;
}

/* Returns the step map's stream. */
static pdec_bytes take_extension(pdec_cursor *cursor, cascade_header *header) {
    header->space = take_byte(cursor);
    header->least = take_sample(cursor);
    header->greatest = take_sample(cursor);
    if (header->space) header->white = take_sample(cursor);
    header->trimmed = take_byte(cursor);
    for (int scale = 0; scale < header->trimmed; scale++) {
        for (int plane = 0; plane < header->geometry.channels; plane++) {
            const uint8_t trim = take_byte(cursor);
            if (scale < MAX_DOUBLINGS) header->trims[scale][plane] = trim;
        }
    }
    return take_prefixed(cursor);
}

static bool is_in_range(const cascade_header *header) {
    const int32_t largest = max_level(header->geometry);
    return header->exponent <= MAX_EXPONENT && header->doublings <= MAX_DOUBLINGS &&
           header->trimmed <= header->doublings &&
           header->offset <= (header->space ? TOP_TONE : largest) &&
           header->least <= header->greatest && header->greatest <= largest &&
           header->white <= largest &&
           (header->geometry.channels == 3 || !(header->space & CONE_TONES));
}

static pdec_status read_step_map(pdec_context *context, pdec_bytes stream, cascade_header *header) {
    step_map *map = &header->map;
    map->rows = halved(header->geometry.height, CELL_BITS);
    map->columns = halved(header->geometry.width, CELL_BITS);
    map->rungs = pdec_allocate(context, (uint64_t)map->rows, (size_t)map->columns);
    if (!map->rungs) return PDEC_NO_MEMORY;
    range_coder coder;
    start_reading(&coder, stream.data, (ptrdiff_t)stream.size);
    pdec_code_step_map(&coder, *map);
    return PDEC_OK;
}

pdec_status pdec_take_cascade_header(pdec_context *context, pdec_cursor *cursor,
                                     pdec_geometry geometry, bool extended,
                                     cascade_header *header) {
    *header = (cascade_header){.geometry = geometry, .greatest = max_level(geometry)};
    header->tables = take_byte(cursor);
    header->exponent = take_byte(cursor);
    header->mantissa = take_byte(cursor);
    header->doublings = take_byte(cursor);
    header->offset = take_sample(cursor);
    take_colours(cursor, header);
    const pdec_bytes map = extended ? take_extension(cursor, header) : (pdec_bytes){NULL, 0};
    if (cursor->failed)
        return pdec_fail(context, PDEC_DAMAGED, "the file ends within the cascade's header");
    if (header->space >= SPACE_COUNT)
        return pdec_fail(context, PDEC_TOO_NEW,
                         "the file uses colour space %d, which needs a newer pdec", header->space);
    if (!is_in_range(header))
        return pdec_fail(context, PDEC_DAMAGED,
                         "the file is damaged: a cascade parameter is out of range");
    return map.size ? read_step_map(context, map, header) : PDEC_OK;
}

/* Threads that take the longest first end together. */
static int longer_first(const void *first, const void *second) {
    const cascade_strip *a = first, *b = second;
    return (a->stream.size < b->stream.size) - (a->stream.size > b->stream.size);
}

static pdec_status take_scale(pdec_context *context, pdec_cursor *cursor, ptrdiff_t height,
                              strip_list *list) {
    const int64_t blocks = height > BLOCK && !cursor->failed ? (int64_t)take_number(cursor) + 1 : 1;
    const ptrdiff_t rows = (ptrdiff_t)min64(BLOCK * blocks, height);
    list->count = (size_t)divide_up((uint64_t)height, (uint64_t)rows);
    list->strips = pdec_allocate_zeros(context, list->count, sizeof(cascade_strip));
    if (!list->strips) return PDEC_NO_MEMORY;
    for (ptrdiff_t top = 0; top < height; top += rows) {
        cascade_strip *strip = &list->strips[top / rows];
        strip->rows = (row_range){top, shorter(top + rows, height)};
        const uint64_t length = cursor->failed ? 0 : take_number(cursor);
        if (!cursor->failed) strip->stream = take_bytes(cursor, length);
        strip->cut_off = cursor->failed;
    }
    qsort(list->strips, list->count, sizeof(cascade_strip), longer_first);
    return PDEC_OK;
}

pdec_status pdec_take_strips(pdec_context *context, pdec_cursor *cursor, pdec_geometry geometry,
                             bool cut_off, strip_list *scales) {
    for (int scale = scale_count(geometry) - 1; scale >= 0; scale--)
        TRY(take_scale(context, cursor, halved(geometry.height, scale), &scales[scale]));
    if (cursor->failed && !cut_off)
        return pdec_fail(context, PDEC_DAMAGED,
                         "the file is damaged: the cascade's streams end early");
    return PDEC_OK;
}

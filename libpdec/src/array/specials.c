#include "array/specials.h"

#include "array/packed.h"

pdec_status pdec_decode_side_image(pdec_context *context, pdec_bytes bytes, pdec_stored like,
                                   uint8_t **image) {
    pdec_cursor cursor = cursor_on(bytes);
    like.chunk = (const char *)take_bytes(&cursor, 4).data;
    if (cursor.failed || !is_exact_chunk(like.chunk))
        return pdec_fail(context, PDEC_DAMAGED,
                         "damaged file: its signs or special values cannot be read");
    like.payload = take_rest(&cursor);
    like.geometry.bits = 8;
    const uint64_t pixels = (uint64_t)like.geometry.height * (uint64_t)like.geometry.width;
    *image = pdec_allocate(context, pixels, (size_t)like.geometry.channels);
    if (!*image) return PDEC_NO_MEMORY;
    return pdec_model_of(like.chunk)->decode(context, &like, 0, *image);
}

pdec_status pdec_read_specials(pdec_context *context, pdec_bytes part, pdec_type type,
                               const pdec_stored *block, pdec_specials *specials) {
    pdec_cursor cursor = cursor_on(part);
    specials->common_count = take_byte(&cursor);
    specials->common = take_bytes(&cursor, specials->common_count * sample_bytes(type));
    specials->listed = take_prefixed(&cursor);
    uint8_t *classes;
    const pdec_bytes image = cursor.failed ? (pdec_bytes){NULL, 0} : take_rest(&cursor);
    TRY(pdec_decode_side_image(context, image, *block, &classes));

    const pdec_geometry geometry = block->geometry;
    const uint64_t pixels = (uint64_t)geometry.height * (uint64_t)geometry.width;
    uint8_t *holes = pdec_allocate(context, pixels, 1);
    if (!holes) return PDEC_NO_MEMORY;
    if (geometry.channels == 1)
        for (size_t at = 0; at < pixels; at++) holes[at] = classes[at] != 0;
    else
        for (size_t at = 0; at < pixels; at++)
            holes[at] = classes[3 * at] && classes[3 * at + 1] && classes[3 * at + 2];
    specials->classes = classes;
    specials->holes = holes;
    specials->count = (size_t)pixels * (size_t)geometry.channels;
    return PDEC_OK;
}

pdec_status pdec_place_specials(pdec_context *context, const pdec_specials *specials,
                                pdec_type type, void *samples) {
    const size_t bytes = sample_bytes(type), count = specials->count;
    const uint8_t *classes = specials->classes, last_common = (uint8_t)specials->common_count;
    pdec_sample common[UINT8_MAX + 1];
    pdec_cursor cursor = cursor_on(specials->common);
    for (size_t number = 1; number <= last_common; number++)
        common[number] = take_little_endian(&cursor, bytes);

    size_t listed_count = 0;
    for (size_t at = 0; at < count; at++) listed_count += classes[at] > last_common;
    void *listed = NULL;
    if (listed_count) TRY(pdec_unpack(context, specials->listed, listed_count, bytes, &listed));

    for (size_t at = 0, next = 0; at < count; at++) {
        if (classes[at] > last_common)
            store(samples, at, bytes, load(listed, next++, bytes));
        else if (classes[at])
            store(samples, at, bytes, common[classes[at]]);
    }
    pdec_free(context, listed);
    return PDEC_OK;
}

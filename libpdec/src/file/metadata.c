#include "file/metadata.h"

#include "common/unzstd.h"

enum { MAX_CONTENT = 1 << 25, MAX_WINDOW = 1 << 27 };

/* RFC 8878, "Frame_Header". False if the frame states no size. */
static bool read_content_size(pdec_bytes frame, uint64_t *size) {
    pdec_cursor cursor = cursor_on(frame);
    if (take_little_endian(&cursor, 4) != 0xFD2FB528) return false;
    const int descriptor = take_byte(&cursor);
    const int size_flag = descriptor >> 6, single_segment = descriptor >> 5 & 1;
    const int dictionary_bytes = (1 << (descriptor & 3)) >> 1;
    take_bytes(&cursor, (uint64_t)!single_segment + (uint64_t)dictionary_bytes);
    *size = take_little_endian(&cursor, (size_t)1 << size_flag) + (size_flag == 1 ? 256 : 0);
    return !cursor.failed && (size_flag || single_segment);
}

static pdec_status unreadable(pdec_context *context) {
    return pdec_fail(context, PDEC_DAMAGED, "damaged file: its metadata cannot be unpacked");
}

static bool has_name(const pdec_entry *entry, const char *name, size_t size) {
    return entry->name_size == size && memcmp(entry->name, name, size) == 0;
}

pdec_status pdec_unpack_entries(pdec_context *context, pdec_bytes chunk, const pdec_entry **entries,
                                size_t *count) {
    uint64_t size;
    if (!read_content_size(chunk, &size)) return unreadable(context);
    if (size > MAX_CONTENT)
        return pdec_fail(context, PDEC_OVER_LIMIT, "the metadata is over the limit of %d bytes",
                         MAX_CONTENT);
    uint8_t *content = pdec_allocate(context, size, 1);
    if (!content) return PDEC_NO_MEMORY;
    TRY(pdec_unzstd(context, chunk, content, (size_t)size, MAX_WINDOW, "its metadata"));

    pdec_cursor cursor = cursor_on((pdec_bytes){content, (size_t)size});
    const size_t stated = take_byte(&cursor);
    pdec_entry *found = pdec_allocate(context, stated, sizeof *found);
    if (!found) return PDEC_NO_MEMORY;
    for (size_t index = 0; index < stated; index++) {
        const pdec_bytes name = take_bytes(&cursor, take_byte(&cursor));
        const pdec_bytes value = take_prefixed(&cursor);
        if (cursor.failed) return unreadable(context);
        found[index] = (pdec_entry){(const char *)name.data, name.size, value.data, value.size};
        for (size_t earlier = 0; earlier < index; earlier++)
            if (has_name(&found[earlier], found[index].name, name.size))
                return pdec_fail(context, PDEC_DAMAGED,
                                 "damaged file: two metadata entries have the same name");
    }
    if (!ends_cleanly(&cursor)) return unreadable(context);
    *entries = found;
    *count = stated;
    return PDEC_OK;
}

static double big_endian_double(const uint8_t *bytes) {
    pdec_sample bits = 0;
    for (int place = 0; place < 8; place++) bits = bits << 8 | bytes[place];
    return number_of(PDEC_FLOAT64, bits);
}

pdec_scaling pdec_scaling_in(const pdec_entry *entries, size_t count) {
    for (size_t index = 0; index < count; index++) {
        if (!has_name(&entries[index], "scaling", 7) || entries[index].size != 16) continue;
        const uint8_t *value = entries[index].value;
        const pdec_scaling scaling = {big_endian_double(value), big_endian_double(value + 8)};
        if (isfinite(scaling.scale) && isfinite(scaling.zero)) return scaling;
    }
    return (pdec_scaling){0, 0};
}

void pdec_apply_scaling(pdec_scaling scaling, pdec_format format, const void *samples, size_t count,
                        void *values) {
    const pdec_type type = format.type;
    const float scale = (float)scaling.scale, zero = (float)scaling.zero;
    for (size_t place = 0; place < count; place++) {
        const pdec_sample sample = load(samples, place, sample_bytes(type));
        const double stored = is_nodata(format, sample) ? NAN : number_of(type, sample);
        if (physical_type(type) == PDEC_FLOAT32)
            ((float *)values)[place] = (float)stored * scale + zero;
        else
            ((double *)values)[place] = stored * scaling.scale + scaling.zero;
    }
}

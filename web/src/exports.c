/* libpdec for JavaScript: one open file at a time, and JSON in place of structures. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "cascade/tables.h"
#include "pdec.h"

#define EXPORT(name) __attribute__((export_name(#name)))

static pdec_file *file;
static pdec_error error;
static pdec_bytes late_words[5];
static char json[2048];

pdec_bytes pdec_late_words(int number) { return late_words[number]; }

EXPORT(setLateWords) void set_late_words(int number, const uint8_t *words, size_t size) {
    late_words[number] = (pdec_bytes){words, size};
}

EXPORT(allocate) void *allocate(size_t size) { return malloc(size); }
EXPORT(release) void release(void *memory) { free(memory); }
EXPORT(message) const char *message(void) { return error.message; }

EXPORT(open) pdec_status open_file(const void *data, size_t size, bool partial, double max_pixels) {
    const uint64_t limit = (uint64_t)max_pixels;
    const pdec_options options = {
        .max_pixels = limit, .max_pixels_at_once = limit, .partial = partial};
    return pdec_open(data, size, &options, &file, &error);
}

EXPORT(close) void close_file(void) {
    pdec_close(file);
    file = NULL;
}

static uint64_t frame_of(double frame) { return frame < 0 ? PDEC_ALL_FRAMES : (uint64_t)frame; }

EXPORT(json) const char *last_json(void) { return json; }

/* Of the file, and of the layout of a frame, or with -1 of all. Bytes are given by their address.
 */
EXPORT(describe) pdec_status describe(double frame, int scale) {
    pdec_layout layout;
    if (pdec_layout_of(file, frame_of(frame), scale, &layout, &error)) return error.status;
    const pdec_info *info = pdec_info_of(file);
    int end = sprintf(json, "{\"shape\":[");
    for (int axis = 0; axis < layout.axis_count; axis++)
        end += sprintf(json + end, "%s%" PRIu64, axis ? "," : "", layout.shape[axis]);
    (void)sprintf(json + end,
                  "],\"axes\":\"%s\",\"type\":%d,\"bytes\":%" PRIu64 ",\"width\":%" PRIu32
                  ",\"height\":%" PRIu32 ",\"frames\":%" PRIu64 ",\"colours\":%d,\"alpha\":%d,"
                  "\"cutOff\":%d,\"bigEndian\":%d,\"model\":\"%s\",\"nodataAt\":%" PRIuPTR
                  ",\"maxErrorAt\":%" PRIuPTR ",\"boundsAt\":%" PRIuPTR
                  ",\"boundsSize\":%zu,\"entryCount\":%zu,\"maskBytes\":%" PRIu64 "}",
                  layout.axes, (int)layout.type, layout.bytes, info->width, info->height,
                  info->frames, info->colours, info->has_alpha, info->cut_off, info->big_endian,
                  info->model, info->has_nodata ? (uintptr_t)info->nodata : 0,
                  (uintptr_t)&info->max_error, (uintptr_t)info->bounds, info->bounds_size,
                  info->entry_count, pdec_mask_bytes(file));
    return PDEC_OK;
}

EXPORT(entries) pdec_status entries(const pdec_entry **first) {
    return pdec_entries_of(file, first, &error);
}

EXPORT(decode) pdec_status decode(double frame, int scale, void *samples, size_t size) {
    return pdec_decode(file, frame_of(frame), scale, samples, size, &error);
}

EXPORT(masks) pdec_status masks(double frame, uint8_t *sites, size_t size) {
    return pdec_masks(file, frame_of(frame), sites, size, &error);
}

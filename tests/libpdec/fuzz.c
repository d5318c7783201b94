/* libFuzzer's harness. An input is four bytes of choices, and then a file. Unless a choice says
 * otherwise, the file's last chunk is fitted to its end and all checksums are made valid, so that a
 * mutation reaches the models. Anything but a result or an error with a message is a finding. */
#include <stdlib.h>
#include <string.h>

#include "pdec.h"

enum { CHOICE_BYTES = 4, MAX_PIXELS = 140000 /* enough for several streams in every model */ };
enum { PARTIAL = 4, ONE_FRAME = 8, MASKS = 16, PORTABLE = 32, AS_IT_IS = 64, FAILING = 128 };

typedef struct allocator {
    long until_failure, outstanding;
} allocator;

static void *allocate(void *user, size_t size) {
    allocator *own = user;
    if (own->until_failure-- == 0) return NULL;
    own->outstanding++;
    return malloc(size);
}

static void release(void *user, void *memory) {
    ((allocator *)user)->outstanding--;
    free(memory);
}

static uint32_t crc32(uint32_t crc, const uint8_t *bytes, size_t count) {
    crc = ~crc;
    for (size_t index = 0; index < 8 * count; index++) {
        if (index % 8 == 0) crc ^= bytes[index / 8];
        crc = crc >> 1 ^ (crc & 1) * 0xEDB88320;
    }
    return ~crc;
}

/* Gives where the number at `place` ends. */
static size_t read_number(const uint8_t *file, size_t size, size_t place, size_t *number) {
    *number = 0;
    for (int shift = 0; place < size && shift < 28; shift += 7) {
        *number |= (size_t)(file[place] & 127) << shift;
        if (file[place++] < 128) break;
    }
    return place;
}

static void make_valid(uint8_t *file, size_t size) {
    size_t length;
    const size_t header = read_number(file, size, read_number(file, size, 5, &length), &length) + 2;
    size_t start = header;
    for (int left = header <= size ? file[header - 1] : 0; left > 0; left--) {
        const size_t data = read_number(file, size, start + 4, &length);
        if (data + 4 > size) return;
        if (left == 1) {
            length = size - 4 - data;
            for (size_t at = start + 4, rest = length; at < data; at++, rest >>= 7)
                file[at] = (uint8_t)((rest & 127) | (at + 1 < data) << 7);
        }
        if (length > size - 4 - data) return;
        const uint32_t crc = crc32(crc32(0, file, header), file + start, data + length - start);
        for (size_t place = 0; place < 4; place++)
            file[data + length + place] = (uint8_t)(crc >> 8 * place);
        start = data + length + 4;
    }
}

static bool succeeded(pdec_status status, const pdec_error *error) {
    if (status != error->status || (status != PDEC_OK) != (error->message[0] != 0)) abort();
    for (const char *letter = error->message; *letter; letter++)
        if (*letter < ' ' || *letter > '~') abort();
    return status == PDEC_OK;
}

static void use(const pdec_file *file, int flags, uint64_t frame) {
    pdec_error error;
    pdec_layout layout;
    const pdec_entry *entries;
    succeeded(pdec_entries_of(file, &entries, &error), &error);
    const int scale = (flags & 3) == 3 ? 8 << frame % 5 : 1 << (flags & 3);
    if (!succeeded(pdec_layout_of(file, frame, scale, &layout, &error), &error)) return;
    const size_t size = flags & MASKS ? pdec_mask_bytes(file) : layout.bytes;
    void *room = malloc(size);
    succeeded(flags & MASKS ? pdec_masks(file, frame, room, size, &error)
                            : pdec_decode(file, frame, scale, room, size, &error),
              &error);
    free(room);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size) {
    if (size <= CHOICE_BYTES) return 0;
    const int flags = input[0], frame = input[1], failing = input[2], cut = input[3];
    size -= CHOICE_BYTES;
    uint8_t *data = memcpy(malloc(size), input + CHOICE_BYTES, size);
    if (!(flags & AS_IT_IS)) make_valid(data, size);
    if (flags & PARTIAL) { /* moved, so that the sanitizer sees a read past the cut */
        size -= size * (size_t)cut / 256;
        data = realloc(data, size);
    }
    allocator memory = {flags & FAILING ? failing : -1, 0};
    const pdec_options options = {
        .host = {&memory, .allocate = allocate, .release = release, .portable = flags & PORTABLE},
        .max_pixels = MAX_PIXELS,
        .partial = flags & PARTIAL};
    pdec_file *file;
    pdec_error error;
    if (succeeded(pdec_open(data, size, &options, &file, &error), &error))
        use(file, flags, flags & ONE_FRAME ? (uint64_t)frame : PDEC_ALL_FRAMES);
    pdec_close(file);
    free(data);
    if (memory.outstanding) abort();
    return 0;
}

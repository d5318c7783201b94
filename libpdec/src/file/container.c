#include "file/container.h"

#include <inttypes.h>

enum { VERSION = 1, MAGIC_BYTES = 4, BYTES_A_STEP = 4 };

/* The CRC-32 of PNG and zlib. Row n carries a byte's remainder over n further bytes. */
typedef struct crc_tables {
    uint32_t rows[BYTES_A_STEP][256];
} crc_tables;

static void fill_crc_tables(crc_tables *tables) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1) * 0xEDB88320;
        tables->rows[0][byte] = crc;
    }
    for (int row = 1; row < BYTES_A_STEP; row++) {
        for (int byte = 0; byte < 256; byte++) {
            uint32_t above = tables->rows[row - 1][byte];
            tables->rows[row][byte] = above >> 8 ^ tables->rows[0][above & 255];
        }
    }
}

static uint32_t crc32(const crc_tables *tables, uint32_t before, pdec_bytes bytes) {
    const uint8_t *next = bytes.data, *end = next + bytes.size;
    uint32_t crc = ~before;
    for (; end - next >= BYTES_A_STEP; next += BYTES_A_STEP)
        crc = tables->rows[3][(crc ^ next[0]) & 255] ^ tables->rows[2][(crc >> 8 ^ next[1]) & 255] ^
              tables->rows[1][(crc >> 16 ^ next[2]) & 255] ^ tables->rows[0][crc >> 24 ^ next[3]];
    for (; next < end; next++) crc = crc >> 8 ^ tables->rows[0][(crc ^ *next) & 255];
    return ~crc;
}

static bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

bool pdec_is_name(const char *name) {
    for (int place = 0; place < 4; place++) {
        char letter = name[place];
        if (!is_capital(letter) && !is_digit(letter) && !(letter >= 'a' && letter <= 'z'))
            return false;
    }
    return true;
}

/* "Header" */
static pdec_status parse_header(pdec_context *context, pdec_cursor *cursor,
                                pdec_container *container) {
    const pdec_bytes magic = take_bytes(cursor, MAGIC_BYTES);
    if (magic.size == 0) return pdec_fail(context, PDEC_DAMAGED, "not a .pdec file: it is empty");
    if (memcmp(magic.data, "PDEC", magic.size) != 0)
        return pdec_fail(context, PDEC_DAMAGED, "not a .pdec file");
    const int version = take_byte(cursor);
    if (version > VERSION)
        return pdec_fail(context, PDEC_TOO_NEW,
                         "the file has format version %d and needs a newer pdec; "
                         "this one reads version %d",
                         version, VERSION);
    const uint64_t width = take_number(cursor), height = take_number(cursor);
    const int samples = take_byte(cursor);
    container->channels = samples >> 4;
    container->sample_bytes = samples & 15;
    container->chunk_count = take_byte(cursor);
    if (cursor->failed && cursor->rest.size == 0)
        return pdec_fail(context, PDEC_DAMAGED, "the file is cut off inside its header");
    if (cursor->failed || !version || !width || !height || container->channels < 1 ||
        container->channels > 4 || container->sample_bytes < 1 || container->sample_bytes > 2)
        return pdec_fail(context, PDEC_DAMAGED, "damaged file: its header is invalid");
    if (width > MAX_SIDE || height > MAX_SIDE)
        return pdec_fail(context, PDEC_OVER_LIMIT,
                         "the image is %" PRIu64 "x%" PRIu64
                         "; a side can be at most %d pixels long",
                         width, height, MAX_SIDE);
    container->width = (int32_t)width;
    container->height = (int32_t)height;
    return PDEC_OK;
}

static pdec_status check_name(pdec_context *context, const pdec_container *container, int index) {
    const char *name = container->chunks[index].name;
    if (!pdec_is_name(name) || is_digit(name[0]))
        return pdec_fail(context, PDEC_DAMAGED, "damaged file: a chunk's name is invalid");
    for (int earlier = 0; earlier < index; earlier++)
        if (is_named(name, container->chunks[earlier].name))
            return pdec_fail(context, PDEC_DAMAGED, "damaged file: it has two %.4s chunks", name);
    return PDEC_OK;
}

static pdec_bytes taken_since(const uint8_t *start, const pdec_cursor *cursor) {
    return (pdec_bytes){start, (size_t)(cursor->rest.data - start)};
}

pdec_status pdec_parse_container(pdec_context *context, pdec_bytes file, bool partial,
                                 pdec_container *container) {
    pdec_cursor cursor = cursor_on(file);
    container->cut_off = false;
    TRY(parse_header(context, &cursor, container));
    crc_tables tables;
    fill_crc_tables(&tables);
    const uint32_t header_crc = crc32(&tables, 0, taken_since(file.data, &cursor));

    for (int index = 0; index < container->chunk_count; index++) { /* "Chunk" */
        pdec_chunk *chunk = &container->chunks[index];
        const uint8_t *start = take_bytes(&cursor, 4).data;
        const uint64_t length = take_number(&cursor);
        const bool has_head = !cursor.failed;
        if (!has_head && cursor.rest.size)
            return pdec_fail(context, PDEC_DAMAGED, "damaged file: a chunk's length is invalid");
        chunk->name = (const char *)start;
        chunk->data = take_bytes(&cursor, length);
        chunk->unfinished = chunk->data.size < length;
        const uint32_t crc = crc32(&tables, header_crc, taken_since(start, &cursor));
        const bool matches = take_little_endian(&cursor, 4) == crc;
        if (cursor.failed) { /* "Cut-off files" */
            if (!partial) return pdec_fail(context, PDEC_DAMAGED, "the file is cut off or damaged");
            container->cut_off = true;
            container->chunk_count = index + has_head;
        } else if (!matches) {
            return pdec_fail(context, PDEC_DAMAGED, "damaged file: a checksum does not match");
        }
        if (has_head) TRY(check_name(context, container, index));
    }
    if (cursor.rest.size)
        return pdec_fail(context, PDEC_DAMAGED,
                         "damaged file: %" PRIu64 " stray bytes follow its end",
                         (uint64_t)cursor.rest.size);
    return PDEC_OK;
}

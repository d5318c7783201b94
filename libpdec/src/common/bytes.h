/* Reads the fields of a record ("The container"). Past its end a cursor gives zeros and sets
 * `failed`, so a parser reads all of its fields and checks once. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum { MAX_NUMBER_BYTES = 5 };

typedef struct pdec_bytes {
    const uint8_t *data;
    size_t size;
} pdec_bytes;

typedef struct pdec_cursor {
    pdec_bytes rest;
    bool failed;
} pdec_cursor;

static inline pdec_cursor cursor_on(pdec_bytes bytes) { return (pdec_cursor){bytes, false}; }

/* All that is left, if that is fewer. */
static inline pdec_bytes take_bytes(pdec_cursor *cursor, uint64_t count) {
    pdec_bytes taken = cursor->rest;
    if (count > taken.size)
        cursor->failed = true;
    else
        taken.size = (size_t)count;
    if (taken.size) cursor->rest.data += taken.size;
    cursor->rest.size -= taken.size;
    return taken;
}

static inline pdec_bytes take_rest(pdec_cursor *cursor) {
    return take_bytes(cursor, cursor->rest.size);
}

/* Of up to 8 bytes. */
static inline uint64_t take_little_endian(pdec_cursor *cursor, size_t count) {
    pdec_bytes bytes = take_bytes(cursor, count);
    uint64_t value = 0;
    for (size_t place = 0; place < bytes.size; place++)
        value |= (uint64_t)bytes.data[place] << 8 * place;
    return value;
}

static inline uint8_t take_byte(pdec_cursor *cursor) {
    return (uint8_t)take_little_endian(cursor, 1);
}

/* Below 2^35. */
static inline uint64_t take_number(pdec_cursor *cursor) {
    uint64_t number = 0;
    for (int place = 0; place < MAX_NUMBER_BYTES; place++) {
        uint8_t digits = take_byte(cursor);
        number |= (uint64_t)(digits & 0x7F) << 7 * place;
        if (digits < 0x80) return number;
    }
    cursor->failed = true;
    return 0;
}

/* A number, and that many bytes. */
static inline pdec_bytes take_prefixed(pdec_cursor *cursor) {
    return take_bytes(cursor, take_number(cursor));
}

static inline bool ends_cleanly(const pdec_cursor *cursor) {
    return !cursor->failed && cursor->rest.size == 0;
}

/* Of a chunk or a part, whose four characters need not end in a zero. */
static inline bool is_named(const char *name, const char *wanted) {
    return memcmp(name, wanted, 4) == 0;
}

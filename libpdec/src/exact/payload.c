#include "exact/payload.h"

enum { TABLE_COUNT_BITS = 3, PALETTE_FLAG = 4, BOUNDED_FLAG = 8, KNOWN_FLAGS = 15 };

enum {
    STRIP_PIXELS = 1 << 19,
    SPLIT_PIXELS = 1 << 17, /* from here on there are at least two strips */
    TILE_SAMPLES = 1 << 19,
    MAX_TABLE_LENGTH = 1 << 16,
    LEAST_PART_BYTES = 3
};

static const char BAD_LAYOUT[] = "its layout is not valid";
static const char BAD_METHOD[] = "it uses a method that its chunk does not have";

static void cut_into_strips(int32_t *sides) {
    uint64_t pixels = (uint64_t)sides[ROWS] * (uint64_t)sides[COLUMNS];
    uint64_t count = divide_up(pixels, STRIP_PIXELS);
    if (count == 1 && pixels >= SPLIT_PIXELS) count = 2;
    sides[ROWS] = (int32_t)divide_up((uint64_t)sides[ROWS], count);
}

static void cut_into_tiles(int32_t *sides, int32_t channels) {
    while ((int64_t)sides[FRAMES] * sides[ROWS] * sides[COLUMNS] * channels > TILE_SAMPLES) {
        int longest = FRAMES;
        for (int axis = ROWS; axis < AXES; axis++)
            if (sides[axis] > sides[longest]) longest = axis;
        sides[longest] = halved(sides[longest], 1);
    }
}

/* Sets the sides, and returns the number of parts that cover the stack. */
static uint64_t cut_stack(const pdec_stored *stored, exact_payload *payload) {
    int32_t *stack = payload->stack_sides, *part = payload->part_sides;
    stack[FRAMES] = payload->tiled ? stored->planes : 1;
    stack[ROWS] = stored->geometry.height / stack[FRAMES];
    stack[COLUMNS] = stored->geometry.width;
    memcpy(part, stack, sizeof payload->part_sides);
    if (payload->tiled)
        cut_into_tiles(part, stored->geometry.channels);
    else
        cut_into_strips(part);
    uint64_t count = 1;
    for (int axis = 0; axis < AXES; axis++)
        count *= divide_up((uint64_t)stack[axis], (uint64_t)part[axis]);
    return count;
}

static pdec_bytes take_stream(pdec_cursor *cursor) {
    pdec_bytes stream = take_prefixed(cursor);
    if (stream.size == 0) cursor->failed = true;
    return stream;
}

/* A number above any that a field allows stays so. */
static int32_t take_small_number(pdec_cursor *cursor) {
    return (int32_t)min64((int64_t)take_number(cursor), INT32_MAX);
}

static pdec_status take_parts(pdec_context *context, pdec_cursor *cursor, uint64_t count,
                              exact_payload *payload) {
    if (count > cursor->rest.size / LEAST_PART_BYTES) return damaged_exact(context, BAD_LAYOUT);
    payload->part_count = (size_t)count;
    payload->parts = pdec_allocate(context, count, sizeof(exact_part));
    if (!payload->parts) return PDEC_NO_MEMORY;
    for (size_t index = 0; index < count; index++) {
        uint8_t method = take_byte(cursor);
        if (method >= EXACT_METHODS) return damaged_exact(context, BAD_LAYOUT);
        payload->parts[index] = (exact_part){(exact_method)method, take_stream(cursor)};
    }
    return ends_cleanly(cursor) ? PDEC_OK : damaged_exact(context, BAD_LAYOUT);
}

static pdec_status check_fields(pdec_context *context, const exact_payload *payload,
                                pdec_geometry geometry) {
    int32_t tables = payload->table_count, max = max_level(geometry);
    if (payload->palette ? tables != 1 : tables != 0 && tables != geometry.channels)
        return damaged_exact(context, "it has the wrong number of tables");
    for (int32_t index = 0; index < tables; index++) {
        int32_t length = payload->tables[index].length;
        if (length < 1 || length > min32(max + 1, MAX_TABLE_LENGTH))
            return damaged_exact(context, "a table's length is out of range");
    }
    if (payload->max_error > (tables && !payload->tiled ? 0 : max))
        return damaged_exact(context, "its error bound is out of range");
    if (payload->tiled && payload->palette) return damaged_exact(context, BAD_METHOD);
    for (size_t index = 0; index < payload->part_count; index++) {
        exact_method method = payload->parts[index].method;
        if (payload->tiled ? method < METHOD_PACKED : method > METHOD_PACKED)
            return damaged_exact(context, BAD_METHOD);
    }
    return PDEC_OK;
}

pdec_status pdec_parse_exact(pdec_context *context, const pdec_stored *stored,
                             exact_payload *payload) {
    *payload = (exact_payload){.tiled = is_named(stored->chunk, "PRED")};
    if (stored->geometry.height % stored->planes || (stored->geometry.bits > 16 && !payload->tiled))
        return damaged_exact(context, "its chunk does not fit the image");

    pdec_cursor cursor = cursor_on(stored->payload);
    uint8_t flags = take_byte(&cursor);
    if (flags > KNOWN_FLAGS) return damaged_exact(context, BAD_LAYOUT);
    payload->palette = flags & PALETTE_FLAG;
    payload->table_count = flags & TABLE_COUNT_BITS;
    if (flags & BOUNDED_FLAG) payload->max_error = take_small_number(&cursor);
    bool one_colour = payload->table_count > 0;
    for (int32_t index = 0; index < payload->table_count; index++) {
        payload->tables[index].length = take_small_number(&cursor);
        payload->tables[index].stream = take_stream(&cursor);
        one_colour = one_colour && payload->tables[index].length == 1;
    }
    uint64_t count = cut_stack(stored, payload);
    TRY(take_parts(context, &cursor, one_colour ? 0 : count, payload));
    return check_fields(context, payload, stored->geometry);
}

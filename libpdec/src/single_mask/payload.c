#include "single_mask/payload.h"

#include <string.h>

enum { STATIONARY, PARABOLIC, HOMOGENEOUS, PDE_BITS = 3, SEPARATE_FLAG = 4, KNOWN_FLAGS = 7 };

enum {
    OVERSHOOT = 4, /* values may reach this many times the largest sample, with either sign */
    MAX_LEVELS = 65536,
    MAX_STEPS = 1000,
    /* Work is samples x solves. Beyond a free allowance a file pays for it in bytes, so that the
     * time that a decoder spends is bounded by the size of the file. */
    FREE_WORK = 1 << 25,
    WORK_PER_BYTE = 1 << 16
};

static double take_float(pdec_cursor *cursor) {
    uint32_t bits = (uint32_t)take_little_endian(cursor, sizeof bits);
    float number;
    memcpy(&number, &bits, sizeof number);
    return number;
}

static double take_signed(pdec_cursor *cursor) {
    int64_t number = (int64_t)take_number(cursor);
    return (double)(number >> 1 ^ -(number & 1));
}

static pdec_status check_range(pdec_context *context, const char *name, double value, double lowest,
                               double highest) {
    if (value >= lowest && value <= highest) return PDEC_OK; /* NaN is not */
    return pdec_fail(context, PDEC_DAMAGED, "damaged file: its %s is %.11g, not from %.7g to %.7g",
                     name, value, lowest, highest);
}

static pdec_status check_work(pdec_context *context, const pdec_stored *stored, uint64_t steps) {
    pdec_geometry geometry = stored->geometry;
    if (steps == 0)
        return pdec_fail(context, PDEC_DAMAGED, "damaged file: it asks for no solver steps");
    if (steps > MAX_STEPS)
        return pdec_fail(context, PDEC_OVER_LIMIT,
                         "the file asks for %llu solver steps; the limit is %d",
                         (unsigned long long)steps, MAX_STEPS);
    int64_t work = (int64_t)steps * geometry.height * geometry.width * geometry.channels;
    if (work <= FREE_WORK + (int64_t)stored->payload.size * WORK_PER_BYTE) return PDEC_OK;
    return pdec_fail(context, PDEC_OVER_LIMIT,
                     "the file asks for more solver work than its %llu bytes of data allow "
                     "(%dx%d pixels, steps: %d)",
                     (unsigned long long)stored->payload.size, geometry.width, geometry.height,
                     (int)steps);
}

pdec_status pdec_parse_single_mask(pdec_context *context, const pdec_stored *stored,
                                   mask_payload *payload) {
    pdec_cursor cursor = cursor_on(stored->payload);
    int kind = take_byte(&cursor), pde = kind & PDE_BITS;
    double alpha = pde == HOMOGENEOUS ? 1 : take_float(&cursor);
    double dt = pde == PARABOLIC ? take_float(&cursor) : 1;
    uint64_t steps = pde == PARABOLIC ? take_number(&cursor) : 1;
    double low = take_signed(&cursor);
    double high = take_signed(&cursor);
    double top = (double)take_number(&cursor);
    pdec_bytes mask_stream = take_prefixed(&cursor);
    if (cursor.failed || kind > KNOWN_FLAGS || pde > HOMOGENEOUS)
        return pdec_fail(context, PDEC_DAMAGED,
                         "damaged file: its single-mask header cannot be read");

    double reach = OVERSHOOT * max_level(stored->geometry);
    TRY(check_range(context, "alpha", alpha, 0.001, 1e6));
    TRY(check_range(context, "time step", dt, 0.001, 1e6));
    TRY(check_range(context, "lowest value", low, -reach, reach));
    TRY(check_range(context, "highest value", high, low, reach));
    TRY(check_range(context, "number of levels", top + 1, 1, MAX_LEVELS));
    if (kind & SEPARATE_FLAG && stored->geometry.channels == 1)
        return pdec_fail(context, PDEC_DAMAGED,
                         "damaged file: it is grey, but has a mask for each colour");
    TRY(check_work(context, stored, steps));
    *payload = (mask_payload){.separate = kind & SEPARATE_FLAG,
                              .shift = pde == HOMOGENEOUS ? 0 : 1 / (alpha * dt),
                              .steps = (int32_t)steps,
                              .low = (int32_t)low,
                              .high = (int32_t)high,
                              .top = (int32_t)top,
                              .mask_stream = mask_stream,
                              .value_stream = take_rest(&cursor)};
    return PDEC_OK;
}

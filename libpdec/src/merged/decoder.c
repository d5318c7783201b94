/* The chunk MRGD: one of the exact model under a name of its own, so that nobody takes it for
 * lossless. Its first byte says which. */
#include "exact/payload.h"

static pdec_status unwrap(pdec_context *context, pdec_stored *stored) {
    pdec_cursor cursor = cursor_on(stored->payload);
    uint8_t kind = take_byte(&cursor);
    if (cursor.failed || kind > 1)
        return pdec_fail(context, PDEC_DAMAGED, "damaged merged data: its kind is not valid");
    stored->chunk = kind == 0 ? "EXCT" : "PRED";
    stored->payload = take_rest(&cursor);
    return PDEC_OK;
}

static pdec_status decode(pdec_context *context, const pdec_stored *stored, int32_t halvings,
                          void *levels) {
    pdec_stored inner = *stored;
    TRY(unwrap(context, &inner));
    return pdec_exact_model.decode(context, &inner, halvings, levels);
}

static pdec_status check(pdec_context *context, const pdec_stored *stored) {
    pdec_stored inner = *stored;
    TRY(unwrap(context, &inner));
    return pdec_exact_model.check(context, &inner);
}

const pdec_model pdec_merged_model = {.name = "merged", .decode = decode, .check = check};

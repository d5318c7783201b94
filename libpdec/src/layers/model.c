/* "The layers model": flat colours by the exact model, with the cascade showing through a key. */
#include "common/model.h"
#include "common/integers.h"

typedef struct layers_chunk {
    pdec_stored flat, photographic;
    size_t top, left;                  /* of the box, which has the photographic layer's size */
    uint8_t key[3 * sizeof(uint16_t)]; /* as a pixel of the levels */
    size_t pixel_bytes;
} layers_chunk;

static pdec_status open_chunk(pdec_context *context, const pdec_stored *stored,
                              layers_chunk *chunk) {
    const pdec_geometry whole = stored->geometry;
    pdec_cursor cursor = cursor_on(stored->payload);
    const uint64_t top = take_number(&cursor), left = take_number(&cursor);
    const uint64_t rows = take_number(&cursor), columns = take_number(&cursor);
    uint16_t key[3] = {0};
    bool key_fits = true;
    for (int channel = 0; channel < whole.channels; channel++) {
        const uint64_t sample = take_number(&cursor);
        key_fits &= sample <= (uint64_t)max_level(whole);
        key[channel] = (uint16_t)sample;
    }
    const pdec_bytes flat = take_prefixed(&cursor);
    if (cursor.failed)
        return pdec_fail(context, PDEC_DAMAGED, "damaged layers: their layout is not valid");
    if (!rows || !columns || top + rows > (uint64_t)whole.height ||
        left + columns > (uint64_t)whole.width)
        return pdec_fail(context, PDEC_DAMAGED,
                         "damaged layers: their box does not lie in the picture");
    if (!key_fits)
        return pdec_fail(context, PDEC_DAMAGED, "damaged layers: their key colour is out of range");
    const pdec_geometry box = {(int32_t)rows, (int32_t)columns, whole.channels, whole.bits};
    *chunk = (layers_chunk){
        .flat = {.chunk = "EXCT", .payload = flat, .geometry = whole, .planes = 1},
        .photographic = {.chunk = "CAS2", .payload = cursor.rest, .geometry = box, .planes = 1},
        .top = (size_t)top,
        .left = (size_t)left,
        .key = {(uint8_t)key[0], (uint8_t)key[1], (uint8_t)key[2]},
        .pixel_bytes = (size_t)(whole.channels * whole.bits / 8),
    };
    if (whole.bits == 16) memcpy(chunk->key, key, sizeof key);
    return PDEC_OK;
}

static pdec_status decode_layer(pdec_context *context, const pdec_stored *layer, void *levels) {
    return pdec_model_of(layer->chunk)->decode(context, layer, 0, levels);
}

static uint64_t pixel_count(pdec_geometry geometry) {
    return (uint64_t)geometry.height * (uint64_t)geometry.width;
}

/* Where `flat` has the key, copies an item from the box's `items` to the whole picture's. */
INLINE void show_through(const layers_chunk *chunk, const uint8_t *flat, size_t pixel_bytes,
                         const uint8_t *items, size_t item_bytes, uint8_t *target) {
    const pdec_geometry box = chunk->photographic.geometry;
    for (size_t y = 0; y < (size_t)box.height; y++) {
        const size_t start = (chunk->top + y) * (size_t)chunk->flat.geometry.width + chunk->left;
        for (size_t at = start; at < start + (size_t)box.width; at++, items += item_bytes)
            if (memcmp(flat + at * pixel_bytes, chunk->key, pixel_bytes) == 0)
                memcpy(target + at * item_bytes, items, item_bytes);
    }
}

static pdec_status decode(pdec_context *context, const pdec_stored *stored, int32_t halvings,
                          void *levels) {
    (void)halvings;
    layers_chunk chunk = {.top = 0};
    TRY(open_chunk(context, stored, &chunk));
    TRY(decode_layer(context, &chunk.flat, levels));
    uint8_t *photograph =
        pdec_allocate(context, pixel_count(chunk.photographic.geometry), chunk.pixel_bytes);
    if (!photograph) return PDEC_NO_MEMORY;
    TRY(decode_layer(context, &chunk.photographic, photograph));
    if (chunk.pixel_bytes == 3) /* the usual size, which as a constant needs no calls */
        show_through(&chunk, levels, 3, photograph, 3, levels);
    else
        show_through(&chunk, levels, chunk.pixel_bytes, photograph, chunk.pixel_bytes, levels);
    pdec_free(context, photograph);
    return PDEC_OK;
}

/* The flat layer stores each of its pixels; the other shows its finest scale. */
static pdec_status find_masks(pdec_context *context, const pdec_stored *stored, uint8_t *masks) {
    layers_chunk chunk = {.top = 0};
    TRY(open_chunk(context, stored, &chunk));
    const pdec_geometry box = chunk.photographic.geometry;
    uint8_t *flat = pdec_allocate(context, pixel_count(stored->geometry), chunk.pixel_bytes);
    uint8_t *points = pdec_allocate_zeros(context, mask_start(box, scale_count(box)), 1);
    if (!flat || !points) return PDEC_NO_MEMORY;
    TRY(decode_layer(context, &chunk.flat, flat));
    TRY(pdec_cascade_model.masks(context, &chunk.photographic, points));
    memset(masks, (PDEC_POINT << box.channels) - 1, (size_t)pixel_count(stored->geometry));
    show_through(&chunk, flat, chunk.pixel_bytes, points, 1, masks);
    return PDEC_OK;
}

const pdec_model pdec_layers_model = {.name = "layers", .decode = decode, .masks = find_masks};

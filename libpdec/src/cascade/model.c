/* The chunks CAS2 and CASC. */
#include "cascade/cascade.h"

typedef struct cascade_chunk {
    cascade_header header;
    strip_list scales[MAX_SCALES];
    cascade picture;
} cascade_chunk;

static pdec_status open_chunk(pdec_context *context, const pdec_stored *stored, int finest,
                              cascade_chunk *chunk) {
    pdec_cursor cursor = cursor_on(stored->payload);
    const bool extended = !is_named(stored->chunk, "CASC");
    TRY(pdec_take_cascade_header(context, &cursor, stored->geometry, extended, &chunk->header));
    TRY(pdec_take_strips(context, &cursor, stored->geometry, stored->cut_off, chunk->scales));
    if (cursor.rest.size)
        return pdec_fail(context, PDEC_DAMAGED,
                         "the file is damaged: there is data after the cascade's last stream");
    const table_set *tables;
    TRY(pdec_load_tables(context, chunk->header.tables, &tables));
    return pdec_open_cascade(context, &chunk->picture, &chunk->header, tables, finest);
}

static pdec_status decode(pdec_context *context, const pdec_stored *stored, int32_t halvings,
                          void *levels) {
    const int finest = min32(halvings, scale_count(stored->geometry) - 1);
    cascade_chunk chunk;
    TRY(open_chunk(context, stored, finest, &chunk));
    for (int scale = chunk.picture.scale - 1; scale >= finest; scale--)
        TRY(pdec_descend(context, &chunk.picture, chunk.scales[scale]));
    return pdec_close_cascade(context, &chunk.picture, levels);
}

static void note_points(const int16_t *marks, site_grid grid, int plane, uint8_t *mask) {
    for (ptrdiff_t y = 0; y < grid.height; y++, mask += grid.width) {
        const int16_t *row = marks + plane * grid.size + site_at(grid, y, 0);
        for (ptrdiff_t x = 0; x < grid.width; x++) mask[x] |= row[x] ? PDEC_POINT << plane : 0;
    }
}

static pdec_status find_masks(pdec_context *context, const pdec_stored *stored, uint8_t *masks) {
    cascade_chunk chunk;
    TRY(open_chunk(context, stored, 0, &chunk));
    for (int scale = chunk.picture.scale - 1; scale >= 0; scale--) {
        TRY(pdec_descend(context, &chunk.picture, chunk.scales[scale]));
        const site_grid grid = grid_of_scale(stored->geometry, scale);
        for (int plane = 0; plane < stored->geometry.channels; plane++)
            note_points(chunk.picture.marks, grid, plane,
                        masks + mask_start(stored->geometry, scale));
    }
    return pdec_close_cascade(context, &chunk.picture, NULL);
}

const pdec_model pdec_cascade_model = {
    .name = "cascade", .progressive = true, .decode = decode, .masks = find_masks};

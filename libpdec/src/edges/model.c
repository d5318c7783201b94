/* The chunk EDGE: "Edges payload". */
#include "edges/counts.h"
#include "edges/tile.h"

enum { HEIGHT_BITS = 24, MAX_EXPONENT = 27, MAX_STEP = 1 << 30 };

typedef struct edges_chunk {
    const pdec_stored *stored;
    edges_header header;
    size_t rows, columns; /* of tiles */
    pdec_bytes *streams;
    void *results; /* of the jobs */
} edges_chunk;

typedef struct placed_tile {
    edges_tile tile;
    int32_t top, left;
} placed_tile;

static pdec_status open_chunk(pdec_context *context, const pdec_stored *stored,
                              edges_chunk *chunk) {
    const pdec_geometry geometry = stored->geometry;
    *chunk = (edges_chunk){.stored = stored};
    if (geometry.channels != 1 || geometry.bits > 16)
        return pdec_fail(context, PDEC_DAMAGED,
                         "damaged file: its model (edges) is for grey of 8 or 16 bits");
    chunk->rows = (size_t)divide_up((uint64_t)geometry.height, MAX_TILE_SIDE);
    chunk->columns = (size_t)divide_up((uint64_t)geometry.width, MAX_TILE_SIDE);
    chunk->streams = pdec_allocate(context, chunk->rows * chunk->columns, sizeof(pdec_bytes));
    if (!chunk->streams) return PDEC_NO_MEMORY;
    pdec_cursor cursor = cursor_on(stored->payload);
    const uint64_t low = take_number(&cursor), span = take_number(&cursor);
    const int exponent = take_byte(&cursor), mantissa = take_byte(&cursor);
    for (size_t index = 0; index < chunk->rows * chunk->columns; index++)
        chunk->streams[index] = take_prefixed(&cursor);
    if (!ends_cleanly(&cursor))
        return pdec_fail(context, PDEC_DAMAGED, "damaged file: its tiles do not fill their chunk");
    if (low + span > (uint64_t)max_level(geometry) || exponent > MAX_EXPONENT)
        return pdec_fail(context, PDEC_DAMAGED,
                         "damaged file: its range or its step is impossible");
    const int fraction_bits = HEIGHT_BITS - bit_length((uint32_t)span);
    const int64_t step = (int64_t)(256 + mantissa) << (fraction_bits + exponent) >> 16;
    chunk->header =
        (edges_header){(int32_t)low, (int32_t)span, fraction_bits, clamp64(step, 1, MAX_STEP)};
    return PDEC_OK;
}

static int32_t part_start(int32_t side, size_t part, size_t parts) {
    return (int32_t)(part * (size_t)side / parts);
}

/* Of the tile's row y, in a plane of the whole picture. */
static size_t row_start(const edges_chunk *chunk, const placed_tile *placed, int y) {
    return (size_t)(placed->top + y) * (size_t)chunk->stored->geometry.width + (size_t)placed->left;
}

static pdec_status read_tile(pdec_context *context, const edges_chunk *chunk, size_t index,
                             placed_tile *placed) {
    const pdec_geometry geometry = chunk->stored->geometry;
    const size_t row = index / chunk->columns, column = index % chunk->columns;
    *placed = (placed_tile){{.header = chunk->header},
                            part_start(geometry.height, row, chunk->rows),
                            part_start(geometry.width, column, chunk->columns)};
    const int height = part_start(geometry.height, row + 1, chunk->rows) - placed->top;
    const int width = part_start(geometry.width, column + 1, chunk->columns) - placed->left;
    edges_tile *tile = &placed->tile;
    uint8_t *room = pdec_allocate(context, canvas_bytes(height, width), 1);
    tile->pixels = pdec_allocate(context, (uint64_t)height, (size_t)width * sizeof(uint16_t));
    if (!room || !tile->pixels) return PDEC_NO_MEMORY;
    tile->canvas = canvas_on(memset(room, BLANK, canvas_bytes(height, width)), height, width);
    const uint8_t *holes = chunk->stored->holes;
    for (int y = 0; y < height; y++) {
        uint8_t *cells = memset(tile->canvas.cells + y * tile->canvas.stride, 0, (size_t)width);
        const size_t start = row_start(chunk, placed, y);
        for (int x = 0; holes && x < width; x++) cells[x] = holes[start + (size_t)x] ? BLANK : 0;
    }
    range_coder coder;
    start_reading(&coder, chunk->streams[index].data, (ptrdiff_t)chunk->streams[index].size);
    return pdec_code_edges_tile(context, &coder, tile);
}

static pdec_status decode_tile(pdec_context *context, void *work, size_t index) {
    const edges_chunk *chunk = work;
    placed_tile placed;
    TRY(read_tile(context, chunk, index, &placed));
    const size_t width = (size_t)placed.tile.canvas.width;
    const uint16_t *pixels = placed.tile.pixels;
    for (int y = 0; y < placed.tile.canvas.height; y++, pixels += width) {
        const size_t start = row_start(chunk, &placed, y);
        if (chunk->stored->geometry.bits == 16) {
            memcpy((uint16_t *)chunk->results + start, pixels, width * sizeof *pixels);
        } else {
            uint8_t *row = (uint8_t *)chunk->results + start;
            for (size_t x = 0; x < width; x++) row[x] = (uint8_t)pixels[x];
        }
    }
    return PDEC_OK;
}

static pdec_status decode(pdec_context *context, const pdec_stored *stored, int32_t halvings,
                          void *levels) {
    (void)halvings;
    edges_chunk chunk;
    TRY(open_chunk(context, stored, &chunk));
    chunk.results = levels;
    return pdec_run_jobs(context, decode_tile, &chunk, chunk.rows * chunk.columns);
}

/* A root's level counts as one. */
static bool is_point(const edges_tile *tile, int32_t node) {
    return tile->values[node] || !tile->pyramid.nodes[node].border;
}

/* Borrowed in the masks until all tiles are there. */
enum { BLANK_IN_MASK = 128 };

static void note_tile(const edges_chunk *chunk, const placed_tile *placed, uint8_t *masks) {
    const pdec_geometry geometry = chunk->stored->geometry;
    const edges_tile *tile = &placed->tile;
    const tile_canvas canvas = tile->canvas;
    for (int y = 0; y < canvas.height; y++) {
        const uint8_t *cells = canvas.cells + y * canvas.stride;
        uint8_t *row = masks + row_start(chunk, placed, y);
        for (int x = 0; x < canvas.width; x++) {
            if (cells[x] & BLANK) row[x] |= BLANK_IN_MASK;
            if (cells[x + 1] & LEFT) row[x] |= PDEC_CUT_RIGHT;
            if (cells[x + canvas.stride] & ABOVE) row[x] |= PDEC_CUT_BELOW;
            if (tile->dots && tile->dots[y * canvas.width + x]) row[x] |= PDEC_POINT;
        }
    }
    const node_pyramid *pyramid = &tile->pyramid;
    for (int scale = FINEST; scale <= pyramid->top; scale++) {
        const int shown = min32(scale, scale_count(geometry) - 1);
        const size_t width = (size_t)halved(geometry.width, shown);
        uint8_t *mask = masks + mask_start(geometry, shown);
        for (int32_t at = pyramid->first_node[scale]; at < pyramid->first_node[scale + 1]; at++) {
            const int32_t y = placed->top + (pyramid->nodes[at].y >> (PLACE_BITS - scale));
            const int32_t x = placed->left + (pyramid->nodes[at].x >> (PLACE_BITS - scale));
            if (is_point(tile, at))
                mask[(size_t)(y >> shown) * width + (size_t)(x >> shown)] |= PDEC_POINT;
        }
    }
}

/* The outline of the floor and of the holes counts among the cuts. */
static void note_outline(pdec_geometry geometry, uint8_t *mask) {
    for (int32_t y = 0; y < geometry.height; y++) {
        for (int32_t x = 0; x < geometry.width; x++, mask++) {
            if (x + 1 < geometry.width && (*mask ^ mask[1]) & BLANK_IN_MASK)
                *mask |= PDEC_CUT_RIGHT;
            if (y + 1 < geometry.height && (*mask ^ mask[geometry.width]) & BLANK_IN_MASK)
                *mask |= PDEC_CUT_BELOW;
            *mask &= (uint8_t)~BLANK_IN_MASK;
        }
    }
}

typedef struct one_tile {
    const edges_chunk *chunk;
    size_t index;
} one_tile;

static pdec_status mask_tile(pdec_context *context, void *work, size_t job) {
    const one_tile *only = (const one_tile *)work + job;
    placed_tile placed;
    TRY(read_tile(context, only->chunk, only->index, &placed));
    note_tile(only->chunk, &placed, only->chunk->results);
    return PDEC_OK;
}

static pdec_status find_masks(pdec_context *context, const pdec_stored *stored, uint8_t *masks) {
    edges_chunk chunk;
    TRY(open_chunk(context, stored, &chunk));
    chunk.results = masks;
    /* One at a time, since tiles share sites of the coarse scales. */
    for (one_tile only = {&chunk, 0}; only.index < chunk.rows * chunk.columns; only.index++) {
        TRY(pdec_run_jobs(context, mask_tile, &only, 1));
        TRY(pdec_poll(context));
    }
    note_outline(stored->geometry, masks);
    return PDEC_OK;
}

static pdec_status count_tile(pdec_context *context, void *work, size_t index) {
    const edges_chunk *chunk = work;
    placed_tile placed;
    TRY(read_tile(context, chunk, index, &placed));
    const edges_tile *tile = &placed.tile;
    edges_counts counts = {.cut_bytes = tile->cut_bytes};
    for (int32_t at = 0; at < tile->pyramid.node_count; at++) counts.points += is_point(tile, at);
    for (int at = 0; tile->dots && at < tile->canvas.height * tile->canvas.width; at++)
        counts.points += tile->dots[at] != 0;
    for (ptrdiff_t at = 0; at < tile->canvas.height * tile->canvas.stride; at++)
        counts.cuts += (tile->canvas.cells[at] & ABOVE) + (tile->canvas.cells[at] & LEFT) / LEFT;
    ((edges_counts *)chunk->results)[index] = counts;
    return PDEC_OK;
}

pdec_status pdec_count_edges(pdec_context *context, const pdec_stored *stored, edges_counts *sum) {
    edges_chunk chunk;
    TRY(open_chunk(context, stored, &chunk));
    const size_t count = chunk.rows * chunk.columns;
    const edges_counts *tiles = chunk.results = pdec_allocate(context, count, sizeof *tiles);
    if (!tiles) return PDEC_NO_MEMORY;
    TRY(pdec_run_jobs(context, count_tile, &chunk, count));
    *sum = (edges_counts){0, 0, 0};
    for (size_t index = 0; index < count; index++) {
        sum->points += tiles[index].points;
        sum->cuts += tiles[index].cuts;
        sum->cut_bytes += tiles[index].cut_bytes;
    }
    return PDEC_OK;
}

const pdec_model pdec_edges_model = {.name = "edges", .decode = decode, .masks = find_masks};

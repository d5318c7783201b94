/* "Reading a strip", and writing one: which blocks are occupied, and the values in those. */
#include <stdlib.h>

#include "cascade/batch.h"
#include "cascade/values.h"

/* Every context stencil starts with these: the marks of the two sites to the left. */
enum { NEAR_MARK, FAR_MARK, NEAR_MAGNITUDE, FAR_MAGNITUDE };

/* What a block's context is the sum of, beside 0 to 3 for the points in its shadow. */
enum { LEFT_OCCUPIED = 4, ABOVE_OCCUPIED = 8, EARLIER_PLANE_OCCUPIED = 16, FIRST_SEEN = 14 };

typedef struct strip_coder {
    site_layer site_layers[DEPTH];
    evaluation net;
    site_batch batch; /* its marks are the strip's own, with zeros where other strips would be */
    value_coder values;
    counter block_counters[BLOCK_CONTEXTS];
    cascade_strip *strip;
    uint8_t *occupied; /* for each block: bit p is set if plane p has a point there */
    int plane;
    int16_t *marks; /* of that plane */
    int32_t *state;
} strip_coder;

INLINE bool ran_out(const strip_coder *coder) {
    return coder->strip->cut_off && coder->values.coder.position > coder->values.coder.size;
}

/* The values to be written from (y, left) on. NULL when reading. */
INLINE const int16_t *wanted_at(const strip_coder *coder, ptrdiff_t y, ptrdiff_t left) {
#ifdef PDEC_WITH_WRITERS
    const site_grid grid = coder->batch.scale.grid;
    if (coder->strip->values)
        return coder->strip->values + (coder->plane * grid.height + y) * grid.width + left;
#endif
    (void)coder, (void)y, (void)left;
    return NULL;
}

static bool wants_points(const strip_coder *coder, ptrdiff_t top, ptrdiff_t left) {
    const site_grid grid = coder->batch.scale.grid;
    for (ptrdiff_t y = top; y < shorter(top + BLOCK_ROWS, grid.height); y++) {
        const int16_t *wanted = wanted_at(coder, y, left);
        for (ptrdiff_t x = 0; wanted && x < shorter(BLOCK, grid.width - left); x++)
            if (wanted[x]) return true;
    }
    return false;
}

/* One row of blocks. */
static void code_occupancy(strip_coder *coder, ptrdiff_t top, uint8_t *occupied) {
    const cascade_scale *scale = &coder->batch.scale;
    const ptrdiff_t across = blocks_across(scale->grid);
    const int plane = coder->plane, own = 1 << plane;
    range_coder *stream = &coder->values.coder;
    for (ptrdiff_t block = 0; block < across && !ran_out(coder); block++) {
        const int points = shadow_points(scale, plane, top, block * BLOCK);
        int context = (points > 0) + (points > 1) + (points > 4);
        if (block && occupied[block - 1] & own) context += LEFT_OCCUPIED;
        if (top > coder->strip->rows.top && occupied[block - across] & own)
            context += ABOVE_OCCUPIED;
        if (occupied[block] & own >> 1) context += EARLIER_PLANE_OCCUPIED;
        bool bit = IS_WRITING(stream) && wants_points(coder, top, block * BLOCK);
        bit = code_counted_bit(stream, &coder->block_counters[context], bit);
        occupied[block] |= (uint8_t)(bit << plane);
#ifdef PDEC_WITH_WRITERS
        int64_t *counts = coder->strip->block_counts;
        if (counts) counts[2 * (plane * BLOCK_CONTEXTS + context) + bit]++;
#endif
    }
}

/* For one lane, now that the marks to its left are known. */
INLINE void predict_again(strip_coder *coder, int lane, int16_t near_mark, int16_t far_mark) {
    const dense_layer *layers = coder->net.network->layers;
    int16_t *inputs = coder->net.rows[0] + lane, *outputs = coder->net.rows[DEPTH] + lane;
    int16_t first[WIDEST], second[WIDEST];
    inputs[(ptrdiff_t)NEAR_MARK * LANES] = near_mark;
    inputs[(ptrdiff_t)FAR_MARK * LANES] = far_mark;
    inputs[(ptrdiff_t)NEAR_MAGNITUDE * LANES] = (int16_t)abs(near_mark);
    inputs[(ptrdiff_t)FAR_MAGNITUDE * LANES] = (int16_t)abs(far_mark);
    dense_site(&layers[0], &coder->site_layers[0], inputs, LANES, second);
    dense_site(&layers[1], &coder->site_layers[1], second, 1, first);
    dense_site(&layers[2], &coder->site_layers[2], first, 1, second);
    for (ptrdiff_t output = 0; output < layers[2].outputs; output++)
        outputs[output * LANES] = second[output]; /* NOLINT(*Assign): the last layer wrote them */
}

static void code_segment(strip_coder *coder, ptrdiff_t y, int segment) {
    const site_batch *batch = &coder->batch;
    const ptrdiff_t site = batch->sites.at[segment];
    const int first = segment * BLOCK, lanes = batch->lanes[segment];
    const int16_t *wanted = wanted_at(coder, y, site - site_at(batch->scale.grid, y, 0));
    int16_t *marks = coder->marks + (site - batch->marks_start);
    int32_t *state = coder->state + site;
    renew_corrections(&coder->values);
    for (int x = 0; x < lanes && !ran_out(coder);) {
        int stop = lanes;
        if (marks[x - 1] | marks[x - 2]) {
            predict_again(coder, first + x, marks[x - 1], marks[x - 2]);
            stop = x + 1;
        }
        x = code_gap(&coder->values, coder->net.rows[DEPTH] + first, x, stop, wanted);
        if (x == stop) continue;
        const int32_t value =
            code_value(&coder->values, &coder->net, first + x, wanted ? wanted[x] : 0);
        if (ran_out(coder)) return;
        marks[x] = compand(UNIT * value);
        state[x] = clamp(state[x] + batch->factors[first + x] * value, STATE_LIMIT);
        x++;
    }
}

/* Predicts many sites at once as if none were a point; the two after a point are then redone. */
static void code_row(strip_coder *coder, ptrdiff_t y, const uint8_t *occupied) {
    site_batch *batch = &coder->batch;
    const ptrdiff_t across = blocks_across(batch->scale.grid);
    for (ptrdiff_t block = 0; block < across && !ran_out(coder);) {
        for (batch->segments = 0; block < across && batch->segments < SEGMENTS; block++)
            if (occupied[block] >> coder->plane & 1) add_segment(batch, y, block * BLOCK);
        if (!batch->segments) return;
        fill_batch(batch);
        gather(batch, context_taps(batch->scale.tables, coder->plane), &coder->net);
        evaluate(&coder->net, NULL);
        for (int segment = 0; segment < batch->segments; segment++) code_segment(coder, y, segment);
    }
}

static void start_plane(strip_coder *coder) {
    const scale_tables *tables = coder->batch.scale.tables;
    const trained_network *network = context_network(tables, coder->plane);
    start_evaluation(&coder->net, network);
    for (int depth = 0; depth < DEPTH; depth++)
        spread_terms(&network->layers[depth], &coder->site_layers[depth]);
    for (int context = 0; context < BLOCK_CONTEXTS; context++) {
        const uint32_t odds = tables->block_odds[coder->plane * BLOCK_CONTEXTS + context];
        coder->block_counters[context] = (counter){odds << 6, FIRST_SEEN};
    }
    coder->values = (value_coder){
        .coder = coder->values.coder, .logistic = tables->logistic, .bends = tables->bends};
}

static void code_plane(strip_coder *coder, const strip_work *work, int plane) {
    const site_grid grid = work->scale->grid;
    const row_range rows = coder->strip->rows;
    coder->plane = plane;
    coder->marks = coder->batch.scale.marks + plane * coder->batch.marks_size;
    coder->state = work->state + plane * grid.size;
    start_plane(coder);
    for (ptrdiff_t y = rows.top; y < rows.bottom; y++) {
        const ptrdiff_t start = site_at(grid, y, 0);
        memcpy(coder->state + start, work->prediction + plane * grid.size + start,
               (size_t)grid.width * sizeof *coder->state);
        uint8_t *occupied = coder->occupied + (y - rows.top) / BLOCK_ROWS * blocks_across(grid);
        if (y % BLOCK_ROWS == 0) code_occupancy(coder, y, occupied);
        code_row(coder, y, occupied);
    }
    fill_border(grid, coder->state, rows);
    /* The marks go to the scale, with their part of its border. */
    const ptrdiff_t from = site_at(grid, rows.top ? rows.top : -PAD, -PAD);
    const ptrdiff_t to = site_at(grid, rows.bottom + (rows.bottom < grid.height ? 0 : PAD), -PAD);
    memcpy(work->scale->marks + plane * grid.size + from,
           coder->marks + (from - coder->batch.marks_start),
           (size_t)(to - from) * sizeof *coder->marks);
}

static pdec_status code_planes(pdec_context *context, strip_coder *coder, const strip_work *work) {
    for (int plane = 0; plane < work->scale->planes; plane++) code_plane(coder, work, plane);
    return BUILD_OF(pdec_find_busy_rows)(context, work->scale, coder->strip->rows);
}

#ifdef PDEC_WITH_WRITERS
static pdec_status write_planes(pdec_context *context, strip_coder *coder, const strip_work *work) {
    /* No value takes more than 27 decisions of at most 16 bits and 13 plain bits. */
    const ptrdiff_t most_bytes = 56 * coder->batch.marks_size * work->scale->planes;
    uint8_t *room = pdec_allocate(context, (uint64_t)most_bytes, 1);
    if (!room) return PDEC_NO_MEMORY;
    start_writing(&coder->values.coder, room, most_bytes);
    TRY(code_planes(context, coder, work));
    const size_t size = (size_t)finish_writing(&coder->values.coder);
    uint8_t *stream = malloc(size ? size : 1);
    if (!stream) return pdec_fail(context, PDEC_NO_MEMORY, "out of memory");
    coder->strip->stream = (pdec_bytes){memcpy(stream, room, size), size};
    return PDEC_OK;
}
#endif

pdec_status BUILD_OF(pdec_code_cascade_strip)(pdec_context *context, void *work, size_t index) {
    const strip_work *all = work;
    const cascade_scale *scale = all->scale;
    cascade_strip *strip = &all->strips[index];
    const site_grid own = grid_with(strip->rows.bottom - strip->rows.top, scale->grid.width);
    strip_coder *coder = pdec_allocate(context, 1, sizeof *coder);
    int16_t *marks =
        pdec_allocate_zeros(context, (uint64_t)(own.size * scale->planes), sizeof *marks);
    uint8_t *occupied = pdec_allocate_zeros(context, divide_up((uint64_t)own.height, BLOCK_ROWS),
                                            (size_t)blocks_across(own));
    if (!coder || !marks || !occupied) return PDEC_NO_MEMORY;
    coder->strip = strip;
    coder->occupied = occupied;
    start_batches(&coder->batch, scale, all->prediction);
    coder->batch.scale.marks = marks;
    coder->batch.marks_size = own.size;
    coder->batch.marks_start = strip->rows.top * own.stride;
#ifdef PDEC_WITH_WRITERS
    if (strip->values) return write_planes(context, coder, all);
#endif
    start_reading(&coder->values.coder, strip->stream.data, (ptrdiff_t)strip->stream.size);
    return code_planes(context, coder, all);
}

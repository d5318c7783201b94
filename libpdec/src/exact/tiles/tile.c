/* "Planes and spans": the loop that the quick and the learned coder share. Each channel of each
 * frame is a plane. */
#include <string.h>

#include "exact/tiles/learned.h"
#include "exact/tiles/quick.h"

enum { KEPT_PLANES = 1 + REFERENCES, SKIP_HISTORIES = 8 };

/* Codes the row's samples from `start` to before `end`. */
typedef void span_coder(void *coder, const linear_filter *filter, const tile_row *row,
                        ptrdiff_t start, ptrdiff_t end);

typedef struct tile_coder {
    const exact_block *block;
    int32_t tops[MAX_CHANNELS];
    range_coder coder;
    tile_row row;
    ptrdiff_t area;  /* of a plane with its margins */
    int32_t *canvas; /* the last KEPT_PLANES planes */
    int skipped;     /* whether each of the last three spans was */
    counter uneven[2][SKIP_HISTORIES];
    quick_coder *quick; /* either this, */
    learned_coder *learned;
    span_coder *code_span;
    filter_bank filters;
} tile_coder;

static tile_coder *new_tile_coder(pdec_context *context, const exact_block *block,
                                  exact_method method) {
    tile_coder *tile = pdec_allocate_zeros(context, 1, sizeof *tile);
    if (!tile) return NULL;
    tile->block = block;
    tile->row.width = block->width;
    tile->row.stride = block->width + 2 * REACH;
    tile->area = (block->rows + 2 * REACH) * tile->row.stride + SPAN;
    int32_t planes = min32(block->frames * block->channels, KEPT_PLANES);
    tile->canvas = pdec_allocate_zeros(context, (uint64_t)(planes * tile->area), sizeof(int32_t));
    if (!tile->canvas) return NULL;
    reset_filter_bank(&tile->filters);
    for (int is_first = 0; is_first < 2; is_first++)
        reset_counters(tile->uneven[is_first], SKIP_HISTORIES);
    if (method == METHOD_QUICK) {
        tile->code_span = read_quick_span;
        tile->quick = new_quick_coder(context, block);
        return tile->quick ? tile : NULL;
    }
    tile->code_span = code_learned_span;
    tile->learned = new_learned_coder(context, block, method, tile->area);
    if (!tile->learned) return NULL;
    tile->learned->coder = &tile->coder;
    return tile;
}

static int32_t highest_source(tile_coder *tile, int channel) {
    const exact_block *block = tile->block;
    int32_t highest = 0, *source = tile->row.source;
    for (int32_t frame = 0; frame < block->frames; frame++) {
        for (int32_t y = 0; y < block->rows; y++) {
            pdec_load_row(block, frame, y, channel, source);
            for (int32_t x = 0; x < block->width; x++) highest = max32(highest, source[x]);
        }
    }
    return highest;
}

/* The tile's own highest sample, if that is not 0. */
static int32_t code_top(tile_coder *tile, int channel) {
    int32_t top = IS_WRITING(&tile->coder) ? max32(highest_source(tile, channel), 1) : 1;
    uint32_t limit = (uint32_t)tile->block->tops[channel];
    return 1 + (int32_t)code_below(&tile->coder, limit, (uint32_t)top - 1);
}

static void enter_row(tile_coder *tile, int32_t frame, int32_t plane, int32_t y) {
    const exact_block *block = tile->block;
    tile_row *row = &tile->row;
    ptrdiff_t place = (REACH + y) * row->stride + REACH;
    row->is_first = y == 0;
    for (int back = 0; back <= row->references; back++)
        row->samples[back] = tile->canvas + (plane - back) % KEPT_PLANES * tile->area + place;
    if (block->holes) {
        row->holes_above = row->holes;
        row->holes = block->holes + frame * block->holes_frame_step + y * block->holes_row_step;
    }
    if (IS_WRITING(&tile->coder)) pdec_load_row(block, frame, y, row->channel, row->source);

    int32_t *samples = row->samples[0];
    int32_t before = y ? samples[-row->stride] : plane ? row->samples[1][0] : 0;
    for (int x = -REACH; x < 0; x++) samples[x] = before;
    if (IS_WRITING(&tile->coder))
        memcpy(row->source - REACH, samples - REACH, REACH * sizeof *samples);
    if (tile->quick)
        start_quick_row(tile->quick, row->width);
    else
        start_learned_row(tile->learned, row, plane, place);
}

/* Repeats the row's last sample to the right, the first row above and the last below. */
static void fill_margins(const tile_row *row, bool is_last) {
    int32_t *samples = row->samples[0], *whole = samples - REACH;
    for (int x = 0; x < REACH; x++) samples[row->width + x] = samples[row->width - 1];
    size_t bytes = (size_t)row->stride * sizeof *whole;
    for (int away = 1; away <= REACH; away++) {
        if (row->is_first) memcpy(whole - away * row->stride, whole, bytes);
        if (is_last) memcpy(whole + away * row->stride, whole, bytes);
    }
}

/* Whether a span only repeats the sample before it. That is asked if the row above does. */
INLINE bool code_skip(tile_coder *tile, ptrdiff_t start, ptrdiff_t end) {
    const tile_row *row = &tile->row;
    const int32_t *above = row->samples[0] - row->stride, west = row->samples[0][start - 1];
    int32_t differs = 0;
    if (!row->is_first) {
        if (above[start] != west || above[end] != west) return false;
        for (ptrdiff_t x = start; x < end; x++) differs |= above[x] ^ west;
        if (differs) return false;
    }
    if (IS_WRITING(&tile->coder))
        for (ptrdiff_t x = start; x < end; x++)
            differs |= (row->source[x] ^ west) * !(row->holes && row->holes[x]);
    counter *odds = &tile->uneven[row->is_first][tile->skipped];
    return !code_counted_bit(&tile->coder, odds, differs != 0);
}

INLINE void skip_span(tile_coder *tile, ptrdiff_t start, ptrdiff_t end) {
    int32_t *samples = tile->row.samples[0], west = samples[start - 1];
    size_t count = (size_t)(end - start);
    for (ptrdiff_t x = start; x < end; x++) samples[x] = west;
    if (tile->quick) {
        memset(tile->quick->sizes + start, 0, count * sizeof(uint16_t));
    } else {
        memset(tile->learned->history.errors + start, 0, count * sizeof(int32_t));
        memset(tile->learned->history.offsets + start, 0, count * sizeof(int32_t));
    }
}

static void code_row(tile_coder *tile, int32_t plane) {
    const tile_row *row = &tile->row;
    int number = filter_number(plane, tile->block->channels, row->is_first);
    linear_filter *filter = take_filter(&tile->filters, &tile->coder, number, row->stride);
    void *coder = tile->quick ? (void *)tile->quick : (void *)tile->learned;
    for (ptrdiff_t start = 0; start < row->width; start += SPAN) {
        ptrdiff_t end = start + SPAN < row->width ? start + SPAN : row->width;
        bool skips = code_skip(tile, start, end);
        tile->skipped = (2 * tile->skipped + skips) & (SKIP_HISTORIES - 1);
        if (skips) {
            skip_span(tile, start, end);
        } else {
            start_span(filter, row, start);
            tile->code_span(coder, filter, row, start, end);
        }
    }
}

static void code_planes(tile_coder *tile) {
    const exact_block *block = tile->block;
    tile_row *row = &tile->row;
    for (int channel = 0; channel < block->channels; channel++)
        tile->tops[channel] = code_top(tile, channel);
    for (int32_t plane = 0; plane < block->frames * block->channels; plane++) {
        int32_t frame = plane / block->channels;
        row->references = min32(plane, REFERENCES);
        row->channel = plane % block->channels;
        row->top = tile->tops[row->channel];
        for (int32_t y = 0; y < block->rows; y++) {
            if (has_overrun(&tile->coder)) return;
            enter_row(tile, frame, plane, y);
            code_row(tile, plane);
            fill_margins(row, y == block->rows - 1);
            if (!IS_WRITING(&tile->coder))
                pdec_store_row(block, frame, y, row->channel, row->samples[0]);
        }
    }
}

static pdec_status read_tile(pdec_context *context, tile_coder *tile, exact_stream *stream) {
    if (tile->quick) start_rans_reader(&tile->quick->reader, stream->data, stream->size);
    code_planes(tile);
    if (!tile->quick) return end_stream(context, &tile->coder, stream);
    return check_stream_end(context, rans_ends_at(&tile->quick->reader, tile->coder.position));
}

#ifdef PDEC_WITH_WRITERS
static pdec_status write_tile(pdec_context *context, tile_coder *tile, exact_stream *stream) {
    const exact_block *block = tile->block;
    quick_coder *quick = tile->quick;
    memcpy(tile->filters.weights, stream->weights, sizeof tile->filters.weights);
    int32_t *source =
        pdec_allocate_zeros(context, (uint64_t)block->width + 2 * SPAN, sizeof *source);
    if (!source) return PDEC_NO_MEMORY;
    tile->row.source = source + SPAN;
    if (quick) {
        int64_t samples = (int64_t)block->frames * block->rows * block->width * block->channels;
        rans_step *steps =
            pdec_allocate(context, (uint64_t)samples * MAX_SAMPLE_STEPS, sizeof(rans_step));
        if (!steps) return PDEC_NO_MEMORY;
        start_quick_writer(quick, steps);
        tile->code_span = write_quick_span;
    }
    code_planes(tile);
    ptrdiff_t room = stream->size, length = finish_with_zeros(&tile->coder);
    if (length < 0 || length + READ_AHEAD > room) {
        length = -1;
    } else if (quick) { /* the words follow the bytes that the arithmetic decoder takes in */
        memset(stream->data + length, 0, READ_AHEAD);
        length = write_steps(quick->first_step, quick->next_step, stream->data, length + READ_AHEAD,
                             room);
    }
    stream->size = length;
    return PDEC_OK;
}
#endif

pdec_status BUILD_OF(pdec_code_tile)(pdec_context *context, const exact_block *block,
                                     exact_stream *stream) {
    tile_coder *tile = new_tile_coder(context, block, stream->method);
    if (!tile) return PDEC_NO_MEMORY;
    start_stream(&tile->coder, stream);
#ifdef PDEC_WITH_WRITERS
    if (stream->writing) return write_tile(context, tile, stream);
#endif
    return read_tile(context, tile, stream);
}

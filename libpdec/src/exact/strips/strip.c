/* "Modelled strips": the loop that numbers and symbols share. */
#include <string.h>

#include "exact/streams.h"
#include "exact/strips/numbers.h"
#include "exact/strips/symbols.h"

enum { TRUSTED_RUN = 32, RECORD_ROWS = 3 };

typedef struct strip_coder {
    strip_site site;
    const exact_block *block;
    bool must_reproduce, has_strayed;
    packed_pixel *canvas;
    ptrdiff_t stride;
    packed_pixel *source;                /* when writing: the row at hand */
    int32_t *samples;                    /* one channel of a row, on its way in or out */
    sample_errors *records[RECORD_ROWS]; /* of this row, then of the two coded before it */
    int32_t *column_distances;           /* each column's last match */
    uint32_t run; /* pixels outside flat areas that the match has got right in a row */
    counter same_row[2], same_pixel[2 * 32];
    number_model *numbers; /* one for each channel, or else: */
    symbol_model *symbols;
    match_model matcher;
} strip_coder;

static strip_coder *new_strip_coder(pdec_context *context, const exact_block *block,
                                    const exact_stream *stream) {
    const uint64_t width = (uint64_t)block->width, channels = (uint64_t)block->channels;
    const uint64_t stride = width + 2 * (uint64_t)CANVAS_MARGIN;
    strip_coder *strip = pdec_allocate_zeros(context, 1, sizeof *strip);
    if (!strip) return NULL;
    /* One spare pixel comes first, for the neighbours of the very first match. */
    uint64_t places = 1 + (uint64_t)(CANVAS_MARGIN + block->rows) * stride;
    strip->canvas = pdec_allocate_zeros(context, places, sizeof(packed_pixel));
    strip->source = pdec_allocate(context, width, sizeof(packed_pixel));
    strip->samples = pdec_allocate(context, width, sizeof(int32_t));
    strip->column_distances = pdec_allocate_zeros(context, width, sizeof(int32_t));
    sample_errors *records =
        pdec_allocate_zeros(context, RECORD_ROWS * stride * channels, sizeof *records);
    if (stream->method == METHOD_SYMBOLS)
        strip->symbols = pdec_allocate_zeros(context, 1, sizeof(symbol_model));
    else
        strip->numbers = pdec_allocate_zeros(context, channels, sizeof(number_model));
    if (!strip->canvas || !strip->source || !strip->samples || !strip->column_distances ||
        !records || !(strip->symbols || strip->numbers))
        return NULL;

    strip->block = block;
    strip->must_reproduce = stream->must_reproduce;
    strip->stride = (ptrdiff_t)stride;
    for (uint64_t row = 0; row < RECORD_ROWS; row++)
        strip->records[row] = records + (row * stride + CANVAS_MARGIN) * channels;
    reset_counters(strip->same_row, sizeof strip->same_row / sizeof(counter));
    reset_counters(strip->same_pixel, sizeof strip->same_pixel / sizeof(counter));
    locate_neighbours(strip->matcher.steps, strip->stride);
    strip->matcher.distance = 1;
    strip->site.channels = block->channels;
    strip->site.max_error = stream->max_error;
    strip->site.keeps_zeros = stream->keeps_zeros;
    memcpy(strip->site.tops, block->tops, sizeof block->tops);
    fill_logistic_tables(&strip->site.logistic);
    return strip;
}

/* For a writer: whether the other pixel may stand for the source. */
INLINE bool is_close(const strip_coder *strip, packed_pixel source, packed_pixel other) {
    if (source == other) return true;
    if (strip->must_reproduce) return false;
    for (int channel = 0; channel < strip->site.channels; channel++) {
        int32_t sample = sample_of(source, channel);
        int32_t allowed = sample == 0 && strip->site.keeps_zeros ? 0 : strip->site.max_error;
        if (abs(sample - sample_of(other, channel)) > allowed) return false;
    }
    return true;
}

static bool source_is_close(const strip_coder *strip, const packed_pixel *row) {
    for (int32_t x = 0; x < strip->block->width; x++)
        if (!is_close(strip, strip->source[x], row[x])) return false;
    return true;
}

static void load_source(strip_coder *strip, int32_t y) {
    const int32_t width = strip->block->width;
    memset(strip->source, 0, (size_t)width * sizeof(packed_pixel));
    for (int channel = 0; channel < strip->site.channels; channel++) {
        pdec_load_row(strip->block, 0, y, channel, strip->samples);
        for (int32_t x = 0; x < width; x++)
            strip->source[x] |= in_channel(strip->samples[x], channel);
    }
}

static void store_pixels(strip_coder *strip, int32_t y, const packed_pixel *row) {
    const int32_t width = strip->block->width;
    for (int channel = 0; channel < strip->site.channels; channel++) {
        for (int32_t x = 0; x < width; x++) strip->samples[x] = sample_of(row[x], channel);
        pdec_store_row(strip->block, 0, y, channel, strip->samples);
    }
}

static packed_pixel code_in_full(strip_coder *strip, const packed_pixel *here, ptrdiff_t x) {
    strip_site *site = &strip->site;
    for (int index = 0; index < NEIGHBOURS; index++)
        site->around[index] = here[strip->matcher.steps[index]];
    if (strip->symbols) return code_symbol(strip->symbols, site);
    const ptrdiff_t step = site->channels;
    site->own_errors = strip->records[0] + x * step;
    site->errors[W] = site->own_errors - step;
    site->errors[WW] = site->own_errors - 2 * step;
    site->errors[N] = strip->records[1] + x * step;
    site->errors[NW] = site->errors[N] - step;
    site->errors[NE] = site->errors[N] + step;
    site->errors[NN] = strip->records[2] + x * step;
    return code_numbers(strip->numbers, site);
}

static void start_records(strip_coder *strip) {
    sample_errors *oldest = strip->records[2];
    strip->records[2] = strip->records[1];
    strip->records[1] = strip->records[0];
    strip->records[0] = oldest;
    if (strip->numbers)
        memset(oldest, 0, (size_t)(strip->block->width * strip->site.channels) * sizeof *oldest);
}

/* In the first row, the pixel to the left stands in for those above and to their right. */
static void stand_in_above(packed_pixel *here, ptrdiff_t stride) {
    for (int column = 0; column <= CANVAS_MARGIN; column++)
        here[column - stride] = here[column - 2 * stride] = here[-1];
}

/* A trusted match is confirmed by one cheap bit; all else goes through a full model. */
static void code_row(strip_coder *strip, packed_pixel *row, bool is_first) {
    strip_site *site = &strip->site;
    match_model *matcher = &strip->matcher;
    const ptrdiff_t width = strip->block->width;
    bool flat = false;
    start_records(strip);
    for (ptrdiff_t x = 0; x < width; x++) {
        packed_pixel *here = row + x;
        if (is_first) stand_in_above(here, strip->stride);
        if (is_first || !flat || !stays_flat(matcher, here)) {
            find_match(matcher, here, (int32_t)(here - strip->canvas), strip->column_distances[x]);
            flat = is_flat(matcher, here);
        }
        strip->column_distances[x] = matcher->distance;
        site->match = here[-matcher->distance];
        site->match_score = matcher->score;
        if (IS_WRITING(&site->coder)) site->source = strip->source[x];
        if (flat || (matcher->score == FULL_SCORE && strip->run >= TRUSTED_RUN)) {
            counter *odds = &strip->same_pixel[2 * bit_length(strip->run) + flat];
            bool same = IS_WRITING(&site->coder) && is_close(strip, site->source, site->match);
            if (code_counted_bit(&site->coder, odds, same)) {
                *here = site->match;
                strip->run += !flat;
                continue;
            }
            site->match_score = 0;
            flat = false;
        }
        *here = code_in_full(strip, here, x);
        strip->run = *here == site->match ? strip->run + 1 : 0;
        strip->has_strayed = strip->must_reproduce && *here != site->source;
        if (strip->has_strayed) return;
    }
}

pdec_status BUILD_OF(pdec_code_strip)(pdec_context *context, const exact_block *block,
                                      exact_stream *stream) {
    strip_coder *strip = new_strip_coder(context, block, stream);
    if (!strip) return PDEC_NO_MEMORY;
    range_coder *coder = &strip->site.coder;
    const ptrdiff_t width = block->width;
    bool repeated = false;
    start_stream(coder, stream);
    for (int32_t y = 0; y < block->rows && !has_overrun(coder) && !strip->has_strayed; y++) {
        packed_pixel *row = strip->canvas + 1 + (CANVAS_MARGIN + y) * strip->stride + CANVAS_MARGIN;
        const packed_pixel *above = row - strip->stride;
        row[-2] = row[-1] = above[0];
        if (IS_WRITING(coder)) load_source(strip, y);
        if (y > 0)
            repeated = code_counted_bit(coder, &strip->same_row[repeated],
                                        IS_WRITING(coder) && source_is_close(strip, above));
        if (repeated)
            memcpy(row, above, (size_t)width * sizeof *row);
        else
            code_row(strip, row, y == 0);
        row[width] = row[width + 1] = row[width - 1];
        if (!IS_WRITING(coder) || (stream->max_error && !stream->must_reproduce))
            store_pixels(strip, y, row);
    }
    TRY(end_stream(context, coder, stream));
    if (strip->has_strayed) stream->size = 0;
    return PDEC_OK;
}

/* The ways in which a stream holds a block. A model that writes and reads does both in one loop. */
#pragma once
#include "common/simd.h"
#include "entropy/range_coder.h"
#include "exact/block.h"

/* A stream that is read, or the room that one is written to. */
typedef struct exact_stream {
    exact_method method;
    uint8_t *data;
    ptrdiff_t size; /* a writer sets it to the stream's length, or to -1 if that is larger */
    bool writing;
    /* Strips: the bound on the error. A writer leaves in the block what a reader will get. */
    int32_t max_error;
    bool keeps_zeros; /* under the bound, a strip's writer moves no sample that is 0 */
    /* A strip's writer sets `size` to 0 as soon as a pixel would not come out as it went in. */
    bool must_reproduce;
    /* For a tile's writer: FILTERS sets of weights; see tiles/filter.h. */
    const int32_t *weights;
} exact_stream;

/* By any method; a packed stream can only be read. */
pdec_status pdec_code_block(pdec_context *context, const exact_block *block, exact_stream *stream);

pdec_status pdec_unpack_block(pdec_context *context, const exact_block *block, pdec_bytes stream);

typedef pdec_status block_coder(pdec_context *context, const exact_block *block,
                                exact_stream *stream);
block_coder pdec_code_strip, pdec_code_strip_avx2, pdec_code_tile, pdec_code_tile_avx2;

/* Sets those of the zeroed `weights` that a tile has use for. A thorough fit tries more taps, on
 * more samples. */
typedef pdec_status filter_fitter(pdec_context *context, const exact_block *block, bool thorough,
                                  int32_t *weights);
filter_fitter pdec_fit_filters, pdec_fit_filters_avx2;

#define FIT_FILTERS(context, ...) BEST_BUILD(context, pdec_fit_filters)(context, __VA_ARGS__)

static inline void start_stream(range_coder *coder, const exact_stream *stream) {
    if (IS_WRITING(stream))
        start_writing(coder, stream->data, stream->size);
    else
        start_reading(coder, stream->data, stream->size);
}

static inline pdec_status check_stream_end(pdec_context *context, bool is_at_end) {
    return is_at_end ? PDEC_OK : damaged_exact(context, "a stream has the wrong length");
}

/* These streams keep their trailing zeros, so that a reader can tell when one is too short. */
static inline pdec_status end_stream(pdec_context *context, range_coder *coder,
                                     exact_stream *stream) {
    if (!IS_WRITING(coder))
        return check_stream_end(context, coder->position == coder->size + READ_AHEAD);
    stream->size = finish_with_zeros(coder);
    return PDEC_OK;
}

#include "exact/streams.h"

enum { MAX_SYMBOL = 255 };

pdec_status pdec_code_block(pdec_context *context, const exact_block *block, exact_stream *stream) {
    if (stream->method == METHOD_PACKED)
        return pdec_unpack_block(context, block, (pdec_bytes){stream->data, (size_t)stream->size});
    if (stream->method > METHOD_PACKED)
        return BEST_BUILD(context, pdec_code_tile)(context, block, stream);
    if (stream->method == METHOD_SYMBOLS &&
        (block->channels > 1 || block->tops[0] > MAX_SYMBOL || stream->max_error))
        return damaged_exact(context, "a strip's method does not fit its samples");
    return BEST_BUILD(context, pdec_code_strip)(context, block, stream);
}

#include "common/unzstd.h"

#ifndef PDEC_WITHOUT_ZSTD
#include <zstd.h>
#include <zstd_errors.h>

#include "common/integers.h"

static pdec_status unpack(pdec_bytes frame, void *content, size_t size, size_t max_window) {
    ZSTD_DCtx *decoder = ZSTD_createDCtx();
    if (!decoder) return PDEC_NO_MEMORY;
    ZSTD_DCtx_setParameter(decoder, ZSTD_d_windowLogMax, bit_length((uint32_t)max_window) - 1);
    ZSTD_inBuffer input = {frame.data, frame.size, 0};
    ZSTD_outBuffer output = {content, size, 0};
    size_t missing = ZSTD_decompressStream(decoder, &output, &input);
    ZSTD_freeDCtx(decoder);
    if (ZSTD_getErrorCode(missing) == ZSTD_error_memory_allocation) return PDEC_NO_MEMORY;
    return missing == 0 && output.pos == size && input.pos == input.size ? PDEC_OK : PDEC_DAMAGED;
}
#endif

pdec_status pdec_unzstd(pdec_context *context, pdec_bytes frame, void *content, size_t size,
                        size_t max_window, const char *what) {
    const pdec_host *host = &context->host;
    pdec_status status = PDEC_DAMAGED;
    if (host->unzstd) {
        if (host->unzstd(host->user, frame.data, frame.size, content, size, max_window))
            status = PDEC_OK;
    } else {
#ifdef PDEC_WITHOUT_ZSTD
        return pdec_fail(context, PDEC_BAD_ARGUMENT, "this libpdec needs the host's unzstd");
#else
        status = unpack(frame, content, size, max_window);
#endif
    }
    if (status == PDEC_OK) return PDEC_OK;
    if (status == PDEC_NO_MEMORY) return pdec_fail(context, status, "out of memory");
    return pdec_fail(context, status, "damaged file: %s cannot be unpacked", what);
}

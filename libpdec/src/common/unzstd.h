#pragma once
#include "common/bytes.h"
#include "common/context.h"

enum { MAX_PACKED_WINDOW = 1 << 23 };

/* Unpacks a Zstandard frame that must hold just `size` bytes. `what` names it in the error. */
pdec_status pdec_unzstd(pdec_context *context, pdec_bytes frame, void *content, size_t size,
                        size_t max_window, const char *what);

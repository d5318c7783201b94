/* "Packed" numbers, of the section "Arrays". */
#pragma once
#include "common/bytes.h"
#include "common/context.h"

/* Gives `count` numbers of `bytes` each, in memory of the context. */
pdec_status pdec_unpack(pdec_context *context, pdec_bytes packed, size_t count, size_t bytes,
                        void **numbers);

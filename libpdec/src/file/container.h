/* "The container": a header, and checksummed chunks. */
#pragma once
#include "common/bytes.h"
#include "common/context.h"

enum { MAX_SIDE = 1 << 20 };

typedef struct pdec_chunk {
    const char *name; /* four characters */
    pdec_bytes data;
    bool unfinished; /* a cut-off file holds only the start of the data */
} pdec_chunk;

typedef struct pdec_container {
    int32_t width, height, channels, sample_bytes;
    bool cut_off;
    int chunk_count;
    pdec_chunk chunks[UINT8_MAX];
} pdec_container;

pdec_status pdec_parse_container(pdec_context *context, pdec_bytes file, bool partial,
                                 pdec_container *container);

/* Of a chunk or a part: four ASCII letters or digits. */
bool pdec_is_name(const char *name);

static inline bool is_capital(char letter) { return letter >= 'A' && letter <= 'Z'; }
static inline bool is_required(const char *name) { return is_capital(name[0]); }

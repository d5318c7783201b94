/* "Levels": the `LEVL` part maps the unsigned levels that a model codes to samples. */
#pragma once
#include "array/grid.h"
#include "common/bytes.h"
#include "common/context.h"

typedef enum pdec_map_kind {
    ON_GRID,
    ON_LINE,
    IN_LIST,
    REFINED,
    ON_LOG_GRID,
    MAP_KINDS
} pdec_map_kind;

typedef struct pdec_level_map {
    pdec_format format;
    pdec_map_kind kind;
    size_t level_bytes;
    double bound; /* of the grid */
    pdec_grid grid;
    int64_t first;     /* the index of level 0 on the grid */
    double low, step;  /* of the line */
    uint64_t length;   /* of the list */
    pdec_bytes packed; /* the list's gaps, or the rests above the line */
    struct {
        int64_t even_count; /* with the line's step */
        double offset, start, growth;
    } log_grid;
} pdec_level_map;

/* Without a part, whose data is then NULL, the levels are the samples. */
pdec_status pdec_parse_level_map(pdec_context *context, pdec_bytes part, pdec_format format,
                                 pdec_level_map *map);

/* None of the samples equals no-data. They may lie where the levels do, if those are as wide. */
pdec_status pdec_map_levels(pdec_context *context, const pdec_level_map *map, const void *levels,
                            size_t count, void *samples);

#include "array/levels.h"

#include "array/packed.h"

#define MAX_LOG_INDEX (INT64_C(1) << 40)

static pdec_status unreadable(pdec_context *context) {
    return pdec_fail(context, PDEC_DAMAGED,
                     "damaged file: the meaning of its levels cannot be read");
}

static double take_finite(pdec_cursor *cursor) {
    pdec_sample bits = take_little_endian(cursor, 8);
    if (is_finite(PDEC_FLOAT64, bits)) return number_of(PDEC_FLOAT64, bits);
    cursor->failed = true;
    return 0;
}

pdec_status pdec_parse_level_map(pdec_context *context, pdec_bytes part, pdec_format format,
                                 pdec_level_map *map) {
    *map = (pdec_level_map){.format = format};
    if (!part.data) {
        if (format.type > PDEC_UINT16)
            return pdec_fail(context, PDEC_DAMAGED,
                             "damaged file: it does not say what its levels stand for");
        map->kind = ON_LINE;
        map->level_bytes = sample_bytes(format.type);
        map->step = 1;
        return PDEC_OK;
    }
    pdec_cursor cursor = cursor_on(part);
    const size_t bytes = map->level_bytes = take_byte(&cursor);
    const int kind = take_byte(&cursor);
    if (cursor.failed || (bytes != 1 && bytes != 2 && bytes != 4)) return unreadable(context);
    if (kind >= MAP_KINDS)
        return pdec_fail(context, PDEC_TOO_NEW,
                         "the file has levels of kind %d, and needs a newer pdec", kind);
    map->kind = (pdec_map_kind)kind;
    if (kind == ON_LINE || kind == REFINED) {
        map->low = take_finite(&cursor);
        map->step = take_finite(&cursor);
    }
    if (kind == ON_GRID || kind == REFINED) map->bound = take_finite(&cursor);
    if (kind == ON_LOG_GRID) {
        map->step = take_finite(&cursor);
        map->log_grid.even_count = (int64_t)take_number(&cursor);
        map->log_grid.offset = take_finite(&cursor);
        map->log_grid.start = take_finite(&cursor);
        map->log_grid.growth = take_finite(&cursor);
    }
    if (kind == ON_GRID || kind == ON_LOG_GRID)
        map->first = (int64_t)take_little_endian(&cursor, 8);
    if (kind == IN_LIST) map->length = take_number(&cursor);
    if (kind == IN_LIST || kind == REFINED) map->packed = take_rest(&cursor);
    if (!ends_cleanly(&cursor) || map->bound < 0) return unreadable(context);
    map->grid = pdec_grid_for(format.type, map->bound);
    const int64_t least = kind == ON_LOG_GRID ? -MAX_LOG_INDEX : map->grid.least;
    const int64_t greatest = kind == ON_LOG_GRID ? MAX_LOG_INDEX : map->grid.greatest;
    if (map->first < least || map->first > greatest) return unreadable(context);
    return PDEC_OK;
}

INLINE pdec_sample line(pdec_type type, const pdec_level_map *map, uint64_t level) {
    return nearest_sample(type, (double)level * map->step + map->low);
}

/* Sums of indices are kept in the size of a sample. */
INLINE int64_t wrap(pdec_type type, uint64_t sum) {
    return type <= PDEC_UINT32 ? (int64_t)(sum & all_bits(type)) : sign_extended(type, sum);
}

/* "The logarithmic grid". The library's own exp2 might round otherwise on another machine. */
static double power_of_two(double exponent) {
    const double beyond_all_floats = 2200, ln_2 = 0.6931471805599453;
    exponent = fmin(fmax(exponent, -beyond_all_floats), beyond_all_floats);
    const double whole = floor(exponent), argument = (exponent - whole) * ln_2;
    double series = 1;
    for (int term = 12; term > 0; term--) series = 1 + series * argument / term;
    return ldexp(series, (int)whole);
}

static pdec_sample log_grid_value(const pdec_level_map *map, int64_t index) {
    const int64_t size = index < 0 ? -index : index, beyond = size - map->log_grid.even_count;
    const double exponent = map->log_grid.start + (double)beyond * map->log_grid.growth;
    const pdec_sample sample = nearest_sample(
        map->format.type,
        beyond < 0 ? (double)size * map->step : map->log_grid.offset + power_of_two(exponent));
    return index < 0 ? negated(map->format.type, sample) : sample;
}

/* For the kinds that need nothing but the level. */
static pdec_sample sample_of_level(const pdec_level_map *map, uint64_t level) {
    if (map->kind == ON_LINE)
        return avoiding_nodata(map->format, line(map->format.type, map, level));
    int64_t index = min64(map->first, INT64_MAX - (int64_t)level) + (int64_t)level;
    return avoiding_nodata(map->format, map->kind == ON_GRID ? pdec_grid_value(&map->grid, index)
                                                             : log_grid_value(map, index));
}

static pdec_status unpack_list(pdec_context *context, const pdec_level_map *map, void **list) {
    const pdec_type type = map->format.type;
    TRY(pdec_unpack(context, map->packed, (size_t)map->length, sample_bytes(type), list));
    uint64_t sum = 0;
    for (size_t place = 0; place < map->length; place++) {
        sum += load(*list, place, sample_bytes(type));
        pdec_sample sample = pdec_grid_value(&map->grid, wrap(type, sum));
        store(*list, place, sample_bytes(type), avoiding_nodata(map->format, sample));
    }
    return PDEC_OK;
}

INLINE void add_rests(pdec_type type, const pdec_level_map *map, const void *levels,
                      const void *rests, size_t count, void *samples) {
    const pdec_grid grid = map->grid;
    const pdec_format format = {type, map->format.has_nodata, map->format.nodata};
    for (size_t place = 0; place < count; place++) {
        pdec_sample rough = line(type, map, load(levels, place, map->level_bytes));
        int64_t index = grid.is_exact ? rank_of(type, rough) : pdec_grid_index(&grid, rough);
        index = wrap(type, (uint64_t)index + load(rests, place, sample_bytes(type)));
        pdec_sample sample = grid.is_exact
                                 ? sample_of_rank(type, clamp64(index, grid.least, grid.greatest))
                                 : pdec_grid_value(&grid, index);
        store(samples, place, sample_bytes(type), avoiding_nodata(format, sample));
    }
}

static pdec_status refine(pdec_context *context, const pdec_level_map *map, const void *levels,
                          size_t count, void *samples) {
    void *rests;
    TRY(pdec_unpack(context, map->packed, count, sample_bytes(map->format.type), &rests));
    switch (map->format.type) {
    case PDEC_FLOAT32: add_rests(PDEC_FLOAT32, map, levels, rests, count, samples); break;
    case PDEC_FLOAT64: add_rests(PDEC_FLOAT64, map, levels, rests, count, samples); break;
    default: add_rests(map->format.type, map, levels, rests, count, samples);
    }
    pdec_free(context, rests);
    return PDEC_OK;
}

INLINE uint32_t greatest_of(const void *levels, size_t level_bytes, size_t count) {
    uint32_t greatest = 0;
    int16_t of_short = INT16_MIN; /* SSE2 has no other maximum than that of signed shorts */
    if (level_bytes <= 2) {
        for (size_t place = 0; place < count; place++) {
            int16_t level = (int16_t)((int32_t)load(levels, place, level_bytes) + INT16_MIN);
            of_short = level > of_short ? level : of_short;
        }
        return (uint32_t)(of_short - INT16_MIN);
    }
    for (size_t place = 0; place < count; place++) {
        uint32_t level = (uint32_t)load(levels, place, level_bytes);
        greatest = level > greatest ? level : greatest;
    }
    return greatest;
}

INLINE void look_up(const void *table, size_t bytes, const void *levels, size_t level_bytes,
                    size_t count, void *samples) {
    for (size_t place = 0; place < count; place++)
        store(samples, place, bytes, load(table, (size_t)load(levels, place, level_bytes), bytes));
}

INLINE pdec_status map_levels(pdec_context *context, const pdec_level_map *map, const void *levels,
                              size_t level_bytes, size_t count, void *samples) {
    const size_t bytes = sample_bytes(map->format.type);
    const size_t greatest = greatest_of(levels, level_bytes, count);
    const bool are_counts = map->kind == ON_GRID && map->grid.is_exact && bytes == 2 &&
                            !is_float(map->format.type) && !map->format.has_nodata;
    if (are_counts && (int64_t)greatest <= map->grid.greatest - map->first) {
        const uint16_t first = (uint16_t)map->first;
        for (size_t place = 0; place < count; place++)
            store(samples, place, 2, load(levels, place, level_bytes) + first);
        return PDEC_OK;
    }
    void *table;
    if (map->kind == IN_LIST) {
        if (greatest >= map->length || map->length > count) return unreadable(context);
        TRY(unpack_list(context, map, &table));
    } else if (greatest < count / 2) {
        table = pdec_allocate(context, greatest + 1, bytes);
        if (!table) return PDEC_NO_MEMORY;
        for (size_t level = 0; level <= greatest; level++)
            store(table, level, bytes, sample_of_level(map, level));
    } else {
        for (size_t place = 0; place < count; place++)
            store(samples, place, bytes, sample_of_level(map, load(levels, place, level_bytes)));
        return PDEC_OK;
    }
    switch (bytes) {
    case 1: look_up(table, 1, levels, level_bytes, count, samples); break;
    case 2: look_up(table, 2, levels, level_bytes, count, samples); break;
    case 4: look_up(table, 4, levels, level_bytes, count, samples); break;
    default: look_up(table, 8, levels, level_bytes, count, samples);
    }
    pdec_free(context, table);
    return PDEC_OK;
}

pdec_status pdec_map_levels(pdec_context *context, const pdec_level_map *map, const void *levels,
                            size_t count, void *samples) {
    if (map->kind == REFINED) return refine(context, map, levels, count, samples);
    switch (map->level_bytes) {
    case 1: return map_levels(context, map, levels, 1, count, samples);
    case 2: return map_levels(context, map, levels, 2, count, samples);
    default: return map_levels(context, map, levels, 4, count, samples);
    }
}

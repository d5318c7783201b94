/* "The learned coder", Features: what the network is told about a sample's surroundings. Nearly all
 * of it is measured by the size of the errors nearby, so that one network serves calm and busy
 * places, and any range of values.
 *
 * Samples, predictions and errors are in 1/64 of a sample here. */
#pragma once
#include <stdlib.h>

#include "entropy/bits.h"
#include "exact/neighbours.h"
#include "exact/tiles/lanes.h"
#include "exact/tiles/row.h"

enum { FRACTION_BITS = 6, ONE = 1 << FRACTION_BITS, HALF = ONE / 2 };

/* The specification's F[0..47]. "Earlier" is the plane before. */
enum {
    /* Measured by the expected error. */
    ERRORS = 0, /* of each neighbour */
    COLUMN_BIAS = ERRORS + NEIGHBOURS,
    FRACTION, /* of the prediction */
    FRACTION_SIZE,
    EXCESS_ERROR, /* of W and N, over the expected */
    OFFSET_W,
    OFFSET_N,
    OFFSET_NE,
    EARLIER_ERROR_W,
    EARLIER_ERROR_N,
    EARLIER_ERROR_E,
    EARLIER_ERROR_S,
    EARLIER_ERROR,
    /* Differences of samples, measured by that and by the steepness. */
    SLOPES, /* from the prediction to each neighbour */
    SLOPE_WWW = SLOPES + NEIGHBOURS,
    SLOPE_NNN,
    EARLIER_SLOPE_W,
    EARLIER_SLOPE_N,
    /* Not measured by anything. The logarithms are of ratios to the expected error. */
    CONSTANT,
    LOG_NEAR_ERROR,
    LOG_WIDE_ERROR,
    LOG_COLUMN_ERROR,
    LOG_STEEPNESS,
    ERROR_MAGNITUDE,
    BRIGHTNESS,
    LOG_EARLIER_ERROR,
    FEATURES,
    FEATURE_PARTS = FEATURES / LANES
};

/* Moving means down a column; in a first row, the size is carried along it. */
typedef struct column_means {
    int32_t size; /* of the error */
    int32_t bias; /* of the filter */
} column_means;

typedef struct error_history {
    /* What is remembered of each coded sample: of this row, with margins like the samples'. */
    int32_t *errors;
    int32_t *offsets;       /* to where its value probably lay before it was rounded */
    const int32_t *earlier; /* the errors of the same row in the plane before */
    column_means *columns;
    ptrdiff_t steps[NEIGHBOURS];
} error_history;

/* In a first row, they are the samples to the left, twice over. */
static void find_neighbours(error_history *history, const tile_row *row) {
    locate_neighbours(history->steps, row->stride);
    if (row->is_first)
        for (int index = 0; index < NEIGHBOURS; index++) history->steps[index] = -1 - index % REACH;
}

typedef struct neighbourhood {
    lanes inner, outer; /* the first eight neighbours; the others, in the lower half */
} neighbourhood;

INLINE neighbourhood neighbours_of(const int32_t *here, const error_history *history,
                                   const tile_row *row) {
#ifdef PDEC_AVX2
    if (LIKELY(!row->is_first)) { /* two rows of five, put in order */
        const lanes inner = _mm256_setr_epi32(0, 2, 1, 3, 0, 2, 0, 1),
                    outer = _mm256_setr_epi32(3, 4, 0, 4, 0, 0, 0, 0);
        lanes above = load_lanes(here - row->stride - 2),
              higher = load_lanes(here - 2 * row->stride - 2);
        lanes both =
            _mm256_blend_epi32(_mm256_permutevar8x32_epi32(above, inner),
                               _mm256_permutevar8x32_epi32(higher, inner), 1 << NN | 1 << NNW);
        both = _mm256_blend_epi32(both, all_lanes(here[-2]), 1 << WW);
        return (neighbourhood){_mm256_blend_epi32(both, all_lanes(here[-1]), 1 << W),
                               _mm256_blend_epi32(_mm256_permutevar8x32_epi32(higher, outer),
                                                  _mm256_permutevar8x32_epi32(above, outer),
                                                  1 << (NEE - LANES))};
    }
#else
    (void)row;
#endif
    int32_t values[2 * LANES] = {0};
    for (int index = 0; index < NEIGHBOURS; index++) values[index] = here[history->steps[index]];
    return (neighbourhood){load_lanes(values), load_lanes(values + LANES)};
}

INLINE lanes slopes_to(lanes samples, lanes offsets, int32_t prediction) {
    return add_lanes(add_lanes(raise_lanes(samples, FRACTION_BITS), all_lanes(-prediction)),
                     offsets);
}

/* `unit` becomes 128. */
INLINE void normalise(lanes *parts, int first, int end, int32_t unit) {
    int shift = max32(bit_length((uint32_t)unit) - 10, 0);
    int32_t limit = 16 * (unit >> shift), factor = (1 << 23) / (unit >> shift);
    for (int part = first / LANES; part < end / LANES; part++) {
        lanes limited = clamp_lanes(shift_lanes(parts[part], shift), -limit, limit);
        parts[part] = shift_lanes(scale_lanes(limited, factor), 16);
    }
}

INLINE int32_t log_ratio(int64_t size, int32_t log_unit) {
    return fine_log2((uint32_t)size + 4) - log_unit;
}

INLINE int64_t sum_of_sizes(const int32_t *values, int count) {
    int64_t sum = 0;
    UNROLLED for (int index = 0; index < count; index++) sum += abs(values[index]);
    return sum;
}

INLINE void describe_earlier_plane(const error_history *history, const tile_row *row, ptrdiff_t x,
                                   int32_t log_unit, int32_t *features) {
    const int32_t *errors = history->earlier + x;
    const int32_t *here = row->samples[1] + x;
    const ptrdiff_t west = history->steps[W], north = history->steps[N];
    features[EARLIER_ERROR_W] = errors[west];
    features[EARLIER_ERROR_N] = errors[north];
    features[EARLIER_ERROR_E] = errors[1];
    features[EARLIER_ERROR_S] = errors[row->stride];
    features[EARLIER_ERROR] = *errors;
    int64_t sizes = sum_of_sizes(features + EARLIER_ERROR_W, 4) + 2 * (int64_t)abs(*errors);
    features[LOG_EARLIER_ERROR] = log_ratio(sizes >> 3, log_unit);
    features[EARLIER_SLOPE_W] = ONE * (*here - here[west]);
    features[EARLIER_SLOPE_N] = ONE * (*here - here[north]);
}

/* Sets the features, and returns the unit: how large an error is to be expected. */
INLINE int32_t describe_sample(const error_history *history, const tile_row *row, ptrdiff_t x,
                               neighbourhood samples, int32_t prediction, lanes *parts) {
    const int32_t *here = row->samples[0] + x, *error = history->errors + x,
                  *offset = history->offsets + x;
    const neighbourhood errors = neighbours_of(error, history, row),
                        offsets = neighbours_of(offset, history, row);
    const column_means *column = history->columns + x;
    const ptrdiff_t west = history->steps[W], north = history->steps[N];
    int64_t nearby = 0, steep = 0, wide = 0;
    UNROLLED for (int index = 0; index < NEAR_NEIGHBOURS; index++) {
        ptrdiff_t step = history->steps[index];
        nearby += (uint32_t)abs(error[step]);
        steep += (uint32_t)abs(ONE * here[step] + offset[step] - prediction);
    }
    int64_t further = long_sum_of_lanes(size_of_lanes(join_halves(errors.outer, errors.inner)));
    UNROLLED for (int right = -3; right <= 4; right++) wide += column[right].size;
    int32_t unit = (int32_t)((4 * nearby + further + wide) >> 5) + 4;
    int32_t log_unit = fine_log2((uint32_t)unit);

    int32_t features[FEATURES] = {0}; /* but for those of each neighbour */
    features[COLUMN_BIAS] = 2 * column->bias;
    features[FRACTION] = (prediction & (ONE - 1)) - HALF;
    features[FRACTION_SIZE] = 2 * abs(features[FRACTION]);
    features[EXCESS_ERROR] = (abs(error[west]) >> 1) + (abs(error[north]) >> 1) - unit;
    features[OFFSET_W] = 2 * offset[west];
    features[OFFSET_N] = 2 * offset[north];
    features[OFFSET_NE] = 2 * offset[history->steps[NE]];
    features[SLOPE_WWW] = ONE * here[3 * west] - prediction;
    features[SLOPE_NNN] = ONE * here[3 * north] - prediction;
    if (row->references) describe_earlier_plane(history, row, x, log_unit, features);

    features[CONSTANT] = 256;
    features[LOG_NEAR_ERROR] = log_ratio(nearby >> 2, log_unit);
    features[LOG_WIDE_ERROR] = log_ratio(wide >> 3, log_unit);
    features[LOG_COLUMN_ERROR] = log_ratio(column->size, log_unit);
    features[LOG_STEEPNESS] = log_ratio(steep >> 2, log_unit) >> 1;
    features[ERROR_MAGNITUDE] = (min32(log_unit, 2560) - 1536) >> 1;
    features[BRIGHTNESS] = (int32_t)(8 * (int64_t)prediction / (row->top + 1)) - 256;

    UNROLLED for (int part = 0; part < FEATURE_PARTS; part++) parts[part] =
        collect_lanes(features + part * LANES);
    lanes *of_errors = parts + ERRORS / LANES, *of_slopes = parts + SLOPES / LANES;
    of_errors[0] = errors.inner;
    of_errors[1] = join_halves(errors.outer, of_errors[1]);
    of_slopes[0] = slopes_to(samples.inner, offsets.inner, prediction);
    of_slopes[1] = join_halves(slopes_to(samples.outer, offsets.outer, prediction), of_slopes[1]);
    normalise(parts, ERRORS, SLOPES, unit);
    normalise(parts, SLOPES, CONSTANT, (int32_t)min64(unit + (steep >> 1), 1 << 30));
    return unit;
}

/* `miss` is the error of the filter alone. */
INLINE void remember_sample(error_history *history, const tile_row *row, ptrdiff_t x, int32_t error,
                            int32_t offset, int32_t miss, int32_t unit) {
    column_means *column = history->columns + x;
    int32_t limit = 2 * min32(unit, 1 << 27), size = (column - row->is_first)->size;
    history->errors[x] = error;
    history->offsets[x] = offset;
    column->size = size + ((abs(error) - size) >> 3);
    column->bias += (clamp32(miss, -limit, limit) - column->bias + 16) >> 5;
}

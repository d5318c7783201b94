/* "The learned coder", Features: what the network is told about a sample's surroundings. Nearly all
 * of it is measured by the size of the errors nearby, so that one network serves calm and busy
 * places, and any range of values.
 *
 * Samples, predictions and errors are in 1/64 of a sample here. */
#pragma once
#include <stdlib.h>

#include "entropy/bits.h"
#include "exact/neighbours.h"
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
    FEATURES
};

/* What is remembered of a coded sample. */
typedef struct sample_record {
    int32_t error;
    int32_t offset; /* from the sample to where its value probably lay before it was rounded */
} sample_record;

/* Moving means down a column; in a first row, the size is carried along it. */
typedef struct column_means {
    int32_t size; /* of the error */
    int32_t bias; /* of the filter */
} column_means;

typedef struct error_history {
    sample_record *records;       /* of this row, with margins like the samples' */
    const sample_record *earlier; /* of the same row in the plane before */
    column_means *columns;
    ptrdiff_t steps[NEIGHBOURS];
} error_history;

/* In a first row, they are the samples to the left, twice over. */
static void find_neighbours(error_history *history, const tile_row *row) {
    locate_neighbours(history->steps, row->stride);
    if (row->is_first)
        for (int index = 0; index < NEIGHBOURS; index++) history->steps[index] = -1 - index % REACH;
}

/* `unit` becomes 128. */
INLINE void normalise(int32_t *values, int count, int32_t unit) {
    int shift = max32(bit_length((uint32_t)unit) - 10, 0);
    int32_t limit = 16 * (unit >> shift), factor = (1 << 23) / (unit >> shift);
    for (int index = 0; index < count; index++)
        values[index] = clamp32(values[index] >> shift, -limit, limit) * factor >> 16;
}

INLINE int32_t log_ratio(int64_t size, int32_t log_unit) {
    return fine_log2((uint32_t)size + 4) - log_unit;
}

INLINE int64_t sum_of_sizes(const int32_t *values, int count) {
    int64_t sum = 0;
    for (int index = 0; index < count; index++) sum += abs(values[index]);
    return sum;
}

INLINE void describe_earlier_plane(const error_history *history, const tile_row *row, ptrdiff_t x,
                                   int32_t log_unit, int32_t *features) {
    if (row->references == 0) {
        for (int index = EARLIER_ERROR_W; index <= EARLIER_ERROR; index++) features[index] = 0;
        features[EARLIER_SLOPE_W] = features[EARLIER_SLOPE_N] = features[LOG_EARLIER_ERROR] = 0;
        return;
    }
    const sample_record *record = history->earlier + x;
    const int32_t *here = row->samples[1] + x;
    const ptrdiff_t west = history->steps[W], north = history->steps[N];
    features[EARLIER_ERROR_W] = record[west].error;
    features[EARLIER_ERROR_N] = record[north].error;
    features[EARLIER_ERROR_E] = record[1].error;
    features[EARLIER_ERROR_S] = record[row->stride].error;
    features[EARLIER_ERROR] = record->error;
    int64_t sizes = sum_of_sizes(features + EARLIER_ERROR_W, 4) + 2 * (int64_t)abs(record->error);
    features[LOG_EARLIER_ERROR] = log_ratio(sizes >> 3, log_unit);
    features[EARLIER_SLOPE_W] = ONE * (*here - here[west]);
    features[EARLIER_SLOPE_N] = ONE * (*here - here[north]);
}

/* Sets the features, and returns the unit: how large an error is to be expected. */
INLINE int32_t describe_sample(const error_history *history, const tile_row *row, ptrdiff_t x,
                               int32_t prediction, int32_t *features) {
    const int32_t *here = row->samples[0] + x;
    const sample_record *record = history->records + x;
    const column_means *column = history->columns + x;
    const ptrdiff_t west = history->steps[W], north = history->steps[N];
    int32_t *errors = features + ERRORS;
    for (int index = 0; index < NEIGHBOURS; index++) {
        ptrdiff_t step = history->steps[index];
        errors[index] = record[step].error;
        features[SLOPES + index] = ONE * here[step] + record[step].offset - prediction;
    }
    int64_t nearby = sum_of_sizes(errors, NEAR_NEIGHBOURS), wide = 0;
    int64_t further = sum_of_sizes(errors + NEAR_NEIGHBOURS, NEIGHBOURS - NEAR_NEIGHBOURS);
    int64_t steep = sum_of_sizes(features + SLOPES, NEAR_NEIGHBOURS);
    for (int right = -3; right <= 4; right++) wide += column[right].size;
    int32_t unit = (int32_t)((4 * nearby + further + wide) >> 5) + 4;
    int32_t log_unit = fine_log2((uint32_t)unit);

    features[COLUMN_BIAS] = 2 * column->bias;
    features[FRACTION] = (prediction & (ONE - 1)) - HALF;
    features[FRACTION_SIZE] = 2 * abs(features[FRACTION]);
    features[EXCESS_ERROR] = (abs(errors[W]) >> 1) + (abs(errors[N]) >> 1) - unit;
    features[OFFSET_W] = 2 * record[west].offset;
    features[OFFSET_N] = 2 * record[north].offset;
    features[OFFSET_NE] = 2 * record[history->steps[NE]].offset;
    features[SLOPE_WWW] = ONE * here[3 * west] - prediction;
    features[SLOPE_NNN] = ONE * here[3 * north] - prediction;
    describe_earlier_plane(history, row, x, log_unit, features);
    normalise(errors, SLOPES - ERRORS, unit);
    normalise(features + SLOPES, CONSTANT - SLOPES, (int32_t)min64(unit + (steep >> 1), 1 << 30));

    features[CONSTANT] = 256;
    features[LOG_NEAR_ERROR] = log_ratio(nearby >> 2, log_unit);
    features[LOG_WIDE_ERROR] = log_ratio(wide >> 3, log_unit);
    features[LOG_COLUMN_ERROR] = log_ratio(column->size, log_unit);
    features[LOG_STEEPNESS] = log_ratio(steep >> 2, log_unit) >> 1;
    features[ERROR_MAGNITUDE] = (min32(log_unit, 2560) - 1536) >> 1;
    features[BRIGHTNESS] = (int32_t)(8 * (int64_t)prediction / (row->top + 1)) - 256;
    return unit;
}

/* `miss` is the error of the filter alone. */
INLINE void remember_sample(error_history *history, const tile_row *row, ptrdiff_t x,
                            sample_record record, int32_t miss, int32_t unit) {
    column_means *column = history->columns + x;
    int32_t limit = 2 * min32(unit, 1 << 27), size = (column - row->is_first)->size;
    history->records[x] = record;
    column->size = size + ((abs(record.error) - size) >> 3);
    column->bias += (clamp32(miss, -limit, limit) - column->bias + 16) >> 5;
}

#include "array/shrink.h"

#include "common/model.h"

typedef struct square {
    int32_t top, left, side;
} square;

/* Of integers it sums the halves of the ranks apart, so that nothing overflows. */
typedef struct weighted_sum {
    int64_t weight, high;
    uint64_t low;
    double number;
} weighted_sum;

INLINE int64_t rounded_mean(weighted_sum sum) {
    int64_t high = sum.high / sum.weight - (sum.high % sum.weight < 0);
    uint64_t rest = ((uint64_t)(sum.high - high * sum.weight) << 32) + sum.low;
    uint64_t low = (rest + (uint64_t)sum.weight / 2) / (uint64_t)sum.weight;
    return (int64_t)(((uint64_t)high << 32) + low);
}

INLINE pdec_sample mean_of(pdec_format format, const pdec_plane *plane, square of, size_t channel) {
    const pdec_type type = format.type;
    const size_t bytes = sample_bytes(type), channels = (size_t)plane->channels;
    const double share = 1.0 / (of.side * of.side); /* of a float, so that the sum stays finite */
    weighted_sum sum = {0};
    bool all_missing = true;
    for (int32_t row = of.top; row < min32(of.top + of.side, plane->height); row++) {
        for (int32_t column = of.left; column < min32(of.left + of.side, plane->width); column++) {
            size_t pixel = (size_t)row * (size_t)plane->width + (size_t)column;
            pdec_sample sample = load(plane->samples, pixel * channels + channel, bytes);
            if (is_missing(format, sample)) continue;
            int64_t weight = plane->alpha ? (int64_t)load(plane->alpha, pixel, bytes) : 1;
            all_missing = false;
            sum.weight += weight;
            if (is_float(type)) {
                sum.number += number_of(type, sample) * share;
            } else {
                sum.high += weight * (rank_of(type, sample) >> 32);
                sum.low += (uint64_t)weight * (uint32_t)rank_of(type, sample);
            }
        }
    }
    const size_t first = (size_t)of.top * (size_t)plane->width + (size_t)of.left;
    pdec_sample mean = load(plane->samples, first * channels + channel, bytes);
    if (all_missing) return mean;
    if (is_float(type))
        mean = nearest_sample(type, sum.number / ((double)sum.weight * share));
    else if (sum.weight)
        mean = sample_of_rank(type, rounded_mean(sum));
    return avoiding_nodata(format, mean);
}

INLINE void shrink(pdec_type type, const pdec_plane *plane, int32_t side, void *reduced) {
    const pdec_format format = {type, plane->format.has_nodata, plane->format.nodata};
    size_t next = 0;
    for (int32_t top = 0; top < plane->height; top += side)
        for (int32_t left = 0; left < plane->width; left += side)
            for (size_t channel = 0; channel < (size_t)plane->channels; channel++)
                store(reduced, next++, sample_bytes(type),
                      mean_of(format, plane, (square){top, left, side}, channel));
}

void pdec_shrink(const pdec_plane *plane, int32_t halvings, void *reduced) {
    if (plane->format.type == PDEC_UINT8)
        shrink(PDEC_UINT8, plane, 1 << halvings, reduced);
    else
        shrink(plane->format.type, plane, 1 << halvings, reduced);
}

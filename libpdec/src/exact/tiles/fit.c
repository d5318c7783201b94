/* Fits a tile's filters by reweighted least squares, on some of its samples. Only writers do, so it
 * may use floating point. Every build adds in the same order, and so finds the same weights. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "array/samples.h"
#include "exact/streams.h"
#include "exact/tiles/taps.h"

#ifdef PDEC_WITH_WRITERS
enum {
    MAX_WEIGHT = 31,
    TAP_COST = 12,   /* of its weight in the stream, in half nats */
    CHANCE_GAIN = 4, /* what a useless tap can seem to save, likewise */
    TOO_FEW = 32,    /* samples, for a filter to pay */
    MANY = 3000,     /* samples measured, for far taps to pay */
    QUICK_TAPS = 12, /* the most for each channel, unless thorough */
    NEAR_TAPS = 5,   /* squared distances */
    MIDDLE_TAPS = 16,
    FAR_TAPS = 72,
    BATCH = 8, /* samples whose products are added together */
    LANES = 4,
    TERMS = (TAPS + LANES) / LANES * LANES
};
/* Below this mean root, errors are mostly those of rounding a smooth field: far taps average them.
 */
#define ROUNDING 0.58

typedef struct filter_fit {
    double moments[TERMS][TERMS];
    double values[BATCH][TERMS], trust[BATCH];
    double weights[TERMS];
    const exact_block *block;
    filter_tap taps[TAPS];
    int offered[TAPS]; /* the taps that the filter at hand may choose from */
    int count;         /* of those; the sample itself has this index among the values */
    int reach;
    ptrdiff_t steps[TAPS], west_steps[TAPS]; /* from a sample to each, and to the W of its plane */
    int level_index;
    int32_t level;  /* the samples' mean, the best guess for pure noise */
    double typical; /* the mean root of the error */
    /* The filter serves `size` samples: those of `rows` rows from `first_row`, in some planes. */
    int32_t first_plane, first_row, rows, size;
} filter_fit;

INLINE ptrdiff_t start_of_plane(const exact_block *block, int32_t plane) {
    if (block->channels == 1) return plane * block->frame_step + block->channel_starts[0];
    return plane / MAX_CHANNELS * block->frame_step + block->channel_starts[plane % MAX_CHANNELS];
}

INLINE int32_t sample_at(const exact_block *block, int32_t plane, int32_t y, int32_t x) {
    const char *start = (const char *)block->samples;
    ptrdiff_t place = start_of_plane(block, plane) + y * block->row_step + x * block->pixel_step;
    return (int32_t)load(start + place * block->sample_bytes, 0, (size_t)block->sample_bytes);
}

/* Or what the tile's margin holds in its place. */
INLINE int32_t sample_near(const exact_block *block, int32_t plane, int32_t y, int32_t x) {
    y = clamp32(y, 0, block->rows - 1);
    if (x >= 0) return sample_at(block, plane, y, min32(x, block->width - 1));
    return y ? sample_at(block, plane, y - 1, 0) : plane ? sample_at(block, plane - 1, 0, 0) : 0;
}

/* Adds those at these squared distances, where earlier planes count as further away. */
static void offer_taps(filter_fit *fit, int number, int beyond, int within) {
    const exact_block *block = fit->block;
    for (int index = 0; index < TAPS; index++) {
        const filter_tap tap = fit->taps[index];
        int distance = (tap.down * tap.down + tap.right * tap.right) * (1 + tap.back);
        if (!is_usable(&tap, number) || distance <= beyond || distance > within) continue;
        ptrdiff_t plane_step = start_of_plane(block, fit->first_plane - tap.back) -
                               start_of_plane(block, fit->first_plane);
        fit->steps[fit->count] =
            plane_step + tap.down * block->row_step + tap.right * block->pixel_step;
        fit->west_steps[fit->count] = plane_step - block->pixel_step;
        fit->reach = max32(fit->reach, max32(abs(tap.down), abs(tap.right)));
        if (index == LEVEL_TAP) fit->level_index = fit->count;
        fit->offered[fit->count++] = index;
    }
}

INLINE void gather_inside(const filter_fit *fit, const char *here, ptrdiff_t bytes,
                          int32_t *terms) {
    for (int index = 0, count = fit->count; index < count; index++)
        terms[index] = (int32_t)(load(here + fit->steps[index] * bytes, 0, (size_t)bytes) -
                                 load(here + fit->west_steps[index] * bytes, 0, (size_t)bytes));
}

/* Sets the values. Returns the taps' mean size, or 0 if the sample teaches nothing. */
static double gather(const filter_fit *fit, int32_t place, double *values) {
    const exact_block *block = fit->block;
    const int32_t x = place % block->width, row = place / block->width, count = fit->count;
    const int32_t y = fit->first_row + row % fit->rows;
    const int32_t plane = fit->first_plane + row / fit->rows * block->channels;
    if (block->holes && block->holes[plane / block->channels * block->holes_frame_step +
                                     y * block->holes_row_step + x])
        return 0;
    int32_t terms[TERMS], west[1 + REFERENCES] = {0};
    for (int back = 0; back <= min32(plane, REFERENCES); back++)
        west[back] = sample_near(block, plane - back, y, x - 1);
    if (min32(x, y) >= fit->reach && x + fit->reach < block->width && y + 2 < block->rows) {
        const char *here =
            (const char *)block->samples +
            (start_of_plane(block, plane) + y * block->row_step + x * block->pixel_step) *
                block->sample_bytes;
        switch (block->sample_bytes) {
        case 1: gather_inside(fit, here, 1, terms); break;
        case 2: gather_inside(fit, here, 2, terms); break;
        default: gather_inside(fit, here, 4, terms);
        }
    } else {
        for (int index = 0; index < count; index++) {
            const filter_tap *tap = &fit->taps[fit->offered[index]];
            terms[index] = sample_near(block, plane - tap->back, y + tap->down, x + tap->right) -
                           west[tap->back];
        }
    }
    uint32_t total = 0;
    terms[fit->level_index] = 0;
    for (int index = 0; index < count; index++) {
        total += (uint32_t)abs(terms[index]); /* NOLINT(*CallAndMessage): all are gathered */
        values[index] = terms[index];
    }
    values[fit->level_index] = fit->level - west[0];
    values[count] = sample_at(block, plane, y, x) - west[0];
    return (double)total / count;
}

INLINE double error_of(const filter_fit *fit, const double *values) {
    double sums[LANES] = {0};
    for (int first = 0; first < fit->count; first += LANES)
        for (int lane = 0; lane < LANES; lane++)
            sums[lane] += fit->weights[first + lane] * values[first + lane];
    return fabs(values[fit->count] - ((sums[0] + sums[1]) + (sums[2] + sums[3])));
}

/* To the moments up to the diagonal. */
static void add_batch(filter_fit *fit) {
    for (int one = 0; one <= fit->count; one++) {
        double weighted[BATCH];
        for (int turn = 0; turn < BATCH; turn++)
            weighted[turn] = fit->trust[turn] * fit->values[turn][one];
        for (int other = 0; other < ((one + LANES) & -LANES); other++) {
            double sum = fit->moments[one][other];
            for (int turn = 0; turn < BATCH; turn++)
                sum += weighted[turn] * fit->values[turn][other];
            fit->moments[one][other] = sum;
        }
    }
    memset(fit->trust, 0, sizeof fit->trust);
}

/* Sums the moments of `taken` samples, and returns how many of them were of use. Large errors cost
 * few bits for their size, so a sample counts less where it is steep, and, once there are weights,
 * where they miss it. */
static int32_t measure(filter_fit *fit, int32_t taken, bool has_weights) {
    const double spacing = (double)fit->size / taken;
    int32_t useful = 0;
    for (int one = 0; one <= fit->count; one++)
        memset(fit->moments[one], 0, (size_t)((one + LANES) & -LANES) * sizeof(double));
    for (int32_t draw = 0; draw < taken; draw++) {
        double *values = fit->values[useful % BATCH];
        double jitter = draw % 1021 * 772 % 1021 * (spacing - 1) * (1.0 / 1021);
        double steep = gather(fit, (int32_t)(draw * spacing + jitter), values);
        if (steep == 0) continue;
        double error = error_of(fit, values), doubt = (1 + steep) * (1 + steep);
        fit->typical += (sqrt(error) - fit->typical) * (1.0 / (useful + 1));
        if (has_weights) doubt = sqrt(1 + steep) * (2 * fit->typical * fit->typical + 0.05 + error);
        fit->trust[useful++ % BATCH] = 1 / doubt;
        if (useful % BATCH == 0) add_batch(fit);
    }
    add_batch(fit);
    for (int one = 0; one <= fit->count; one++)
        for (int other = 0; other < one; other++)
            fit->moments[other][one] = fit->moments[one][other];
    return useful;
}

/* Backwards, so that each weight makes up for the rounding of those before. */
static void substitute(filter_fit *fit, const int *order, int chosen, double step) {
    step = ldexp(1, (int)clamp64((int64_t)ilogb(step) + WEIGHT_BITS, 0, MAX_WEIGHT_SHIFT) -
                        WEIGHT_BITS);
    memset(fit->weights, 0, sizeof fit->weights);
    while (chosen--) {
        const double *moments = fit->moments[order[chosen]];
        double rest = moments[fit->count];
        for (int other = 0; other < fit->count; other++)
            rest -= moments[other] * fit->weights[other];
        double weight = fmin(fmax(rest / moments[order[chosen]], -MAX_WEIGHT), MAX_WEIGHT);
        fit->weights[order[chosen]] = step * rounded(weight / step);
    }
}

/* Gaussian elimination that takes the most helpful tap next, while one pays its way. */
static void solve(filter_fit *fit, int most_taps, double measured, double served) {
    double (*moments)[TERMS] = fit->moments;
    const int last = fit->count;
    const double tiny = 1e-13 * moments[last][last] + 1e-30;
    const double price = TAP_COST / (served + 1) + CHANCE_GAIN / (measured + 1);
    double largest = tiny;
    int order[TAPS], chosen = 0;
    bool is_taken[TERMS] = {false};
    for (int one = 0; one <= last; one++) moments[one][one] += tiny;
    while (chosen < most_taps) {
        int best = -1;
        double gain = price * fabs(moments[last][last]) + tiny;
        for (int one = 0; one < last; one++) {
            double pivot = moments[one][one], shared = moments[one][last] * moments[one][last];
            if (is_taken[one] || pivot <= 4 * tiny || !(shared > gain * pivot)) continue;
            best = one;
            gain = shared / pivot;
        }
        if (best < 0) break;
        order[chosen++] = best;
        is_taken[best] = true;
        largest = fmax(largest, moments[best][best]);
        for (int one = 0; one <= last; one++) {
            if (is_taken[one]) continue;
            double factor = moments[one][best] / moments[best][best];
            for (int other = 0; other <= last; other++)
                moments[one][other] -= factor * moments[best][other];
        }
    }
    /* Rounding a weight to this step costs about the bit that a finer one would take. */
    substitute(fit, order, chosen,
               sqrt(24 * fmax(moments[last][last], tiny) / largest / (served + 1)));
}

static int32_t mean_level(const exact_block *block, int32_t first_plane) {
    int64_t sum = 0, count = 0;
    for (int32_t plane = first_plane; plane < block->frames * block->channels;
         plane += block->channels)
        for (int32_t y = 0; y < block->rows; y += block->rows / 8 + 1)
            for (int32_t x = 0; x < block->width; x += block->width / 64 + 1, count++)
                sum += sample_at(block, plane, y, x);
    return (int32_t)(sum / max64(count, 1));
}

static void fit_filter(filter_fit *fit, int32_t plane, bool first_row, bool thorough,
                       int32_t *all_weights) {
    const exact_block *block = fit->block;
    const int32_t planes = block->frames * block->channels;
    const int number = filter_number(plane, block->channels, first_row);
    const bool is_colour = block->channels > 1; /* and so worth more taps */
    int32_t *weights = all_weights + number * (TAPS + 1);
    fit->first_plane = plane;
    fit->first_row = !first_row;
    fit->rows = first_row ? 1 : block->rows - 1;
    fit->size = fit->rows * block->width;
    if (plane >= REFERENCES) fit->size *= (planes - plane - 1) / block->channels + 1;
    if (fit->size < TOO_FEW) return;
    weights[TAPS] = fit->level = mean_level(block, plane);
    fit->count = fit->reach = 0;
    memset(fit->weights, 0, sizeof fit->weights);
    offer_taps(fit, number, -1, thorough || is_colour ? MIDDLE_TAPS : NEAR_TAPS);

    const int32_t samples = planes * block->rows * block->width;
    const int64_t least = thorough ? 3000 : min32(samples / 20, 600);
    int32_t share = fit->size / (thorough    ? 20
                                 : is_colour ? 80
                                             : 250) +
                    (int32_t)(least * fit->size / samples);
    share = min32(max32(share, thorough ? 256 : first_row ? 48 : 128), fit->size);
    for (int round = 0, last = 1 + thorough; round <= last; round++) {
        int32_t taken = round == last
                            ? share
                            : max32(share / 6, min32(share, thorough || is_colour ? 512 : 64));
        if (thorough && round == last && taken > MANY && fit->typical < ROUNDING)
            offer_taps(fit, number, MIDDLE_TAPS, FAR_TAPS);
        double useful = measure(fit, taken, round > 0);
        solve(fit, thorough ? TAPS : QUICK_TAPS * block->channels, useful,
              useful * fit->size / taken);
    }
    for (int index = 0; index < fit->count; index++)
        weights[fit->offered[index]] = (int32_t)ldexp(fit->weights[index], WEIGHT_BITS);
}

pdec_status BUILD_OF(pdec_fit_filters)(pdec_context *context, const exact_block *block,
                                       bool thorough, int32_t *weights) {
    filter_fit *fit = pdec_allocate(context, 1, sizeof *fit);
    if (!fit) return PDEC_NO_MEMORY;
    memset(fit->values, 0, sizeof fit->values);
    memset(fit->trust, 0, sizeof fit->trust);
    fit->typical = 0;
    fit->block = block;
    list_taps(fit->taps);
    const int32_t planes = min32(block->frames * block->channels, REFERENCES + block->channels);
    for (int32_t plane = 0; plane < planes; plane++) {
        fit_filter(fit, plane, false, thorough, weights);
        fit_filter(fit, plane, true, thorough, weights);
    }
    return PDEC_OK;
}
#endif

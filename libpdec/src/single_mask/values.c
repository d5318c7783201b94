/* "Value stream". Points crowd along edges, where a value resembles one side or the other, and not
 * their mean. So a value is coded by halving its range, and five models' log-odds for the upper
 * half are mixed: a bump around the neighbours' mean, a narrow and a wide bump around each
 * neighbour, and two learned histograms. */
#include <stdlib.h>
#include <string.h>

#include "entropy/logits.h"
#include "single_mask/streams.h"

enum { REACH = 32, INDEX_BITS = 16, HISTOGRAM_NODES = 512, NO_INDEX = -1 };

enum { AROUND_MEAN, NARROW_BUMPS, WIDE_BUMPS, DISTRIBUTIONS };
enum { BY_CROWD, BY_MEAN, HISTOGRAMS };
enum { INPUTS = DISTRIBUTIONS + HISTOGRAMS, CROWDS = 13, MEANS = 8 };

typedef struct coded_point {
    int32_t y, index;
    int32_t before; /* the previous channel's index at the pixel, or NO_INDEX */
    int32_t miss;   /* |index - mean| */
    uint32_t patch;
} coded_point;

typedef struct weighted_neighbour {
    int32_t value, miss;
    int64_t close, wide; /* its two weights */
} weighted_neighbour;

typedef struct neighbourhood {
    weighted_neighbour neighbours[2 * REACH + 1];
    int count;
    int32_t mean;
    int32_t doubt; /* 16 times the miss to be expected */
} neighbourhood;

/* A histogram counts the first 8 bits of the indices, in a heap-ordered tree. */
typedef struct value_model {
    int32_t weights[INDEX_BITS][INPUTS]; /* in 1/65536 */
    int32_t histograms[CROWDS + MEANS][HISTOGRAM_NODES];
    coded_point columns[]; /* the newest point of each, between margins */
} value_model;

/* Step 1. A point weighs more the nearer it is, the more the mask around it looks the same, and the
 * more alike the two were in the previous channel. */
static void find_neighbours(neighbourhood *around, const coded_point *column, coded_point point,
                            int32_t top) {
    int32_t nearest = 2 * REACH * REACH, count = 0;
    for (int turn = 0; turn <= 2 * REACH; turn++) {
        int32_t dx = turn % 2 ? -(turn + 1) / 2 : turn / 2;
        if (dx * dx > 4 * nearest + 64) break;
        coded_point other = column[dx];
        int32_t dy = point.y - other.y;
        if (dy > REACH) continue;
        int32_t distance = dx * dx + dy * dy;
        nearest = min32(nearest, distance);
        bool compared = point.before != NO_INDEX && other.before != NO_INDEX;
        int32_t rise = compared ? point.before - other.before : 0;
        int64_t apart = compared ? abs(rise) + 2 : 128;
        int64_t likeness = (int64_t)1 << (44 - 3 * count_ones(point.patch ^ other.patch) / 4);
        int64_t weight = likeness / (distance * apart);
        around->neighbours[count++] = (weighted_neighbour){
            clamp32(other.index + rise, 0, top), other.miss, weight / distance + 1, weight + 1};
    }
    if (count == 0) around->neighbours[count++] = (weighted_neighbour){top / 2, top / 4, 1, 1};
    around->count = count;
}

/* Scales each kind of weight to sum to at most 1024, and takes the means. */
static void weigh_neighbours(neighbourhood *around) {
    weighted_neighbour *first = around->neighbours, *end = first + around->count;
    int64_t all_close = 0, all_wide = 0, total = 0, weighted = 0, doubt = 0;
    for (weighted_neighbour *each = first; each < end; each++) {
        all_close += each->close;
        all_wide += each->wide;
    }
    for (weighted_neighbour *each = first; each < end; each++) {
        each->close = 1024 * each->close / all_close;
        each->wide = 1024 * each->wide / all_wide;
        total += each->close;
        weighted += each->close * each->value;
    }
    around->mean = (int32_t)((weighted + total / 2) / total);
    for (weighted_neighbour *each = first; each < end; each++)
        doubt += each->close * (abs(each->value - around->mean) + each->miss);
    around->doubt = (int32_t)(16 * doubt / total);
}

/* A heavy-tailed distribution function, taken half a level below `above_centre`. */
INLINE int64_t bump(int32_t above_centre, int32_t width) {
    int32_t t = 16 * above_centre - 8;
    return (int64_t)t * (1 << 30) / (abs(t) + width + 4);
}

/* Step 2. */
static void find_masses_below(int64_t *masses, const neighbourhood *around, int32_t index) {
    int64_t narrow = 0, wide = 0;
    for (int number = 0; number < around->count; number++) {
        const weighted_neighbour *each = &around->neighbours[number];
        if (each->close) narrow += each->close * bump(index - each->value, around->doubt / 16);
        if (each->wide) wide += each->wide * bump(index - each->value, around->doubt / 4);
    }
    masses[AROUND_MEAN] = bump(index - around->mean, around->doubt / 2);
    masses[NARROW_BUMPS] = narrow;
    masses[WIDE_BUMPS] = wide;
}

static bool code_half(range_coder *coder, int32_t *weights, const int32_t *logits, bool bit) {
    int64_t logit = 0;
    for (int input = 0; input < INPUTS; input++) logit += (int64_t)weights[input] * logits[input];
    int32_t probability = probability_of(logit / 65536);
    bit = code_bit(coder, (uint32_t)probability, bit);
    for (int input = 0; input < INPUTS; input++) {
        int32_t change = (65536 * bit - probability) * logits[input] / 24576;
        weights[input] = clamp32(weights[input] + change, -(1 << 20), 1 << 20);
    }
    return bit;
}

static void count_branch(int32_t *histogram, int node) {
    if (++histogram[node] < 1024) return;
    histogram[node] = 512;
    histogram[node ^ 1] = (histogram[node ^ 1] + 1) / 2;
}

/* Steps 3 and 4: bit by bit from the highest. */
static int32_t code_index(range_coder *coder, value_model *model, const neighbourhood *around,
                          coded_point point, int32_t top) {
    int32_t *histograms[HISTOGRAMS] = {
        [BY_CROWD] = model->histograms[count_ones(point.patch) / 2],
        [BY_MEAN] = model->histograms[CROWDS + MEANS * around->mean / (top + 1)]};
    int64_t at_low[DISTRIBUTIONS], at_middle[DISTRIBUTIONS], at_high[DISTRIBUTIONS];
    find_masses_below(at_low, around, 0);
    find_masses_below(at_high, around, top + 1);
    int32_t low = 0;
    for (int place = INDEX_BITS - 1, node = 1; place >= 0; place--) {
        int32_t middle = low + (1 << place), logits[INPUTS] = {0}, zero = 2 * node;
        if (middle > top) continue;
        find_masses_below(at_middle, around, middle);
        for (int input = 0; input < DISTRIBUTIONS; input++)
            logits[input] = logit_of((uint64_t)(at_high[input] - at_middle[input] + 1),
                                     (uint64_t)(at_middle[input] - at_low[input] + 1));
        bool is_counted = zero < HISTOGRAM_NODES;
        for (int which = 0; is_counted && which < HISTOGRAMS; which++)
            logits[DISTRIBUTIONS + which] =
                logit_of((uint64_t)histograms[which][zero + 1], (uint64_t)histograms[which][zero]);

        bool bit = code_half(coder, model->weights[place], logits, point.index >= middle);
        if (is_counted) {
            node = zero + bit;
            for (int which = 0; which < HISTOGRAMS; which++) count_branch(histograms[which], node);
        }
        if (bit) low = middle;
        memcpy(bit ? at_low : at_high, at_middle, sizeof at_middle);
    }
    return low;
}

static void reset_value_model(value_model *model, ptrdiff_t columns) {
    for (int place = 0; place < INDEX_BITS; place++)
        for (int input = 0; input < INPUTS; input++) model->weights[place][input] = 16384;
    for (int number = 0; number < CROWDS + MEANS; number++)
        for (int node = 0; node < HISTOGRAM_NODES; node++) model->histograms[number][node] = 2;
    for (ptrdiff_t x = 0; x < columns; x++) model->columns[x] = (coded_point){.y = -REACH - 1};
}

static pdec_status code_channel(pdec_context *context, range_coder *coder, value_model *model,
                                const mask_points *points, int channel) {
    const uint8_t *mask = mask_of(points, channel);
    const uint8_t *mask_before = channel ? mask_of(points, channel - 1) : NULL;
    const uint16_t *index_before = channel ? points->indices[channel - 1] : NULL;
    uint16_t *index = points->indices[channel];
    const ptrdiff_t width = points->width;
    for (int32_t y = 0; y < points->height && !has_overrun(coder); y++) {
        TRY(poll_before_row(context, y, width));
        for (ptrdiff_t x = 0; x < width; x++) {
            int32_t before = channel && mask_before[y * width + x] ? *index_before++ : NO_INDEX;
            if (!mask[y * width + x]) continue;
            coded_point point = {y, *index, before, .patch = patch_at(points, mask, y, x)};
            coded_point *column = &model->columns[REACH + x];
            neighbourhood around;
            find_neighbours(&around, column, point, points->top);
            weigh_neighbours(&around);
            point.index = code_index(coder, model, &around, point, points->top);
            point.miss = abs(point.index - around.mean);
            *column = point;
            *index++ = (uint16_t)point.index;
        }
    }
    return PDEC_OK;
}

pdec_status pdec_code_values(pdec_context *context, range_coder *coder, const mask_points *points) {
    if (points->top == 0) return PDEC_OK;
    ptrdiff_t columns = points->width + 2 * (ptrdiff_t)REACH;
    value_model *model =
        pdec_allocate(context, 1, sizeof *model + (size_t)columns * sizeof(coded_point));
    if (!model) return PDEC_NO_MEMORY;
    for (int channel = 0; channel < points->channels; channel++) {
        reset_value_model(model, columns);
        TRY(code_channel(context, coder, model, points, channel));
    }
    return PDEC_OK;
}

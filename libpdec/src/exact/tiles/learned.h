/* "The learned coder". From a sample's surroundings a network corrects the filter's prediction, and
 * gives the scale of a logistic distribution around it, in which the sample is then searched. */
#pragma once
#include "exact/streams.h"
#include "exact/tiles/filter.h"
#include "exact/tiles/search.h"

typedef struct learned_coder {
    channel_model *channels;
    int32_t *errors[2], *offsets; /* the errors of the even and of the odd planes */
    error_history history;
    range_coder *coder;
    int hidden; /* units */
    logistic_tables logistic;
} learned_coder;

/* `area` is that of a plane with its margins. */
static learned_coder *new_learned_coder(pdec_context *context, const exact_block *block,
                                        exact_method method, ptrdiff_t area) {
    const bool has_odd_planes = block->frames * block->channels > 1;
    learned_coder *learned = pdec_allocate_zeros(context, 1, sizeof *learned);
    channel_model *channels =
        pdec_allocate_zeros(context, (uint64_t)block->channels, sizeof *channels);
    int32_t *records =
        pdec_allocate_zeros(context, (uint64_t)area * (2 + has_odd_planes), sizeof *records);
    column_means *columns =
        pdec_allocate_zeros(context, (uint64_t)(block->width + 2 * REACH), sizeof *columns);
    if (!learned || !channels || !records || !columns) return NULL;
    learned->channels = channels;
    learned->offsets = records;
    learned->errors[0] = records + area;
    learned->errors[1] = records + area * (1 + has_odd_planes);
    learned->history.columns = columns + REACH;
    learned->hidden = method == METHOD_LEARNED_WIDE ? MAX_HIDDEN
                      : method == METHOD_LEARNED    ? MAX_HIDDEN / 2
                                                    : 0;
    for (int channel = 0; channel < block->channels; channel++)
        reset_network(&channels[channel].network, learned->hidden);
    fill_logistic_tables(&learned->logistic);
    return learned;
}

/* `place` is that of the row's first sample in its plane. */
static void start_learned_row(learned_coder *learned, const tile_row *row, int plane,
                              ptrdiff_t place) {
    find_neighbours(&learned->history, row);
    learned->history.offsets = learned->offsets + place;
    learned->history.errors = learned->errors[plane % 2] + place;
    learned->history.earlier = learned->errors[1 - plane % 2] + place;
}

/* Sets the search's distribution, and returns its scale. */
INLINE int32_t predict_distribution(const channel_model *model, const activations *now,
                                    sample_search *search, int32_t prediction, int32_t unit,
                                    int32_t top) {
    int64_t shift = (int64_t)head_output(now, &model->mean, features_of(now)) * unit >> 8;
    int32_t log_ratio_to_unit = head_output(now, &model->scale, features_of(now)) - 128;
    int32_t log_scale = clamp32(fine_log2((uint32_t)unit) + log_ratio_to_unit, 256, 29 * 256);
    int32_t scale = (int32_t)((int64_t)(256 + (log_scale & 255)) << (log_scale >> 8) >> 8);
    search->mean = (int32_t)clamp64(prediction + shift, 0, (int64_t)ONE * top);
    search->inverse_scale = ((int64_t)1 << 32) / scale;
    search->scale_kind = (scale > 12) + (scale > 24) + (scale > 80);
    return scale;
}

/* Update: a step up the gradient of the sample's log-likelihood. For a logistic distribution that
 * follows from the masses `under` and `over` the sample's interval, and from the interval's edges.
 * Returns the sample's pull on the mean, which is within 4096. */
INLINE int32_t train_distribution(channel_model *model, activations *now,
                                  const sample_search *search, int32_t sample, int32_t unit,
                                  int32_t energy) {
    int32_t low = edge_above(search, sample - 1), high = edge_above(search, sample);
    int32_t under = squash(search->logistic, low) >> 4;
    int32_t over = squash(search->logistic, -high) >> 4;
    int32_t narrow = max32(1536 - in_scales(search, ONE), 0) / 6;
    int32_t wider = ((low * under - high * over) >> 8) - (narrow * narrow * narrow >> 12);
    int32_t higher = (under - over) * in_scales(search, unit) >> 9;
    int32_t gain = 8192 / (32 + (energy >> 16));
    train_head(now, &model->mean, features_of(now), clamp32(higher, -8192, 8192), gain);
    train_head(now, &model->scale, features_of(now), clamp32(wider, -4096, 65535), gain);
    return under - over;
}

INLINE int32_t code_learned_sample(learned_coder *learned, const tile_row *row, ptrdiff_t x,
                                   int32_t prediction, int hidden) {
    channel_model *model = &learned->channels[row->channel];
    sample_search search = {.coder = learned->coder, .logistic = &learned->logistic};
    if (IS_WRITING(search.coder)) search.source = row->source[x];
    const int32_t *here = row->samples[0] + x;
    search.around = neighbours_of(here, &learned->history, row);
    search.west = here[learned->history.steps[W]];
    search.north = here[learned->history.steps[N]];

    activations now;
    int16_t short_features[FEATURES];
    now.parts = hidden / LANES;
    int32_t unit =
        describe_sample(&learned->history, row, x, search.around, prediction, now.features);
    int32_t energy = feed_forward(&model->network, &now, short_features);
    int32_t scale = predict_distribution(model, &now, &search, prediction, unit, row->top);

    int32_t bucket_width = (int32_t)max64((int64_t)scale * 11 >> 9, 1);
    int32_t sample = find_sample(model, &now, &search, bucket_width, row->top);

    int32_t pull = train_distribution(model, &now, &search, sample, unit, energy);
    train_links(&model->network, &now, short_features);
    int32_t error = ONE * sample - search.mean;
    int32_t offset = scale < ONE ? clamp32((24 * pull * scale >> 16) - error, -24, 24) : 0;
    remember_sample(&learned->history, row, x, error, offset, ONE * sample - prediction, unit);
    return sample;
}

INLINE void code_learned_samples(learned_coder *learned, const linear_filter *filter,
                                 const tile_row *row, ptrdiff_t x, ptrdiff_t end, int hidden) {
    int32_t *samples = row->samples[0];
    for (; x < end; x++) {
        int64_t prediction = apply_filter(filter, samples, x, samples[x - 1]);
        if (row->holes && row->holes[x]) {
            samples[x] = fill_hole(row, x, prediction);
            learned->history.errors[x] = learned->history.offsets[x] = 0;
            continue;
        }
        prediction >>= WEIGHT_BITS - FRACTION_BITS;
        prediction = clamp64(prediction, 0, (int64_t)ONE * row->top);
        samples[x] = code_learned_sample(learned, row, x, (int32_t)prediction, hidden);
    }
}

static void code_learned_span(void *coder, const linear_filter *filter, const tile_row *row,
                              ptrdiff_t x, ptrdiff_t end) {
    learned_coder *learned = coder;
    switch (learned->hidden) { /* a loop for each, whose vectors are all known */
    case 0: code_learned_samples(learned, filter, row, x, end, 0); break;
    case MAX_HIDDEN: code_learned_samples(learned, filter, row, x, end, MAX_HIDDEN); break;
    default: code_learned_samples(learned, filter, row, x, end, MAX_HIDDEN / 2);
    }
}

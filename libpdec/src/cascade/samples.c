/* "Tones and samples", row by row. */
#include "cascade/scale.h"

/* Adds a plane to each channel. A reduced picture first gets the finer scales' trims. */
static void add_plane(const rendering *job, int plane, const int32_t *state, ptrdiff_t width,
                      int32_t *totals) {
    const cascade_header *header = job->header;
    const int channels = header->geometry.channels;
    int32_t *trimmed = totals + channels * width;
    for (int finer = min32(job->scale, header->trimmed) - 1; finer >= 0; finer--) {
        const int32_t trim = header->trims[finer][plane];
        for (ptrdiff_t x = 0; x < width; x++) trimmed[x] = apply_trim(trim, state[x]);
        state = trimmed;
    }
    for (int channel = 0; channel < channels; channel++, totals += width) {
        const int32_t share = header->colours[channel][plane];
        for (ptrdiff_t x = 0; share && x < width; x++) totals[x] += share * state[x];
    }
}

static void totals_to_tones(const rendering *job, int32_t *totals, ptrdiff_t count) {
    const cascade_header *header = job->header;
    const int shift = 31 - header->exponent + min32(job->scale, header->doublings);
    const int32_t factor = 256 + header->mantissa;
    const int64_t start = (2 * (int64_t)header->offset + 1) << (shift - 1);
    /* Larger totals only give black or white too; these keep each tone within 32 bits. */
    const int32_t limit = (int32_t)min64((int64_t)512 << shift, INT32_MAX);
    const int32_t low = job->curve ? 0 : header->least;
    const int32_t high = job->curve ? TOP_TONE : header->greatest;
    for (ptrdiff_t x = 0; x < count; x++) {
        const int64_t total = (int64_t)clamp(totals[x], limit) * factor;
        totals[x] = clamp32((int32_t)((start + total) >> shift), low, high);
    }
}

/* In 20 bits. */
INLINE int32_t light_of_cone(int32_t cube_root) {
    const uint32_t v = (uint32_t)cube_root;
    return (int32_t)(((((39584 * v >> 16) + 21910) * v >> 16) + 4044) * v >> 12);
}

INLINE int32_t mixed_light(int32_t sum) { return clamp32((sum + 1024) >> 11, 0, TOP_TONE); }

static void cones_to_light(int32_t *restrict red, int32_t *restrict green, int32_t *restrict blue,
                           ptrdiff_t width) {
    for (ptrdiff_t x = 0; x < width; x++) {
        const int32_t l = light_of_cone(red[x]), m = light_of_cone(green[x]),
                      s = light_of_cone(blue[x]);
        red[x] = mixed_light(1412 * l - 1263 * m - 21 * s);
        green[x] = mixed_light(-417 * l + 566 * m - 21 * s);
        blue[x] = mixed_light(-468 * l + 347 * m + 249 * s);
    }
}

/* Each call has constant `channels` and `wide`, so that the compiler vectorises it. */
INLINE void interleave_as(const int32_t *tones, const uint16_t *curve, ptrdiff_t width,
                          int channels, bool wide, void *restrict row) {
    for (ptrdiff_t x = 0; x < width; x++) {
        for (int channel = 0; channel < channels; channel++) {
            const int32_t tone = tones[channel * width + x], sample = curve ? curve[tone] : tone;
            if (wide)
                ((uint16_t *)row)[channels * x + channel] = (uint16_t)sample;
            else
                ((uint8_t *)row)[channels * x + channel] = (uint8_t)sample;
        }
    }
}

static void interleave(const int32_t *tones, const uint16_t *curve, ptrdiff_t width,
                       pdec_geometry geometry, void *row) {
    const bool grey = geometry.channels == 1, wide = geometry.bits > 8;
    if (grey && wide) interleave_as(tones, curve, width, 1, true, row);
    if (grey && !wide) interleave_as(tones, curve, width, 1, false, row);
    if (!grey && wide) interleave_as(tones, curve, width, 3, true, row);
    if (!grey && !wide) interleave_as(tones, curve, width, 3, false, row);
}

pdec_status BUILD_OF(pdec_render_rows)(pdec_context *context, const void *work, row_range rows) {
    const rendering *job = work;
    const pdec_geometry geometry = job->header->geometry;
    const site_grid grid = grid_of_scale(geometry, job->scale);
    const ptrdiff_t width = grid.width, count = geometry.channels * width;
    /* A row for each channel, and one for `add_plane`. */
    int32_t *samples = pdec_allocate(context, (uint64_t)(count + width), sizeof *samples);
    if (!samples) return PDEC_NO_MEMORY;
    for (ptrdiff_t y = rows.top; y < rows.bottom; y++) {
        memset(samples, 0, (size_t)count * sizeof *samples);
        for (int plane = 0; plane < geometry.channels; plane++)
            add_plane(job, plane, job->state + plane * grid.size + site_at(grid, y, 0), width,
                      samples);
        totals_to_tones(job, samples, count);
        if (job->header->space & CONE_TONES)
            cones_to_light(samples, samples + width, samples + 2 * width, width);
        interleave(samples, job->curve, width, geometry,
                   (uint8_t *)job->levels + y * count * (geometry.bits / 8));
    }
    return PDEC_OK;
}

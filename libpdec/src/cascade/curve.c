/* The last steps of "Tones and samples" as one table: `encode` or `decode`, then `scale`. */
#include <math.h>

#include "cascade/scale.h"

/* Up to the knee a curve is slope * u; from there, scale * (u + shift)^power + lift. */
typedef struct tone_curve {
    double knee, slope, scale, shift, power, lift;
} tone_curve;

static tone_curve curve_of(int space) {
    if (space == CONE_TONES) return (tone_curve){0.0031308, 12.92, 1.055, 0, 1 / 2.4, -0.055};
    if (space == LINEAR_SAMPLES)
        return (tone_curve){0.04045, 1 / 12.92, pow(1.055, -2.4), 0.055, 2.4, 0};
    return (tone_curve){.knee = 1, .slope = 1};
}

/* `pow` for every entry would take longer than a small picture does. So each call serves a run of
 * entries through the binomial series of (1 + d)^power, with d below 1/256. That is off by less
 * than 1e-8 of a tone, and no entry is so near a half. */
static void fill_curve(tone_curve curve, uint16_t *entries) {
    const double unit = 1.0 / TOP_TONE, first = curve.power, second = first * (first - 1) / 2;
    const double third = second * (first - 2) / 3, fourth = third * (first - 3) / 4;
    int32_t tone = 0;
    for (; tone <= (int32_t)(curve.knee * TOP_TONE); tone++)
        entries[tone] = (uint16_t)(curve.slope * tone + 0.5);
    while (tone <= TOP_TONE) {
        const double base = tone * unit + curve.shift, stride = unit / base;
        const double start = TOP_TONE * curve.scale * pow(base, curve.power);
        const int32_t count = min32(tone / 256 + 1, TOP_TONE + 1 - tone);
        for (int32_t step = 0; step < count; step++) {
            const double d = step * stride;
            const double series = 1 + d * (first + d * (second + d * (third + d * fourth)));
            entries[tone + step] = (uint16_t)(start * series + (TOP_TONE * curve.lift + 0.5));
        }
        tone += count;
    }
}

static void scale_curve(const cascade_header *header, uint16_t *entries) {
    const uint16_t white = (uint16_t)header->white;
    const int32_t least = header->least, greatest = header->greatest;
    for (int32_t tone = 0; tone <= TOP_TONE; tone++) {
        const uint32_t sample = ((uint32_t)entries[tone] * white + TOP_TONE / 2) / TOP_TONE;
        entries[tone] = (uint16_t)clamp32((int32_t)sample, least, greatest);
    }
}

pdec_status pdec_render(pdec_context *context, const cascade_header *header, int scale,
                        const int32_t *state, void *levels) {
    uint16_t *curve = NULL;
    if (header->space) {
        curve = pdec_allocate(context, TOP_TONE + 1, sizeof *curve);
        if (!curve) return PDEC_NO_MEMORY;
        fill_curve(curve_of(header->space), curve);
        scale_curve(header, curve);
    }
    const rendering work = {header, scale, state, curve, levels};
    const site_grid grid = grid_of_scale(header->geometry, scale);
    TRY(pdec_run_rows(context, grid, BEST_BUILD(context, pdec_render_rows), &work));
    pdec_free(context, curve);
    return PDEC_OK;
}

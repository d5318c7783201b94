#include "bounded/corrections.h"

#include <stdlib.h>

enum { REACH = 2, ROWS = 2 * REACH + 1, POLL_SAMPLES = 1 << 22 };
enum { IS_CORRECTED, IS_AGAINST_LEAN, IS_LARGE };

/* The rows around the current one, each with REACH further numbers at both ends. */
typedef struct row_window {
    int32_t *rough[ROWS], *cascade[ROWS]; /* their ends repeat; in the others they are 0 */
    int32_t *signs[REACH + 1];            /* the two rows above, and this one */
    int32_t *moves[2];                    /* from the rough level, above and in this row */
    int32_t *density;                     /* of the corrections in each column, lately */
    int64_t per_bound;                    /* 2^24 over the bound */
} row_window;

static void load_row(const corrected_plane *plane, const uint16_t *levels, int32_t y,
                     int32_t *row) {
    const size_t stride = (size_t)plane->stride;
    levels += (size_t)clamp32(y, 0, plane->height - 1) * (size_t)plane->width * stride;
    for (int32_t x = -REACH; x < plane->width + REACH; x++)
        row[x] = levels[(size_t)clamp32(x, 0, plane->width - 1) * stride];
}

static void rotate(int32_t **rows, int count) {
    int32_t *oldest = rows[0];
    for (int row = 1; row < count; row++) rows[row - 1] = rows[row];
    rows[count - 1] = oldest;
}

/* 0 to 7: the length of a magnitude in sixteenths of the bound. */
INLINE int grade(const row_window *window, int32_t number) {
    return min32(bit_length((uint32_t)(abs(number) * window->per_bound >> 20)), 7);
}

/* 0 to 14 */
INLINE int signed_grade(const row_window *window, int32_t number) {
    return number < 0 ? 7 - grade(window, number) : 7 + grade(window, number);
}

INLINE int32_t peak(int32_t *const *rows, int32_t x, int reach) {
    return 4 * rows[REACH][x] - rows[REACH][x - reach] - rows[REACH][x + reach] -
           rows[REACH - reach][x] - rows[REACH + reach][x];
}

INLINE int32_t roughness(int32_t *const *rows, int32_t x) {
    const int32_t twice = 2 * rows[2][x];
    return (abs(twice - rows[2][x - 2] - rows[2][x + 2]) + abs(twice - rows[0][x] - rows[4][x]) +
            abs(twice - rows[1][x - 1] - rows[3][x + 1]) +
            abs(twice - rows[1][x + 1] - rows[3][x - 1])) >>
           1;
}

INLINE bool is_by_a_hole(const corrected_plane *plane, int32_t y, int32_t x) {
    if (!plane->holes) return false;
    const uint8_t *hole = plane->holes + (size_t)y * (size_t)plane->width + (size_t)x;
    return (x > 0 && hole[-1]) || (x + 1 < plane->width && hole[1]) ||
           (y > 0 && hole[-plane->width]) || (y + 1 < plane->height && hole[plane->width]);
}

/* Two signs as a number below 9. */
INLINE int pair(int lean, int32_t one, int32_t other) { return 3 * lean * one + lean * other + 4; }

typedef struct surroundings {
    int lean; /* the likelier sign; the contexts see all that has a sign times this */
    int contexts[MIXER_INPUTS];
    int weight_set;
} surroundings;

INLINE surroundings look_around(const row_window *window, const corrected_plane *plane, int32_t y,
                                int32_t x, size_t at) {
    const int32_t *higher = window->signs[0] + x, *above = window->signs[1] + x;
    const int32_t *here = window->signs[2] + x, *column = window->density + x;
    int32_t *const *rough = window->rough;
    const int32_t pull = 2 * (here[-1] + above[0]) + above[-1] + above[1];
    const int lean = (pull ? pull : peak(rough, x, 1)) < 0 ? -1 : 1;

    const int near = pair(lean, here[-1], above[0]);
    const int ring = 9 * near + pair(lean, above[-1], above[1]);
    const int far = 3 * pair(lean, here[-2], higher[0]) + lean * above[2] + 1;
    const int8_t *const *from = plane->reference_signs;
    const int references = from[0] ? pair(lean, from[0][at], from[1][at]) : pair(lean, 0, 0);
    const int32_t crowd = column[-2] + 2 * (column[-1] + column[0] + column[1]) + column[2];
    const int density = bit_length((uint32_t)crowd >> 5);
    const int move = signed_grade(window, lean * (window->moves[0][x] + window->moves[1][x - 1]));

    const int activity = grade(window, roughness(rough, x));
    const int own_activity = grade(window, roughness(window->cascade, x));
    const int narrow_peak = signed_grade(window, lean * peak(rough, x, 1));
    const int wide_peak = signed_grade(window, lean * peak(rough, x, 2) >> 1);
    const int own_peak = signed_grade(window, lean * peak(window->cascade, x, 1));
    const int32_t across = lean * (rough[2][x + 1] - rough[2][x - 1]);
    const int32_t down = lean * (rough[3][x] - rough[1][x]);
    const int slope = min32(grade(window, (abs(across) + abs(down)) >> 2), 5);
    const int direction = 4 * (across < 0) + 2 * (down < 0) + (abs(across) > abs(down));

    return (surroundings){
        lean,
        {
            8 * ring + activity,
            27 * ring + far,
            8 * (16 * near + density) + activity,
            15 * (15 * near + narrow_peak) + wide_peak,
            15 * (2 * (9 * near + references) + is_by_a_hole(plane, y, x)) + own_peak,
            6 * (8 * ring + direction) + slope,
            8 * (16 * move + density) + own_activity,
            15 * move + narrow_peak,
        },
        (pull != 0) + (abs(pull) > 2)};
}

INLINE bool ask(range_coder *coder, correction_model *model, const surroundings *around,
                int question, bool answer) {
    bit_estimate *estimates[MIXER_INPUTS];
    for (int input = 0; input < MIXER_INPUTS; input++)
        estimates[input] = &model->estimates[question][input][around->contexts[input]];
    mixer_weights *weights = &model->weights[question][around->weight_set];
    return code_mixed_bit(coder, &model->logistic, estimates, weights, answer);
}

INLINE int32_t code_correction(range_coder *coder, correction_model *model,
                               const surroundings *around, int32_t wanted) {
    if (!ask(coder, model, around, IS_CORRECTED, wanted != 0)) return 0;
    const bool against = ask(coder, model, around, IS_AGAINST_LEAN, wanted * around->lean < 0);
    const int sign = against ? -around->lean : around->lean;
    if (!ask(coder, model, around, IS_LARGE, abs(wanted) > 1)) return sign;
    return sign * (2 + code_counted_number(coder, model->longer, abs(wanted) - 2));
}

/* The first is less than twice the bound, since most errors pass it by little. */
INLINE int32_t first_size(int32_t bound) { return bound + (5 * bound >> 3) + 1; }

INLINE int32_t needed_correction(int32_t bound, int32_t error) {
    if (abs(error) <= bound) return 0;
    const int32_t count = 1 + (abs(error) - first_size(bound) + bound) / (2 * bound + 1);
    return error < 0 ? -count : count;
}

/* Corrections diffuse to the samples that follow, which then often need none. */
INLINE int32_t drift_of(int32_t moves) { return 5 * moves / 16; }

/* For a writer. A correction that the bound only allows pays if it spares both the next sample and
 * the one below theirs. What moves beside the one below is not known yet. */
INLINE int32_t chosen_correction(int32_t bound, const corrected_plane *plane,
                                 const row_window *window, int32_t y, int32_t x, size_t at,
                                 int32_t level) {
    const int32_t error = plane->source[at] - level, size = first_size(bound);
    if (abs(error) > bound || abs(error) < size - bound || x + 1 == plane->width ||
        y + 1 == plane->height)
        return needed_correction(bound, error);
    const int32_t sign = error < 0 ? -1 : 1, move = level - window->rough[REACH][x];
    const size_t stride = (size_t)plane->stride;
    const int32_t next = sign * (plane->source[at + stride] - window->rough[REACH][x + 1] -
                                 drift_of(move + window->moves[0][x + 1]));
    const int32_t below = sign * (plane->source[at + stride * (size_t)plane->width] -
                                  window->rough[REACH + 1][x] - drift_of(move));
    return min32(next, below) > bound && max32(next, below) <= bound + drift_of(size) ? sign : 0;
}

static void code_row(range_coder *coder, correction_model *model, bound_header header,
                     const corrected_plane *plane, const row_window *window, int32_t y) {
    for (int32_t x = 0; x < plane->width; x++) {
        const size_t pixel = (size_t)y * (size_t)plane->width + (size_t)x;
        const size_t at = pixel * (size_t)plane->stride;
        const int32_t drift = drift_of(window->moves[0][x] + window->moves[1][x - 1]);
        const int32_t rough = window->rough[REACH][x];
        int32_t level = clamp32(rough + drift, header.least, header.greatest), count = 0;
        if (!plane->holes || !plane->holes[pixel]) {
            const surroundings around = look_around(window, plane, y, x, at);
            if (IS_WRITING(coder))
                count = chosen_correction(header.bound, plane, window, y, x, at, level);
            count = code_correction(coder, model, &around, count);
        }
        const int sign = (count > 0) - (count < 0);
        const int64_t size = first_size(header.bound) + (abs(count) - 1LL) * (2 * header.bound + 1);
        level = (int32_t)clamp64(level + sign * size, header.least, header.greatest);
        plane->levels[at] = (uint16_t)level;
        plane->signs[at] = (int8_t)sign;
        window->signs[REACH][x] = sign;
        window->moves[1][x] = level - rough;
        window->density[x] += (4096 * (sign != 0) - window->density[x]) >> 3;
    }
}

pdec_status pdec_code_corrections(pdec_context *context, range_coder *coder,
                                  correction_model *model, bound_header header,
                                  const corrected_plane *plane) {
    const size_t length = (size_t)plane->width + REACH + REACH;
    int32_t *memory = pdec_allocate_zeros(context, (2 * ROWS + REACH + 4) * length, sizeof *memory);
    if (!memory) return PDEC_NO_MEMORY;
    int32_t *next = memory + REACH;
    row_window window = {.per_bound = (1 << 24) / header.bound};
    for (int row = 0; row < ROWS; row++, next += 2 * length) {
        window.rough[row] = next;
        window.cascade[row] = next + length;
    }
    for (int row = 0; row <= REACH; row++, next += length) window.signs[row] = next;
    for (int row = 0; row < 2; row++, next += length) window.moves[row] = next;
    window.density = next;

    for (int32_t y = -2 * REACH; y < plane->height; y++) {
        rotate(window.rough, ROWS);
        rotate(window.cascade, ROWS);
        rotate(window.signs, REACH + 1);
        rotate(window.moves, 2);
        load_row(plane, plane->levels, y + REACH, window.rough[ROWS - 1]);
        load_row(plane, plane->cascade, y + REACH, window.cascade[ROWS - 1]);
        if (y >= 0) code_row(coder, model, header, plane, &window, y);
        if (y > 0 && y % (POLL_SAMPLES / plane->width) == 0) TRY(pdec_poll(context));
    }
    pdec_free(context, memory);
    return PDEC_OK;
}

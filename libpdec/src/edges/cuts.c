/* "The cuts", row by row. A pixel's two cuts meet at its top left corner.
 *
 * The outline of the blank pixels is known beforehand, below as well as above, and tells where cuts
 * begin and end. A trail holds the last moves of the contour that reaches a corner, so that a
 * straight one can be foreseen. */
#include "edges/tile.h"

enum { SIGHT = 12, LONGEST_RUN = 15, TRAIL_ROOM = MAX_TILE_SIDE + LONGEST_RUN + 1 };
enum { START_LEAN = 1280, PAIR_LEAN = 640 /* at most corners of a contour, two cuts meet */ };

/* The moves of a trail, two bits each. */
enum { RIGHTWARDS = 1, DOWNWARDS, LEFTWARDS };

/* A cell of `known` has the specification's K in its CUTS, and these. A corner's `core` has the
 * cuts that reach it in their place, and may be STARTING: a gap ends there. */
enum { FIXED_ABOVE = 4, FIXED_LEFT = 8, FIXED = 12, ON_OUTLINE = 16, STARTING = 32, CORE_BITS = 6 };

/* The decisions about a corner, and how many contexts they have. */
enum { IS_CUT_ABOVE, IS_CUT_LEFT, IS_CUT_LEFT_TOO, IS_START };
enum { START_CONTEXTS = 6 };

static void draw_outline(tile_canvas canvas, uint8_t *restrict known) {
    for (int y = 0; y <= canvas.height; y++) {
        const uint8_t *cells = canvas.cells + y * canvas.stride, *over = cells - canvas.stride;
        for (int x = 0; x <= canvas.width; x++) {
            const uint8_t own = (cells[x] & BLANK) / BLANK, left = (cells[x - 1] & BLANK) / BLANK;
            const uint8_t above = (over[x] & BLANK) / BLANK, corner = (over[x - 1] & BLANK) / BLANK;
            known[y * canvas.stride + x] =
                (uint8_t)(ABOVE * (own ^ above) | LEFT * (own ^ left) |
                          FIXED_ABOVE * (own | above) | FIXED_LEFT * (own | left) |
                          ON_OUTLINE * ((own ^ above) | (own ^ left) | (own ^ corner)));
        }
    }
}

INLINE uint32_t trail_to(const uint8_t *cell, ptrdiff_t stride, uint32_t from_left,
                         const uint32_t *from_above) {
    const uint8_t *over = cell - stride;
    if (cell[-1] & ABOVE) return over[0] & LEFT ? 0 : from_left << 2 | RIGHTWARDS;
    if (!(over[0] & LEFT)) return 0;
    int run = 0;
    if (!(over[-1] & ABOVE))
        while (run < LONGEST_RUN && over[run] & ABOVE) run++;
    uint32_t trail = from_above[run];
    for (; run; run--) trail = trail << 2 | LEFTWARDS;
    return trail << 2 | DOWNWARDS;
}

/* The specification's K and O, at an offset from the corner. */
#define K(down, right) ((uint32_t)known[(down) * stride + (right)] & CUTS)
#define O(down, right) ((uint32_t)known[(down) * stride + (right)] / ON_OUTLINE)

INLINE void choose_by_surroundings(summed_bits *bits, const uint8_t *known, ptrdiff_t stride,
                                   uint32_t core, uint32_t trail, const uint32_t *trails_above) {
    uint32_t sight = 1;
    while (sight < SIGHT && !(K(-1, (ptrdiff_t)sight) & LEFT)) sight++;
    const uint32_t coming = sight | trails_above[sight] << 4;
    const uint32_t inner = K(-1, 0) | K(0, -1) << 2 | K(-1, 1) << 4 | K(-1, -1) << 6;
    const uint32_t outer =
        K(0, -2) | K(-2, 0) << 2 | K(-1, 2) << 4 | K(-2, 1) << 6 | K(-2, -1) << 8 | K(-1, -2) << 10;
    const uint32_t below = O(0, 1) | O(1, 0) << 1 | O(1, 1) << 2 | O(1, -1) << 3;
    const uint32_t around = K(0, 0) | below << 2 | K(0, 1) << 6 | K(1, 0) << 8;
    const uint32_t beyond = (O(0, 2) | O(0, 3)) | (O(2, 0) | O(3, 0)) << 1 |
                            (O(1, 2) | O(2, 1)) << 2 | (O(1, -2) | O(2, -1)) << 3;
    uint32_t contexts[] = {inner,         inner | outer << 8, around, beyond | (trail & 0xF) << 4,
                           coming & 0xFF, coming & 0xFFFF};
    for (int index = 0; index < START_CONTEXTS; index++)
        contexts[index] = core | contexts[index] << CORE_BITS;
    CHOOSE_TERMS(bits, PIXEL_KIND, 0, contexts);
}

INLINE void choose_by_trail(summed_bits *bits, uint32_t core, uint32_t trail) {
    uint32_t contexts[] = {0, trail & 0xFF, trail & 0xFFF, trail & 0xFFFFF, trail % 1048573};
    for (int index = 0; index < MAX_CONTEXTS - START_CONTEXTS; index++)
        contexts[index] = core | contexts[index] << CORE_BITS;
    CHOOSE_TERMS(bits, PIXEL_KIND, START_CONTEXTS, contexts);
}

INLINE int code_corner(summed_bits *bits, uint32_t core, uint32_t trail, int cuts) {
    const int reaching = (core & ABOVE ? 1 : 0) + (core & LEFT ? 1 : 0);
    if (!reaching && !(core & STARTING) &&
        !code_summed_bit(bits, START_CONTEXTS, IS_START, START_LEAN, cuts))
        return 0;
    if (!reaching && core & FIXED) return core & FIXED_LEFT ? ABOVE : LEFT;
    choose_by_trail(bits, core, trail);
    const bool above =
        !(core & FIXED_ABOVE) && code_summed_bit(bits, MAX_CONTEXTS, IS_CUT_ABOVE,
                                                 reaching == 2 ? PAIR_LEAN : 0, cuts & ABOVE);
    if (core & FIXED_LEFT) return ABOVE * above;
    if (!above && !reaching) return LEFT;
    const int lean = core & ON_OUTLINE ? 0 : above + reaching > 1 ? PAIR_LEAN : -PAIR_LEAN;
    const int decision = above ? IS_CUT_LEFT_TOO : IS_CUT_LEFT;
    return ABOVE * above | LEFT * code_summed_bit(bits, MAX_CONTEXTS, decision, lean, cuts & LEFT);
}

/* How far on no cut or outline is near. */
INLINE int calm_length(const uint8_t *known, ptrdiff_t stride, int limit) {
    if (K(0, -1) | K(-1, -1) | K(-1, 0) | K(-1, 1)) return 0;
    const uint8_t *ahead = known - stride + 2;
    int length = 0;
    while (length + 8 <= limit &&
           !(eight_cells(known + length) | (eight_cells(ahead + length) & eight_times(CUTS))))
        length += 8;
    while (length < limit && !(known[length] | (ahead[length] & CUTS))) length++;
    return length;
}

static void code_row(summed_bits *bits, tile_canvas row, uint8_t *known, uint32_t *trails,
                     const uint32_t *trails_above) {
    const ptrdiff_t stride = row.stride;
    bool starting = false;
    for (int x = 0; x < row.width;) {
        uint8_t *cell = row.cells + x;
        if ((known[x] & FIXED) == FIXED) {
            x++;
            continue;
        }
        const int length =
            starting ? 0 : calm_length(known + x, stride, min32(MAX_GAP, row.width - x));
        if (length > 0) {
            int gap = 0;
            while (IS_WRITING(&bits->coder) && gap < length && !cell[gap]) gap++;
            const uint32_t next_cuts = cell[length + 2 - stride] & CUTS;
            /* NOLINTNEXTLINE(clang-analyzer-security.ArrayBound): x + length is within a tile */
            const uint32_t hint = next_cuts | (trails_above[x + length + 2] & 0xFFF) << 2;
            gap = code_calm_gap(bits, length, hint, gap);
            starting = gap < length;
            x += gap;
            continue;
        }
        const uint32_t trail = trail_to(cell, stride, x ? trails[x - 1] : 0, trails_above + x);
        const uint32_t core = (uint32_t)((cell[-1] & ABOVE) | (cell[-stride] & LEFT) |
                                         (known[x] & ~CUTS) | STARTING * starting);
        choose_by_surroundings(bits, known + x, stride, core, trail, trails_above + x);
        const uint8_t cuts = (uint8_t)code_corner(bits, core, trail, *cell);
        *cell |= cuts;
        known[x] |= cuts;
        trails[x++] = trail;
        starting = false;
    }
}

pdec_status pdec_code_cuts(pdec_context *context, summed_bits *bits, tile_canvas canvas) {
    uint8_t *room = pdec_allocate_zeros(context, canvas_bytes(canvas.height, canvas.width), 1);
    if (!room) return PDEC_NO_MEMORY;
    uint8_t *known = canvas_on(room, canvas.height, canvas.width).cells;
    draw_outline(canvas, known);
    uint32_t trails[2][TRAIL_ROOM] = {{0}};
    for (int y = 0; y < canvas.height; y++, canvas.cells += canvas.stride, known += canvas.stride) {
        memset(trails[y & 1], 0, (size_t)(canvas.width + LONGEST_RUN + 1) * sizeof **trails);
        code_row(bits, canvas, known, trails[y & 1], trails[~y & 1]);
    }
    pdec_free(context, room);
    return PDEC_OK;
}

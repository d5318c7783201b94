/* "The floor": the pixels that have exactly the lowest value, such as a sensor's zeros. */
#include "edges/tile.h"

/* The bits of a pixel's window:
 *
 *                  25
 *                  24
 *               23 22 21
 *         20 19 18 17 16 15 14
 *      13 12 11 10  9  8  7  6  5
 *    4  3  2  1  0  *                                                                            */
enum {
    WEST_BIT = 0,
    NORTH_BIT = 9,
    STAYING = 0x0DFBFDE, /* as the window moves on */
    NEARBY = 0x00F8F83,  /* the 12 pixels within 2 rows and 2 columns */
    WINDOW_WIDTH = 9,
    AGREEMENT_LEAN = 640 /* towards what the pixels above and to the left agree on */
};

INLINE uint32_t slide(uint32_t window, const uint8_t *here, ptrdiff_t up) {
    const int entering = here[-1] | here[up + 4] << 5 | here[2 * up + 3] << 14 |
                         here[3 * up + 1] << 21 | here[4 * up] << 24 | here[5 * up] << 25;
    return (window << 1 & STAYING) | (uint32_t)entering;
}

static bool code_pixel(summed_bits *bits, uint32_t window, bool bit) {
    const uint32_t contexts[] = {window & 0x0000701, window & 0x0070F83, window & 0x04F8F87,
                                 window & 0x3420301, window & 0x0003FFF, window & 0x1E70701,
                                 window & 0x023C3E1, window & 0x09E3E07};
    CHOOSE_TERMS(bits, PIXEL_KIND, 0, contexts);
    const int beside = (int)((window >> WEST_BIT & 1) + (window >> NORTH_BIT & 1));
    return code_summed_bit(bits, 8, 0, AGREEMENT_LEAN * (1 - beside), bit);
}

/* How far on from `here` the nearby pixels are all alike. */
static int calm_length(const uint8_t *here, ptrdiff_t stride, int limit) {
    const uint8_t side = here[-1], *one = here + 2 - stride, *two = one - stride;
    int length = 0;
    while (length + 8 <= limit && eight_cells(one + length) == eight_times(side) &&
           eight_cells(two + length) == eight_times(side))
        length += 8;
    while (length < limit && one[length] == side && two[length] == side) length++;
    return length;
}

/* Returns how many pixels it has coded. */
static int code_calm_run(summed_bits *bits, tile_canvas canvas, int y, int x) {
    uint8_t *here = canvas.cells + y * canvas.stride + x;
    const uint8_t side = here[-1];
    const int length = calm_length(here, canvas.stride, min32(MAX_GAP, canvas.width - x));
    int gap = 0;
    while (IS_WRITING(&bits->coder) && gap < length && here[gap] == side) gap++;
    const int hint = side | (length < MAX_GAP) << 1 | (y >> 5) << 2 | (x >> 6) << 7;
    gap = code_calm_gap(bits, length, (uint32_t)hint, gap);
    if (side) memset(here, 1, (size_t)gap);
    if (gap < length) here[gap] = !side;
    return gap + (gap < length);
}

void pdec_code_floor(summed_bits *bits, tile_canvas canvas) {
    uint32_t window = 0;
    for (int y = 0; y < canvas.height; y++) {
        for (int x = 0, passed = WINDOW_WIDTH; x < canvas.width; x += passed) {
            uint8_t *here = canvas.cells + y * canvas.stride + x;
            for (int back = min32(passed, WINDOW_WIDTH) - 1; back >= 0; back--)
                window = slide(window, here - back, -canvas.stride);
            if ((window & NEARBY) == 0 || (window & NEARBY) == NEARBY) {
                passed = code_calm_run(bits, canvas, y, x);
            } else {
                *here = code_pixel(bits, window, *here);
                passed = 1;
            }
        }
    }
}

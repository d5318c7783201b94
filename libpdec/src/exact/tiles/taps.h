/* "Filters": the samples that one may weigh. Its prediction is W, the sample to the left, plus a
 * weighted sum of differences: each tap less the W of the tap's own plane. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    REACH = 6,
    TAPS = 113,
    LEVEL_TAP = TAPS - 1, /* no sample but a constant, which is kept after the weights */
    ROW_TAPS = 2,         /* the first ones lie in the row that is being coded */
    WEIGHT_BITS = 20,     /* after the point */
    MAX_WEIGHT_LENGTH = 26,
    MAX_WEIGHT_SHIFT = 15, /* low bits that are 0 in all weights of a filter are not sent */
    REFERENCES = 2,        /* earlier planes */
    FILTERS = 10           /* see `filter_number` */
};

typedef struct filter_tap {
    int back; /* planes */
    int down, right;
} filter_tap;

/* WW and WWW; 13 x 6 above; 5 x 5 in the plane before; 3 x 3 in the one before that. */
static inline void list_taps(filter_tap *taps) {
    *taps++ = (filter_tap){0, 0, -2};
    *taps++ = (filter_tap){0, 0, -3};
    for (int back = 0; back <= REFERENCES; back++) {
        int reach = back ? 3 - back : REACH;
        for (int down = -reach; down <= (back ? reach : -1); down++)
            for (int right = -reach; right <= reach; right++)
                if (down != 0 || right != -1) *taps++ = (filter_tap){back, down, right};
    }
    *taps = (filter_tap){0, 0, 0};
}

/* The first two planes lack references, and a first row lacks the rows above. */
static inline int filter_number(int plane, int channels, bool first_row) {
    return 2 * (plane < REFERENCES ? plane : REFERENCES + plane % channels) + first_row;
}

static inline bool is_usable(const filter_tap *tap, int number) {
    return tap->back <= number >> 1 && !(number & 1 && tap->down < 0);
}

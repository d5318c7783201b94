/* "Prolongation". */
#include "cascade/scale.h"

enum { LANCZOS_REACH = 3 };

/* 256 times the value a quarter of a site from `at`. */
INLINE int32_t lanczos(const int32_t *at, ptrdiff_t toward) {
    return 229 * at[0] + 69 * at[toward] - 34 * at[-toward] - 17 * at[2 * toward] +
           7 * at[-2 * toward] + 2 * at[3 * toward];
}

static void prolong_columns(const int32_t *coarse, ptrdiff_t toward, ptrdiff_t width, int32_t trim,
                            int32_t *restrict middle) {
    for (ptrdiff_t x = -LANCZOS_REACH; x < width + LANCZOS_REACH; x++)
        middle[x] = (lanczos(coarse + x, toward) + 128) >> 8;
    if (trim == NO_TRIM) return;
    for (ptrdiff_t x = -LANCZOS_REACH; x < width + LANCZOS_REACH; x++)
        middle[x] = apply_trim(trim, middle[x]);
}

static void prolong_along_row(const int32_t *middle, ptrdiff_t width, int shift,
                              int32_t *restrict fine) {
    const int32_t half = 1 << (shift - 1);
    for (ptrdiff_t x = 0; x < width; x++) {
        fine[2 * x] = clamp((lanczos(middle + x, -1) + half) >> shift, STATE_LIMIT);
        fine[2 * x + 1] = clamp((lanczos(middle + x, 1) + half) >> shift, STATE_LIMIT);
    }
}

pdec_status BUILD_OF(pdec_prolong_rows)(pdec_context *context, const void *work, row_range rows) {
    const prolongation *job = work;
    const site_grid grid = job->grid, parent = coarser_grid(grid);
    int32_t *middle = pdec_allocate(context, (uint64_t)parent.stride, sizeof *middle);
    if (!middle) return PDEC_NO_MEMORY;
    for (int plane = 0; plane < job->planes; plane++) {
        const int32_t *coarse = job->coarse + plane * parent.size;
        int32_t *fine = job->fine + plane * grid.size;
        for (ptrdiff_t y = rows.top; y < rows.bottom; y++) {
            prolong_columns(coarse + site_at(parent, y >> 1, 0),
                            y & 1 ? parent.stride : -parent.stride, parent.width, job->trims[plane],
                            middle + PAD);
            prolong_along_row(middle + PAD, parent.width, 8 + job->doubles,
                              fine + site_at(grid, y, 0));
        }
        fill_border(grid, fine, rows);
    }
    return PDEC_OK;
}

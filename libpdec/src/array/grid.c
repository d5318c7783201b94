#include "array/grid.h"

/* "The grid of integers" */

#define MAX_REACH 0x1p61 /* so that 2r + 1 fits */

INLINE int64_t integer_index(pdec_type type, int64_t reach, pdec_sample sample) {
    const int64_t step = 2 * reach + 1;
    if (sample_bytes(type) < 4) { /* a short division is quicker */
        int32_t sum = (int32_t)(rank_of(type, sample) + reach);
        return (sum < 0 ? sum - 2 * (int32_t)reach : sum) / (int32_t)step;
    }
    /* The grid is symmetric, and the magnitude has room for the sum. */
    bool negative = !is_unsigned(type) && sample & top_bit(type);
    uint64_t size = negative ? -sample & all_bits(type) : sample;
    int64_t index = (int64_t)(size / (uint64_t)step) + ((int64_t)(size % (uint64_t)step) > reach);
    return negative ? -index : index;
}

static pdec_sample integer_value(const pdec_grid *grid, int64_t index) {
    const uint64_t step = 2 * (uint64_t)grid->reach + 1;
    const pdec_sample top = top_bit(grid->type), greatest = greatest_sample(grid->type);
    if (index == grid->greatest && (uint64_t)index > greatest / step) return greatest;
    if (index == grid->least && (uint64_t)-index > top / step) return top;
    return (uint64_t)index * step & all_bits(grid->type);
}

static void open_integers(pdec_grid *grid, double bound) {
    const pdec_type type = grid->type;
    grid->reach = (int64_t)fmin(bound, fmin(2 * (double)top_bit(type), MAX_REACH));
    grid->is_exact = grid->reach == 0;
    if (grid->is_exact) return;
    grid->least = is_unsigned(type) ? 0 : integer_index(type, grid->reach, top_bit(type));
    grid->greatest = integer_index(type, grid->reach, greatest_sample(type));
}

/* "The grid of floats": even near 0, with a margin for the type's own rounding. Further out that
 * rounding matters, so each binade takes every n-th of its own values, and in the end all. */

INLINE int64_t float_index(pdec_type type, const pdec_grid *grid, pdec_sample sample) {
    const int bits = mantissa_bits(type);
    const int64_t size = (int64_t)(sample & ~top_bit(type));
    const int64_t above = size - (grid->even_binades << bits);
    if (above < 0) return (int64_t)rounded(number_of(type, sample) / grid->step);
    const int64_t binade = min64(above >> bits, THINNED_BINADES), reach = grid->reaches[binade];
    int64_t index = grid->starts[binade] + (above - (binade << bits) + reach) / (2 * reach + 1);
    return sample & top_bit(type) ? -index : index;
}

static pdec_sample float_magnitude(const pdec_grid *grid, int64_t index) {
    if (index < grid->starts[0]) {
        double multiple = (double)index * grid->step;
        return nearest_sample(grid->type, multiple < grid->limit ? multiple : grid->limit);
    }
    const int bits = mantissa_bits(grid->type);
    int binade = THINNED_BINADES;
    while (index < grid->starts[binade]) binade--;
    int64_t mantissa = (index - grid->starts[binade]) * (2 * grid->reaches[binade] + 1);
    if (binade < THINNED_BINADES) mantissa = min64(mantissa, ((int64_t)1 << bits) - 1);
    return (pdec_sample)(((grid->even_binades + binade) << bits) + mantissa);
}

static double spacing(pdec_type type, int64_t exponent) {
    return ldexp(number_of(type, 1), (int)max64(exponent - 1, 0));
}

static void open_floats(pdec_grid *grid, double bound) {
    const pdec_type type = grid->type;
    grid->is_exact = bound == 0;
    if (grid->is_exact) return;
    const int bits = mantissa_bits(type), margin_bits = type == PDEC_FLOAT16 ? 5 : 10;
    bound = fmin(bound, number_of(type, greatest_sample(type)) / 4);
    grid->step = 2 * bound * (1 - ldexp(1, -margin_bits));

    /* The exponents 0 and 1 share a spacing, and each further one doubles it. */
    const int64_t exponents = (int64_t)(greatest_sample(type) >> bits) + 1;
    const int doublings = ilogb(bound) - (margin_bits + 1) - ilogb(spacing(type, 0));
    grid->even_binades = doublings < 0 ? 0 : min64(doublings + 2, exponents);
    if (grid->even_binades) {
        grid->limit = number_of(type, ((pdec_sample)grid->even_binades << bits) - 1);
        grid->starts[0] = (int64_t)rounded(grid->limit / grid->step) + 1;
    }
    for (int binade = 0; binade < THINNED_BINADES; binade++) {
        int64_t exponent = grid->even_binades + binade;
        int64_t reach = exponent < exponents ? (int64_t)(bound / spacing(type, exponent)) : 0;
        int64_t points = (((int64_t)1 << bits) - 1 + reach) / (2 * reach + 1) + 1;
        grid->reaches[binade] = reach;
        grid->starts[binade + 1] = grid->starts[binade] + points;
    }
    grid->greatest = float_index(type, grid, greatest_sample(type));
    grid->least = -grid->greatest;
}

pdec_grid pdec_grid_for(pdec_type type, double bound) {
    pdec_grid grid = {.type = type};
    (is_float(type) ? open_floats : open_integers)(&grid, bound);
    if (grid.is_exact) {
        grid.least = rank_of(type, nearest_sample(type, -HUGE_VAL));
        grid.greatest = rank_of(type, greatest_sample(type));
    }
    return grid;
}

INLINE int64_t index_of(pdec_type type, const pdec_grid *grid, pdec_sample sample) {
    if (grid->is_exact) return rank_of(type, sample);
    return is_float(type) ? float_index(type, grid, sample)
                          : integer_index(type, grid->reach, sample);
}

int64_t pdec_grid_index(const pdec_grid *grid, pdec_sample sample) {
    return index_of(grid->type, grid, sample);
}

/* In vectors, unless a sample lies where the grid is uneven. Adding a number whose last bit counts
 * 1 rounds, and leaves the index in the low bits. */
INLINE bool even_indices(pdec_type type, const pdec_grid *grid, const void *samples, size_t count,
                         int64_t *indices) {
    const double whole = 0x1.8p52;
    const pdec_sample last_even = ((pdec_sample)grid->even_binades << mantissa_bits(type)) - 1;
    pdec_sample margins = last_even;
    for (size_t place = 0; place < count; place++) {
        const pdec_sample sample = load(samples, place, sample_bytes(type));
        margins |= last_even - (sample & ~top_bit(type));
    }
    if (margins >> 63) return false;
    for (size_t place = 0; place < count; place++) {
        const double number = type == PDEC_FLOAT32 ? ((const float *)samples)[place]
                                                   : ((const double *)samples)[place];
        const double sum = number / grid->step + whole;
        memcpy(&indices[place], &sum, sizeof sum);
        indices[place] -= INT64_C(0x4338) << 48; /* the bits of `whole` */
    }
    return true;
}

INLINE void indices_of(pdec_type type, pdec_grid grid, const void *samples, size_t count,
                       int64_t *indices) {
    const bool is_native = type == PDEC_FLOAT32 || type == PDEC_FLOAT64;
    if (is_native && !grid.is_exact && even_indices(type, &grid, samples, count, indices)) return;
    for (size_t place = 0; place < count; place++)
        indices[place] = index_of(type, &grid, load(samples, place, sample_bytes(type)));
}

void pdec_grid_indices(const pdec_grid *grid, const void *samples, size_t count, int64_t *indices) {
    switch (grid->type) { /* the usual types get loops of their own */
    case PDEC_UINT16: indices_of(PDEC_UINT16, *grid, samples, count, indices); break;
    case PDEC_INT16: indices_of(PDEC_INT16, *grid, samples, count, indices); break;
    case PDEC_FLOAT32: indices_of(PDEC_FLOAT32, *grid, samples, count, indices); break;
    case PDEC_FLOAT64: indices_of(PDEC_FLOAT64, *grid, samples, count, indices); break;
    default: indices_of(grid->type, *grid, samples, count, indices);
    }
}

pdec_sample pdec_grid_value(const pdec_grid *grid, int64_t index) {
    index = clamp64(index, grid->least, grid->greatest);
    if (grid->is_exact) return sample_of_rank(grid->type, index);
    if (!is_float(grid->type)) return integer_value(grid, index);
    return index < 0 ? float_magnitude(grid, -index) | top_bit(grid->type)
                     : float_magnitude(grid, index);
}

/* Runs the cascade's vector arithmetic on random and extreme numbers, and prints a checksum of each
 * routine's results. check_vectors.sh compares those between instruction sets. */
#include <stdio.h>

#include "models/cascade/search/adjoints.h"

#define STRIDE 100
#define ROWS (WIDEST * LANES)
#define COUNT(array) (int)(sizeof(array) / sizeof *(array))

static uint32_t seed = 1, checksums[20];
static const char *names[20];

static int32_t pick(int32_t limit) {
    seed = seed * 1664525u + 1013904223u;
    return (int32_t)((seed >> 7) % (2u * limit + 1)) - limit;
}

static void fill(int16_t *numbers, int count, int limit) {
    for (int i = 0; i < count; i++) numbers[i] = (int16_t)(pick(3) ? pick(limit) : limit * pick(1));
}

static void note(const char *name, const void *results, size_t size) {
    int place = 0;
    while (names[place] && strcmp(names[place], name)) place++;
    names[place] = name;
    for (size_t i = 0; i < size; i++)
        checksums[place] = (checksums[place] ^ ((const uint8_t *)results)[i]) * 16777619u + 1;
}

static void check_layer(int size) {
    static int16_t weights[ROWS], biases[WIDEST], in[ROWS], out[ROWS], gates[ROWS], site[WIDEST];
    static float learned[ROWS + WIDEST];
    static dense_layer layer;
    static site_layer spread;
    layer.inputs = 32 + 4 * pick(7), layer.outputs = pick(2) ? 40 + 8 * pick(3) : 8;
    layer.rectified = pick(2) ? layer.outputs : 0;
    layer.folded = layer.rectified ? 8 * (1 + pick(1)) % (layer.outputs + 8) : 0;
    layer.wanted = ~((uint64_t)1 << (8 + pick(8)));
    fill(weights, ROWS, 1000), fill(biases, WIDEST, 2000), fill(in, ROWS, size);
    static layer_term terms[ROWS];
    layer.weights = weights, layer.terms = terms;
    list_terms(&layer, layer.outputs, 1, biases);
    dense_rows(&layer, in, out, gates);
    note("dense_rows", out, sizeof out), note("dense_rows", gates, sizeof gates);
    spread_terms(&layer, &spread);
    dense_site(&layer, &spread, in, pick(2) ? 1 : LANES, site);
    note("dense_site", site, 2 * layer.outputs);
    pass_gates(in, gates, layer.outputs);
    note("pass_gates", in, sizeof in);
    fill(in, ROWS, 5000), fill(gates, ROWS, 5000);
    memset(learned, 0, sizeof learned);
    learn_layer(&layer, in, gates, learned);
    note("learn_layer", learned, sizeof learned);
}

static void check_rows(int size) {
    const segment_starts at = {{0, STRIDE + 3, 2 * STRIDE, 40}};
    int32_t state[4 * STRIDE], sums[LANES];
    int16_t marks[9 * STRIDE], totals[6 * STRIDE], row[LANES], slopes[LANES], inverses[LANES];
    int16_t *centre = marks + STRIDE + 1, *total = totals + STRIDE + 1, *factors[14];
    for (int x = 0; x < COUNT(state); x++) state[x] = pick(4 * size);
    for (int x = 0; x < LANES; x++) inverses[x] = (int16_t)(19280 + pick(13487));
    fill(marks, COUNT(marks), MARK_LIMIT), fill(totals, COUNT(totals), size),
        fill(slopes, LANES, size);
    const int16_t *mapped = pick(1) ? inverses : NULL, factor = (int16_t)(16400 + pick(16367));

    compand_differences(state + STRIDE, -STRIDE, at, mapped, row);
    note("compand_differences", row, sizeof row);
    return_companding(row, slopes, factor, row), note("return_companding", row, sizeof row);
    add_flows(total, at, row, slopes, marks);
    note("add_flows", totals, sizeof totals), note("add_flows", row, sizeof row);
    copy_marks(centre, at, row), note("copy_marks", row, sizeof row);
    copy_magnitudes(centre, at, row), note("copy_magnitudes", row, sizeof row);
    return_marks(total, at, slopes, factor), note("return_marks", totals, sizeof totals);
    sum_activity(centre, at, STRIDE, row), note("sum_activity", row, sizeof row);
    return_activity(total, at, STRIDE, slopes, factor),
        note("return_activity", totals, sizeof totals);
    add_products(total, slopes, inverses), note("add_products", totals, sizeof totals);
    int rows = 5 + pick(3), columns = 9 + pick(7), faint = 500 + pick(500);
    int count = count_marks(marks, STRIDE, rows, columns, (int16_t)faint);
    note("count_marks", &count, sizeof count);
    for (int i = 0; i < COUNT(factors); i++) factors[i] = i % 2 ? marks + 7 * i : totals + 9 * i;
    sum_products(factors, 4 + pick(3), sums), note("sum_products", sums, sizeof sums);
}

int main(void) {
    static const int sizes[] = {30, 600, 5000, 32767};
    for (int turn = 0; turn < 400; turn++)
        check_layer(sizes[turn % 4]), check_rows(sizes[turn % 4]);
    for (int place = 0; names[place]; place++) printf("%08x %s\n", checksums[place], names[place]);
    return 0;
}

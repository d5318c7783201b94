/* Runs the cascade's vector arithmetic on random and extreme numbers, and prints a checksum of each
 * routine's results. check_vectors.sh compares those between instruction sets. */
#include <stdio.h>

#include "models/cascade/arithmetic/dense.h"
#include "models/cascade/arithmetic/rows.h"

#define STRIDE 100
#define ROWS (WIDEST * LANES)
#define COUNT(array) (int)(sizeof(array) / sizeof *(array))

static uint32_t seed = 1, checksums[16];
static const char *names[16];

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

static void check_layer(int lanes, int size) {
    static int16_t weights[ROWS + 16], paired[ROWS], biases[WIDEST + 8], in[ROWS], out[ROWS], gates[ROWS];
    static float learned[ROWS + WIDEST];
    Layer layer = {weights, biases, paired, 32 + 8 * pick(3), 0, 0, 0};
    layer.outputs = pick(2) ? 40 + 8 * pick(3) : 8;
    if (pick(2)) layer.rectified = layer.outputs, layer.folded = 8 * (1 + pick(1)) % (layer.outputs + 8);
    fill(weights, COUNT(weights), 1000), fill(biases, COUNT(biases), 2000), fill(in, ROWS, size);
    for (int i = 0; i < layer.inputs; i++)
        for (int o = 0; o < layer.outputs; o++)
            paired[(i / 2 * layer.outputs + o) * 2 + i % 2] = weights[i * layer.outputs + o];
    dense_rows(&layer, in, out, gates, lanes);
    note("dense_rows", out, sizeof out), note("dense_rows", gates, sizeof gates);
    int16_t site[WIDEST];
    dense_site(&layer, in, site);
    note("dense_site", site, 2 * layer.outputs);
    pass_gates(in, gates, layer.outputs, lanes);
    note("pass_gates", in, sizeof in);
    fill(in, ROWS, 5000), fill(gates, ROWS, 5000);
    memset(learned, 0, sizeof learned);
    learn_layer(&layer, in, gates, lanes, learned);
    note("learn_layer", learned, sizeof learned);
}

static void check_rows(int lanes, int size) {
    int32_t state[2 * LANES], sums[LANES] = {0};
    int16_t marks[9 * STRIDE], totals[3 * STRIDE], row[LANES] = {0}, slopes[LANES], inverses[LANES];
    int16_t *centre = marks + STRIDE + 1, *total = totals + STRIDE + 1, *factors[14];
    for (int x = 0; x < COUNT(state); x++) state[x] = pick(4 * size);
    for (int x = 0; x < LANES; x++) inverses[x] = (int16_t)(19280 + pick(13487));
    fill(marks, COUNT(marks), MARK_LIMIT), fill(totals, COUNT(totals), size), fill(slopes, LANES, size);
    const int16_t *mapped = pick(1) ? inverses : NULL, factor = (int16_t)(8200 + pick(8184));

    compand_differences(state, state + LANES, mapped, row, lanes);
    note("compand_differences", row, sizeof row);
    return_differences(total, totals, mapped, row, slopes, factor, lanes);
    note("return_differences", totals, sizeof totals);
    copy_marks(centre, row, lanes), note("copy_marks", row, sizeof row);
    copy_magnitudes(centre, row, lanes), note("copy_magnitudes", row, sizeof row);
    return_marks(total, slopes, factor, lanes), note("return_marks", totals, sizeof totals);
    sum_activity(centre, STRIDE, row, lanes), note("sum_activity", row, sizeof row);
    return_activity(total, STRIDE, slopes, factor, lanes), note("return_activity", totals, sizeof totals);
    add_products(total, slopes, inverses, lanes), note("add_products", totals, sizeof totals);
    int rows = 5 + pick(3), columns = 9 + pick(7), faint = 500 + pick(500);
    int count = count_marks(marks, STRIDE, rows, columns, (int16_t)faint);
    note("count_marks", &count, sizeof count);
    for (int i = 0; i < COUNT(factors); i++) factors[i] = i % 2 ? marks + 7 * i : totals + 9 * i;
    sum_products(factors, 4 + pick(3), sums, lanes), note("sum_products", sums, sizeof sums);
}

int main(void) {
    static const int sizes[] = {30, 600, 5000, 32767};
    for (int turn = 0; turn < 400; turn++) {
        check_layer(16 + 16 * (turn / 4 % 4), sizes[turn % 4]);
        check_rows(16 + 16 * (turn / 4 % 4), sizes[turn % 4]);
    }
    for (int place = 0; names[place]; place++) printf("%08x %s\n", checksums[place], names[place]);
    return 0;
}

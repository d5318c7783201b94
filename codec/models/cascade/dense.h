/* The integer arithmetic of the networks. Compilers do not find the saturating packs and 16-bit
 * multiply-adds that it needs, so AVX2 has its own version; both give the same numbers. */
#pragma once
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define LANES 64  /* sites evaluated together; a row of activations holds one input for each */
#define WIDEST 48 /* the most units in a layer */
#define KNEE 512
#define CEILING 4096

/* Slope 1 up to 2 steps, 1/4 up to 16, then flat: strong edges cannot swamp the networks. */
static inline int16_t compand(int32_t v) {
    int32_t above = v < -CEILING ? -CEILING : v, outer = above > CEILING ? CEILING : above;
    int32_t near = outer < -KNEE ? -KNEE : outer, inner = near > KNEE ? KNEE : near;
    return (3 * inner + outer + 2) >> 2;
}

typedef struct {
    const int16_t *weights; /* [inputs / 2][outputs][2], 10 fractional bits */
    const int16_t *biases;  /* 8 fractional bits, as the activations have */
    int inputs, outputs;    /* multiples of 8 */
    int folded, rectified;  /* outputs below `folded` take |v|, others below `rectified` max(v, 0) */
} Layer;

#if defined(__AVX2__) && defined(__GNUC__)
#include <immintrin.h>
#define LOAD(address) _mm256_loadu_si256((const __m256i *)(address))
#define STORE(address, value) _mm256_storeu_si256((__m256i *)(address), value)

/* Summing in __m256i makes GCC keep each sum twice and run out of registers. */
typedef int32_t Sums __attribute__((vector_size(32)));

/* As a float, because that broadcast is a plain load and leaves the vector units free. */
static inline __m256i broadcast_pair(const void *pair) {
    float both;
    memcpy(&both, pair, sizeof both);
    return _mm256_castps_si256(_mm256_set1_ps(both));
}

static inline Sums start_sums(const int16_t *biases) {
    return (Sums)_mm256_cvtepi16_epi32(_mm_loadu_si128((const __m128i *)biases)) * 1024 + 512;
}

/* Four outputs for 16 sites, from inputs whose rows are interleaved in pairs. */
static inline void four_outputs(const __m256i *pairs, const __m256i *end, const int16_t *weights,
                                ptrdiff_t outputs, const int32_t *starts, __m256i *v) {
    Sums low[4], high[4];
    for (int k = 0; k < 4; k++) low[k] = high[k] = (Sums)broadcast_pair(starts + k);
    do {
        for (int turn = 0; turn < 4; turn++, pairs += 2, weights += 2 * outputs)
            for (int k = 0; k < 4; k++) {
                __m256i pair = broadcast_pair(weights + 2 * k);
                low[k] += (Sums)_mm256_madd_epi16(pairs[0], pair);
                high[k] += (Sums)_mm256_madd_epi16(pairs[1], pair);
                __asm__("" : "+x"(low[k]), "+x"(high[k])); /* or GCC regroups the sums and spills */
            }
    } while (pairs != end);
    for (int k = 0; k < 4; k++)
        v[k] = _mm256_packs_epi32((__m256i)(low[k] >> 10), (__m256i)(high[k] >> 10));
}

static inline void dense_rows(const Layer *layer, const int16_t *in, int16_t *out, int16_t *gates,
                       int lanes) {
    const Layer l = *layer;
    const __m256i zero = _mm256_setzero_si256();
    int32_t starts[WIDEST];
    __m256i pairs[WIDEST], v[4];
    for (ptrdiff_t o = 0; o < l.outputs; o += 8) STORE(starts + o, (__m256i)start_sums(l.biases + o));
    for (ptrdiff_t x = 0; x < lanes; x += 16) {
        for (ptrdiff_t i = 0; i < l.inputs; i += 2) {
            __m256i first = LOAD(in + i * LANES + x), second = LOAD(in + (i + 1) * LANES + x);
            pairs[i] = _mm256_unpacklo_epi16(first, second);
            pairs[i + 1] = _mm256_unpackhi_epi16(first, second);
        }
        for (ptrdiff_t o = 0; o < l.outputs; o += 4) {
            four_outputs(pairs, pairs + l.inputs, l.weights + 2 * o, l.outputs, starts + o, v);
            if (o >= l.folded && o < l.rectified)
                for (int k = 0; k < 4; k++) v[k] = _mm256_max_epi16(v[k], zero);
            if (gates)
                for (int k = 0; k < 4; k++) STORE(gates + (o + k) * LANES + x, v[k]);
            if (o < l.folded)
                for (int k = 0; k < 4; k++) v[k] = _mm256_max_epi16(v[k], _mm256_subs_epi16(zero, v[k]));
            for (int k = 0; k < 4; k++) STORE(out + (o + k) * LANES + x, v[k]);
        }
    }
}

#define UNROLLED static inline __attribute__((always_inline)) void

UNROLLED site_outputs(const Layer *layer, const int16_t *in, ptrdiff_t spacing, int16_t *out,
                      const int eights) {
    const __m128i zero = _mm_setzero_si128();
    const int16_t *weights = layer->weights;
    Sums sums[WIDEST / 8];
    for (int o = 0; o < eights; o++) sums[o] = start_sums(layer->biases + 8 * o);
    for (ptrdiff_t i = 0; i < layer->inputs; i += 8)
        for (int k = 0; k < 4; k++, in += 2 * spacing) {
            __m256i pair = spacing == 1 ? broadcast_pair(in)
                : _mm256_unpacklo_epi16(_mm256_set1_epi16(in[0]), _mm256_set1_epi16(in[spacing]));
            for (int o = 0; o < eights; o++, weights += 16)
                sums[o] += (Sums)_mm256_madd_epi16(pair, LOAD(weights));
        }
    for (int o = 0; o < eights; o++) {
        __m256i wide = (__m256i)(sums[o] >> 10);
        __m128i v = _mm_packs_epi32(_mm256_castsi256_si128(wide), _mm256_extracti128_si256(wide, 1));
        if (8 * o < layer->rectified)
            v = _mm_max_epi16(v, 8 * o < layer->folded ? _mm_subs_epi16(zero, v) : zero);
        _mm_storeu_si128((__m128i *)(out + 8 * o), v);
    }
}

UNROLLED dense_site(const Layer *layer, const int16_t *in, ptrdiff_t spacing, int16_t *out) {
    switch (layer->outputs / 8) { /* a constant count keeps the sums in registers */
    case 1: site_outputs(layer, in, spacing, out, 1); break;
    case 2: site_outputs(layer, in, spacing, out, 2); break;
    case 3: site_outputs(layer, in, spacing, out, 3); break;
    case 4: site_outputs(layer, in, spacing, out, 4); break;
    default: site_outputs(layer, in, spacing, out, layer->outputs / 8);
    }
}

static inline __m256i within(__m256i v, int16_t limit) {
    return _mm256_min_epi16(_mm256_max_epi16(v, _mm256_set1_epi16(-limit)), _mm256_set1_epi16(limit));
}

static inline void compand_differences(const int32_t *to, const int32_t *from, int16_t *out,
                                       int lanes) {
    ptrdiff_t x = 0;
    for (; x + 16 <= lanes; x += 16) {
        __m256i v = _mm256_packs_epi32(_mm256_sub_epi32(LOAD(to + x), LOAD(from + x)),
                                       _mm256_sub_epi32(LOAD(to + x + 8), LOAD(from + x + 8)));
        v = _mm256_add_epi16(_mm256_mullo_epi16(within(v, KNEE), _mm256_set1_epi16(3)),
                             within(v, CEILING));
        v = _mm256_mulhrs_epi16(v, _mm256_set1_epi16(8192)); /* (v + 2) >> 2 */
        STORE(out + x, _mm256_permute4x64_epi64(v, 0xD8));
    }
    for (; x < lanes; x++) out[x] = compand(to[x] - from[x]);
}

static inline void pass_gates(int16_t *slopes, const int16_t *gates, int count) {
    for (ptrdiff_t i = 0; i < count; i += 16)
        STORE(slopes + i, _mm256_sign_epi16(LOAD(slopes + i), LOAD(gates + i)));
}

/* sums[x] = the sum of a[x] * b[x] over `count` pairs of rows, listed as a, b, a, b... */
static inline void sum_products(int16_t **rows, int count, int32_t *sums) {
    for (ptrdiff_t x = 0; x < LANES; x += 16) {
        Sums low = {0}, high = {0};
        for (ptrdiff_t i = 0; i < count; i += 2) {
            __m256i a = LOAD(rows[2 * i] + x), b = LOAD(rows[2 * i + 1] + x);
            __m256i c = _mm256_setzero_si256(), d = c;
            if (i + 1 < count) c = LOAD(rows[2 * i + 2] + x), d = LOAD(rows[2 * i + 3] + x);
            low += (Sums)_mm256_madd_epi16(_mm256_unpacklo_epi16(a, c), _mm256_unpacklo_epi16(b, d));
            high += (Sums)_mm256_madd_epi16(_mm256_unpackhi_epi16(a, c), _mm256_unpackhi_epi16(b, d));
        }
        STORE(sums + x, _mm256_permute2x128_si256((__m256i)low, (__m256i)high, 0x20));
        STORE(sums + x + 8, _mm256_permute2x128_si256((__m256i)low, (__m256i)high, 0x31));
    }
}

#else

static inline void sum_products(int16_t **rows, int count, int32_t *sums) {
    memset(sums, 0, LANES * sizeof *sums);
    for (int i = 0; i < count; i++)
        for (int x = 0; x < LANES; x++) sums[x] += rows[2 * i][x] * rows[2 * i + 1][x];
}

static inline void pass_gates(int16_t *slopes, const int16_t *gates, int count) {
    for (int i = 0; i < count; i++) slopes[i] *= (gates[i] > 0) - (gates[i] < 0);
}

static inline void compand_differences(const int32_t *to, const int32_t *from, int16_t *out,
                                       int lanes) {
    for (int x = 0; x < lanes; x++) out[x] = compand(to[x] - from[x]);
}

static inline int16_t saturate(int32_t v) { return v < -32768 ? -32768 : v > 32767 ? 32767 : v; }

static inline int32_t activate(const Layer *layer, int output, int32_t v) {
    return v >= 0 || output >= layer->rectified ? v : output < layer->folded ? -v : 0;
}

static inline void dense_rows(const Layer *layer, const int16_t *in, int16_t *out, int16_t *gates,
                              int lanes) {
    const Layer l = *layer;
    for (int o = 0; o < l.outputs; o++) {
        int32_t sums[LANES];
        for (int x = 0; x < lanes; x++) sums[x] = l.biases[o] * 1024 + 512;
        for (int i = 0; i < l.inputs; i += 2) {
            const int16_t *pair = l.weights + i * l.outputs + 2 * o, *row = in + i * LANES;
            for (int x = 0; x < lanes; x++) sums[x] += pair[0] * row[x] + pair[1] * row[x + LANES];
        }
        for (int x = 0; x < lanes; x++) out[o * LANES + x] = saturate(activate(&l, o, sums[x] >> 10));
        for (int x = 0; gates && x < lanes; x++)
            gates[o * LANES + x] = o < l.folded ? saturate(sums[x] >> 10) : out[o * LANES + x];
    }
}

static inline void dense_site(const Layer *layer, const int16_t *in, ptrdiff_t spacing,
                              int16_t *out) {
    for (int o = 0; o < layer->outputs; o++) {
        int32_t sum = layer->biases[o] * 1024 + 512;
        for (int i = 0; i < layer->inputs; i += 2) {
            const int16_t *pair = layer->weights + i * layer->outputs + 2 * o;
            sum += pair[0] * in[i * spacing] + pair[1] * in[(i + 1) * spacing];
        }
        out[o] = saturate(activate(layer, o, sum >> 10));
    }
}

#endif

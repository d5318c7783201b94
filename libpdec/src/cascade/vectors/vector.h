/* The few vector operations over which the networks are written, for AVX2, SSE2, NEON,
 * WebAssembly and plain C. Compilers do not find saturating packs and 16-bit multiply-adds by
 * themselves.
 *
 *   vec16      WIDTH 16-bit lanes; `add` and `subtract` saturate
 *   vec_pairs  two vec16, arranged for `multiply_add`
 *   vec32      WIDTH 32-bit lanes, in whatever order suits `multiply_add`
 *
 * Sums that start from `load_sums` or `load_pairs` have the order of memory. They are read by
 * `in_order(narrow())` or `store_loaded_sums`, and the others by `narrow` or `store_sums`.
 *
 * All versions give the same numbers, which tests/tools/check_vectors.sh shows. */
#pragma once
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "common/integers.h"

#if defined(PDEC_PLAIN_C)
#include "vector_plain.h"
#elif defined(__SSE2__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#include "vector_x86.h"
#elif defined(__aarch64__) || defined(_M_ARM64)
#include "vector_neon.h"
#elif defined(__wasm_simd128__)
#include "vector_wasm.h"
#else
#include "vector_plain.h"
#endif

INLINE vec16 negated(vec16 v) { return subtract(splat(0), v); }
INLINE vec16 magnitude(vec16 v) { return most(v, negated(v)); }
#ifndef mark_size
#define mark_size magnitude /* of numbers other than -32768, which some processors find faster */
#endif
INLINE vec16 twice(vec16 v) { return add(v, v); }
INLINE vec16 within(vec16 v, int16_t limit) {
    return least(most(v, splat((int16_t)-limit)), splat(limit));
}
INLINE void add_to(int16_t *total, vec16 v) { store(total, add(load(total), v)); }

INLINE vec16 lane_numbers(void) {
    static const int16_t numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return load(numbers);
}

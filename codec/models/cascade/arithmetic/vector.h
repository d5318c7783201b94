/* The few vector operations over which dense.h and rows.h are written, for AVX2, SSE2, NEON and
 * plain C. Compilers do not find saturating packs and 16-bit multiply-adds by themselves.
 *
 *   Shorts   WIDTH 16-bit lanes; `add` and `subtract` saturate
 *   Pairs    two Shorts, arranged for `multiply_add`
 *   Sums     WIDTH 32-bit lanes, in whatever order suits `multiply_add`
 *
 * Sums that start from `load_sums` or `load_pairs` have the order of memory. They are read by
 * `in_order(narrow())` or `store_loaded_sums`, and the others by `narrow` or `store_sums`.
 *
 * All versions give the same numbers, which tests/tools/check_vectors.sh shows. */
#pragma once
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__) && !defined(PDEC_NO_GNU_EXTENSIONS)
#define GNU_EXTENSIONS
#define INLINE static inline __attribute__((always_inline))
#elif defined(_MSC_VER)
#define INLINE static __forceinline
#else
#define INLINE static inline
#endif

#if defined(PDEC_PLAIN_C)
#include "vector_plain.h"
#elif defined(__SSE2__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#include "vector_x86.h"
#elif defined(__aarch64__) || defined(_M_ARM64)
#include "vector_neon.h"
#else
#include "vector_plain.h"
#endif

#define LANES 64 /* sites evaluated together; a row holds one number for each */

INLINE Shorts negated(Shorts v) { return subtract(splat(0), v); }
INLINE Shorts magnitude(Shorts v) { return most(v, negated(v)); }
#ifndef mark_size
#define mark_size magnitude /* of numbers other than -32768, which some processors find faster */
#endif
INLINE Shorts twice(Shorts v) { return add(v, v); }
INLINE Shorts within(Shorts v, int16_t limit) { return least(most(v, splat(-limit)), splat(limit)); }
INLINE void add_to(int16_t *total, Shorts v) { store(total, add(load(total), v)); }

INLINE Shorts places(void) {
    static const int16_t numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return load(numbers);
}

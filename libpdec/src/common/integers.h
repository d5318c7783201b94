/* The specification's arithmetic. `>>` on a negative number rounds down with every compiler that
 * builds libpdec, as the specification's does. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>
#define INLINE static __forceinline
#else
#define INLINE static inline __attribute__((always_inline))
#endif

#ifdef __GNUC__
#define LIKELY(condition) __builtin_expect(condition, 1)
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define LIKELY(condition) (condition)
#define PREFETCH(address) ((void)(address))
#endif

_Static_assert(-3 >> 1 == -2, "libpdec needs an arithmetic shift");

INLINE int32_t min32(int32_t a, int32_t b) { return a < b ? a : b; }
INLINE int32_t max32(int32_t a, int32_t b) { return a > b ? a : b; }
INLINE int64_t min64(int64_t a, int64_t b) { return a < b ? a : b; }
INLINE int64_t max64(int64_t a, int64_t b) { return a > b ? a : b; }

INLINE int32_t clamp32(int32_t value, int32_t low, int32_t high) {
    return min32(max32(value, low), high);
}

INLINE int64_t clamp64(int64_t value, int64_t low, int64_t high) {
    return min64(max64(value, low), high);
}

/* For a toss-up. The empty statement has both values at hand, so that no branch is made of it. */
INLINE uint64_t either(bool condition, uint64_t if_so, uint64_t if_not) {
#ifdef __GNUC__
    __asm__("" : "+r"(if_so), "+r"(if_not)); /* NOLINT(portability-no-assembler) */
#endif
    return condition ? if_so : if_not;
}

INLINE uint64_t divide_up(uint64_t number, uint64_t divisor) {
    return number / divisor + (number % divisor != 0);
}

/* The specification's `len`: 0 for 0. */
INLINE int bit_length(uint32_t value) {
#if defined(_MSC_VER) && !defined(__clang__)
    unsigned long place;
    return _BitScanReverse(&place, value) ? (int)place + 1 : 0;
#else
    return 63 - __builtin_clzll(2 * (uint64_t)value + 1);
#endif
}

/* `value` is not 0. */
INLINE int trailing_zeros(uint32_t value) {
#if defined(_MSC_VER) && !defined(__clang__)
    unsigned long place;
    _BitScanForward(&place, value);
    return (int)place;
#else
    return __builtin_ctz(value);
#endif
}

/* See simd.h. */
#if defined(PDEC_AVX2) && defined(__clang__)
#pragma clang attribute pop
#endif

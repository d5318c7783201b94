/* What follows is compiled for AVX2; see simd.h. On other processors nothing calls it. */
#define PDEC_AVX2_BUILD
#include "common/simd.h"

#ifdef PDEC_X86_64
/* The system's inline functions must not take on the target. */
#include <immintrin.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define PDEC_AVX2 /* its intrinsics may be used; clang would not define __AVX2__ */
#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma,bmi,bmi2,lzcnt,popcnt"))),            \
                             apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2,fma,bmi,bmi2,lzcnt,popcnt")
#endif
#endif

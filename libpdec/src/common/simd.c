#include "common/simd.h"

#if defined(PDEC_X86_64) && defined(_WIN32)
#include <windows.h>
bool pdec_has_avx2(void) { return IsProcessorFeaturePresent(PF_AVX2_INSTRUCTIONS_AVAILABLE); }
#elif defined(PDEC_X86_64)
bool pdec_has_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
           __builtin_cpu_supports("bmi2");
}
#else
bool pdec_has_avx2(void) { return false; }
#endif

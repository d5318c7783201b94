cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GNUC__)
    #define pdec_has_avx2() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    #elif defined(_M_X64)
    #include <windows.h>
    #define pdec_has_avx2() IsProcessorFeaturePresent(PF_AVX2_INSTRUCTIONS_AVAILABLE)
    #else
    #define pdec_has_avx2() 0
    #endif
    """
    bint pdec_has_avx2()

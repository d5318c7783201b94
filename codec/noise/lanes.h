/* As many floats as the processor works on at once. */

#include <stddef.h>

#if defined(__GNUC__) && defined(__AVX2__)
typedef float Lanes __attribute__((vector_size(32), aligned(4), may_alias));
#elif defined(__GNUC__)
typedef float Lanes __attribute__((vector_size(16), aligned(4), may_alias));
#else
typedef float Lanes;
#endif

#define LANES ((int)(sizeof(Lanes) / sizeof(float)))
#define AT(address) (*(Lanes *)(address))

/* Hot files are compiled twice: as they stand, and through a file `NAME_avx2.c` that reads
 *
 *     #include "common/avx2_begin.h"
 *     #include "NAME.c"
 *     #include "common/avx2_end.h"
 *
 * So no file needs compiler flags of its own. Such a file defines its entry points as
 * `BUILD_OF(name)`; its header declares `name` and `name_avx2`; callers use `BEST_BUILD`. */
#pragma once
#include "common/context.h"

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define PDEC_X86_64
#define BEST_BUILD(context, name) (pdec_uses_avx2(context) ? name##_avx2 : (name))
#else
#define BEST_BUILD(context, name) ((void)(context), (name))
#endif

#ifdef PDEC_AVX2_BUILD
#define BUILD_OF(name) name##_avx2
#else
#define BUILD_OF(name) name
#endif

/* With FMA and the bit instructions, which came at the same time. */
bool pdec_has_avx2(void);

static inline bool pdec_uses_avx2(const pdec_context *context) {
    return !context->host.portable && pdec_has_avx2();
}

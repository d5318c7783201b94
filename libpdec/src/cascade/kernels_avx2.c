#include "common/avx2_begin.h"

#include "diffusion.c"
#include "prolongation.c"
#include "samples.c"
#include "strip.c"

#include "common/avx2_end.h"

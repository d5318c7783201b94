#include "common/avx2_begin.h"

#include "exact/tiles/fit.c"

#include "common/avx2_end.h"

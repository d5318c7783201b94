#include "common/avx2_begin.h"

#include "exact/strips/strip.c"

#include "common/avx2_end.h"

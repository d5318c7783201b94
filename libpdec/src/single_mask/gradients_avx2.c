#include "common/avx2_begin.h"

#include "single_mask/gradients.c"

#include "common/avx2_end.h"

#include "common/avx2_begin.h"

#include "exact/tiles/tile.c"

#include "common/avx2_end.h"

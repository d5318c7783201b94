/* Reduces a plane to the means of its squares. */
#pragma once
#include "array/samples.h"

typedef struct pdec_plane {
    pdec_format format;
    int32_t height, width, channels;
    const void *samples;
    const void *alpha; /* NULL, or a sample for each pixel that weighs it */
} pdec_plane;

/* With both sides halved up to 7 times. Missing samples do not count, and a square in which
 * nothing counts gives its first sample. */
void pdec_shrink(const pdec_plane *plane, int32_t halvings, void *reduced);

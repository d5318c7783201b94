# What the strip's loop tells a model about the pixel at hand.

from libc.stdint cimport int32_t

from codec.entropy.mixer cimport Curves
from codec.entropy.range_coder cimport Coder
from codec.models.exact.canvas cimport CLOSE_NEIGHBOURS, NEIGHBOURS, Pixel
from codec.models.exact.predictor cimport Errors


cdef struct Site:
    Coder* coder
    const Curves* curves
    int32_t channels
    int32_t tops[3]
    int32_t max_error
    Pixel around[NEIGHBOURS]
    Errors* errors[CLOSE_NEIGHBOURS]  # each of the first channel; the others' follow it
    Errors* own_errors
    Pixel match
    int32_t match_score
    Pixel truth  # when writing

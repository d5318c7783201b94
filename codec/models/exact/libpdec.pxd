# What the exact model's kernels use of libpdec/src/exact/.

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint8_t

from codec.native.libpdec cimport pdec_context, pdec_status

cdef extern from "exact/streams.h" nogil:
    ctypedef enum exact_method:
        pass

    ctypedef struct exact_block:
        int32_t frames, rows, width, channels
        int32_t tops[3]
        void* samples
        int32_t sample_bytes
        ptrdiff_t frame_step, row_step, pixel_step
        ptrdiff_t channel_starts[3]
        const uint8_t* holes
        ptrdiff_t holes_frame_step, holes_row_step

    ctypedef struct exact_stream:
        exact_method method
        uint8_t* data
        ptrdiff_t size
        bint writing
        int32_t max_error
        bint keeps_zeros, must_reproduce
        const int32_t* weights

    pdec_status pdec_code_block(pdec_context*, const exact_block*, exact_stream*)
    pdec_status FIT_FILTERS(pdec_context*, const exact_block*, bint thorough, int32_t* weights)

cdef extern from "exact/tiles/taps.h" nogil:
    enum:
        TAPS, FILTERS

# libpdec's streams of the single-mask model.

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint8_t, uint16_t

from codec.native.libpdec cimport pdec_context, pdec_status

cdef extern from "single_mask/streams.h" nogil:
    ctypedef struct range_coder:
        pass

    ctypedef struct mask_points:
        ptrdiff_t height, width
        int mask_count, channels
        uint8_t* masks
        int32_t top
        uint16_t* indices[3]

    void start_writing(range_coder* coder, uint8_t* room, ptrdiff_t size)
    ptrdiff_t finish_with_zeros(range_coder* coder)
    pdec_status pdec_code_masks(pdec_context*, range_coder*, const mask_points*) noexcept
    pdec_status pdec_code_values(pdec_context*, range_coder*, const mask_points*) noexcept

ctypedef pdec_status (*stream_coder)(pdec_context*, range_coder*, const mask_points*) noexcept nogil

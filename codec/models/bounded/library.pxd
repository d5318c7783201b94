from libc.stdint cimport int32_t, uint8_t, uint16_t

from codec.native.libpdec cimport pdec_bytes, pdec_context, pdec_status, pdec_stored

cdef extern from "bounded/stack.h" nogil:
    ctypedef struct range_coder:
        pass

    ctypedef struct bound_header:
        int32_t bound, least, greatest

    ctypedef struct bounded_stack:
        bound_header header
        int depth
        pdec_stored stored
        range_coder coder
        uint16_t* levels

    void start_writing(range_coder* coder, uint8_t* room, Py_ssize_t size)
    Py_ssize_t finish_writing(range_coder* coder)
    pdec_status pdec_open_stack(pdec_context*, bounded_stack*)
    void pdec_predict_pass(bounded_stack*, int, const int* fields)
    pdec_status pdec_finish_pass(pdec_context*, bounded_stack*, int, pdec_bytes, const uint16_t*)

# libpdec's public interface.

from libc.stdint cimport uint64_t

from codec.native.libpdec cimport pdec_error, pdec_host, pdec_status

cdef extern from "pdec.h" nogil:
    const uint64_t PDEC_ALL_FRAMES

    ctypedef struct pdec_file:
        pass

    ctypedef struct pdec_options:
        pdec_host host
        uint64_t max_pixels, max_pixels_at_once

    ctypedef struct pdec_layout:
        int type, axis_count
        uint64_t shape[32]

    ctypedef struct pdec_info:
        pdec_layout layout
        bint big_endian

    pdec_status pdec_open(const void*, size_t, const pdec_options*, pdec_file**, pdec_error*)
    void pdec_close(pdec_file* file)
    const pdec_info* pdec_info_of(const pdec_file* file)
    pdec_status pdec_decode(const pdec_file*, uint64_t frame, int scale, void*, size_t, pdec_error*)

# libpdec's samples and blocks.

from libc.stdint cimport int32_t, int64_t, uint64_t

from codec.native.libpdec cimport pdec_bytes, pdec_context, pdec_status, pdec_stored

cdef extern from "array/block.h" nogil:
    ctypedef enum pdec_type:
        PDEC_UINT8

    ctypedef struct pdec_format:
        pdec_type type
        bint has_nodata
        uint64_t nodata

    ctypedef struct pdec_grid:
        pdec_type type
        int64_t least, greatest

    ctypedef struct pdec_level_map:
        size_t level_bytes
        double bound

    ctypedef struct pdec_block:
        pdec_format format
        int32_t height, width, planes, channels
        bint has_alpha, cut_off, unfinished
        const char* chunk

    ctypedef struct pdec_opened_block:
        pdec_level_map map
        pdec_stored stored

    bint pdec_add_part(pdec_block* block, const char* name, pdec_bytes data, bint in_array)
    pdec_status pdec_check_parts(pdec_context*, const pdec_block*)
    pdec_status pdec_open_block(pdec_context*, const pdec_block*, pdec_opened_block*)
    pdec_status pdec_decode_block(pdec_context*, const pdec_block*, int32_t, void*)

    size_t sample_bytes(pdec_type type)
    uint64_t load(const void* numbers, size_t index, size_t bytes)
    void store(void* numbers, size_t index, size_t bytes, uint64_t number)
    uint64_t avoiding_nodata(pdec_format format, uint64_t sample)

    pdec_grid pdec_grid_for(pdec_type type, double bound)
    void pdec_grid_indices(const pdec_grid* grid, const void* samples, size_t count, int64_t* out)
    uint64_t pdec_grid_value(const pdec_grid* grid, int64_t index)

    pdec_status pdec_parse_level_map(pdec_context*, pdec_bytes, pdec_format, pdec_level_map*)
    pdec_status pdec_map_levels(pdec_context*, const pdec_level_map*, const void*, size_t, void*)

cdef extern from "array/shrink.h" nogil:
    ctypedef struct pdec_plane:
        pdec_format format
        int32_t height, width, channels
        const void* samples
        const void* alpha

    void pdec_shrink(const pdec_plane* plane, int32_t halvings, void* reduced)


cdef inline pdec_format format_of(object format) except *:
    """Of a `SampleFormat`."""
    nodata = format.nodata_bits
    return pdec_format(format.type_number, nodata is not None, nodata or 0)

# What every kernel that calls libpdec needs of it. A model's own functions are declared beside
# the kernel that calls them.

from libc.stdint cimport int32_t, uint8_t

ctypedef void (*host_job)(void*, size_t) noexcept nogil
ctypedef const void* const_pointer

cdef extern from "common/context.h" nogil:
    ctypedef enum pdec_status:
        PDEC_OK, PDEC_DAMAGED, PDEC_TOO_NEW, PDEC_OVER_LIMIT, PDEC_NO_MEMORY, PDEC_BAD_ARGUMENT

    ctypedef struct pdec_error:
        pdec_status status
        char* message

    ctypedef bint c_bool "bool"

    ctypedef struct pdec_host:
        void* user
        c_bool (*run_jobs)(void*, host_job, void*, size_t) noexcept nogil
        c_bool (*unzstd)(void*, const void*, size_t, void*, size_t, size_t) noexcept nogil
        bint portable

    ctypedef struct pdec_context:
        pdec_host host
        pdec_error error

    void pdec_open_context(pdec_context* context, const pdec_host* host)
    void pdec_close_context(pdec_context* context)

cdef extern from "common/simd.h" nogil:
    bint pdec_has_avx2()

cdef extern from "common/model.h" nogil:
    ctypedef struct pdec_bytes:
        const uint8_t* data
        size_t size

    ctypedef struct pdec_geometry:
        int32_t height, width, channels, bits

    ctypedef struct pdec_stored:
        const char* chunk
        pdec_bytes payload
        pdec_geometry geometry
        const uint8_t* holes
        int32_t planes
        bint cut_off

    ctypedef struct pdec_model:
        pdec_status (*decode)(pdec_context*, const pdec_stored*, int32_t, void*) noexcept nogil
        pdec_status (*masks)(pdec_context*, const pdec_stored*, uint8_t*) noexcept nogil
        pdec_status (*check)(pdec_context*, const pdec_stored*) noexcept nogil

    const pdec_model* pdec_model_of(const char* chunk)

cdef extern from "edges/counts.h" nogil:
    ctypedef struct edges_counts:
        long long points, cuts, cut_bytes

    pdec_status pdec_count_edges(pdec_context*, const pdec_stored*, edges_counts*)


cdef inline pdec_context* context_of(object context) except NULL:
    """Of a `Context`. Kernels cannot share its class, since they are compiled as `codec`."""
    return <pdec_context*><size_t>context.address


cdef inline pdec_bytes bytes_of(bytes data) noexcept:
    return pdec_bytes(<const uint8_t*><const char*>data, len(data))


cdef inline pdec_geometry geometry_of(object geometry) except *:
    return pdec_geometry(geometry.height, geometry.width, geometry.channels, geometry.bits)


cdef extern from *:
    """
    static inline void *pdec_address_of(PyObject *array) {
        Py_buffer view;
        if (PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS) < 0) return NULL;
        PyBuffer_Release(&view);
        return view.buf;
    }
    """
    # Of a C-contiguous array of any type, which the caller keeps alive.
    void* address_of "pdec_address_of" (object array) except? NULL

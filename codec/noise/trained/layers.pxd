cdef extern from "noise/trained/layers.h" nogil:
    const Py_ssize_t RUN
    void multiply_run(
        const float *inputs, Py_ssize_t depth, const float *weights, const float *bias,
        Py_ssize_t outputs, float *results,
    )
    void spread_tile(
        const float *pixels, Py_ssize_t stride, Py_ssize_t depth, float *terms, Py_ssize_t gap
    )
    void gather_tile(
        const float *terms, Py_ssize_t gap, Py_ssize_t depth, float *pixels, Py_ssize_t stride
    )

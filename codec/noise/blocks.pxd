cdef extern from "noise/blocks.h" nogil:
    void multiply(const float *left, const float *right, Py_ssize_t stride, float *product)
    void butterfly(float *first, float *second)
    void add_block(
        const float *block, const float *window, float *sums, float *weights, Py_ssize_t stride
    )
    float compare_row(
        const float *reference, const float *first, Py_ssize_t stride, float *distances
    )

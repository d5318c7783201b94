# Single-precision arithmetic in forms that vectorise: compilers turn comparisons into branches.

from libc.math cimport fabsf


cdef inline float real(float number) noexcept nogil:
    """Keeps Cython from widening a sum to double precision."""
    return number


cdef inline float positive(float number) noexcept nogil:
    return real(0.5) * (number + fabsf(number))


cdef inline float share(float number) noexcept nogil:
    """The number, kept within 0 and 1."""
    return real(1) - positive(real(1) - positive(number))

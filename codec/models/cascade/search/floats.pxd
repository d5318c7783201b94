# Single-precision arithmetic in forms that vectorise: compilers turn comparisons into branches.

from libc.math cimport copysignf, fabsf


cdef inline float real(float number) noexcept nogil:
    """Keeps Cython from widening a sum to double precision."""
    return number


cdef inline float positive(float number) noexcept nogil:
    return real(0.5) * (number + fabsf(number))


cdef inline float share(float number) noexcept nogil:
    """The number, kept within 0 and 1."""
    return real(1) - positive(real(1) - positive(number))


cdef struct Odds:
    float chance  # the logistic function
    float softplus  # its integral: the nats of a no


cdef inline Odds odds_of(float logit) noexcept nogil:
    """To about 1/1000."""
    cdef float eighth = real(1.5) * share(fabsf(logit) * real(1.0 / 12))
    cdef float root = real(1) + eighth * (real(1) + eighth * (real(0.49) + eighth * real(0.22)))
    cdef float square = root * root
    cdef float rare = real(1) / (real(1) + (square * square) * (square * square))  # the lesser chance
    cdef float surplus = rare * (real(1.005) + rare * (real(0.38) + rare * real(0.76)))
    cdef Odds odds
    odds.chance = real(0.5) + copysignf(real(0.5) - rare, logit)
    odds.softplus = positive(logit) + surplus
    return odds


cdef enum:
    SMALL = 4
    GRADIENT_UNIT = 8192  # of the gradients and prices that are kept in 16 bits

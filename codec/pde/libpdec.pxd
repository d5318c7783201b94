# libpdec's solver.

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t

from codec.native.libpdec cimport pdec_context

cdef extern from "single_mask/solver.h" nogil:
    ctypedef struct pde_problem:
        ptrdiff_t height, width
        const uint8_t* mask
        const float* values
        size_t points
        double shift
        const float* start
        const float* source
        double size

    ctypedef struct pde_solver:
        float* u

    pde_solver* pdec_new_solver(pdec_context* context, const pde_problem* problem)
    bint pdec_iterate(const pdec_context* context, pde_solver* solver)
    ptrdiff_t cell_of(const pde_solver* solver, ptrdiff_t y, ptrdiff_t x)

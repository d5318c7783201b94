# mypy: disable-error-code="valid-type, index"
"""Takes implicit steps with libpdec's solver."""

from typing import Any

import cython
import numpy as np
from cython.cimports.codec.native.libpdec import address_of, context_of
from cython.cimports.codec.pde.libpdec import (
    cell_of,
    pde_problem,
    pde_solver,
    pdec_iterate,
    pdec_new_solver,
)
from cython.cimports.cpython.exc import PyErr_CheckSignals

from ..native.context_kernel import Context


@cython.cclass
class March:
    """Yields u after each step (shift - Lap) u' = shift u + source, from u = `start` or 0.

    `values` are u on the mask, in raster order. The tolerance is a share of their size, or of
    `size`. A yielded plane is overwritten by the next. One march serves one thread at a time.
    """

    iterations = cython.declare(cython.int, visibility="readonly")  # of the solver, so far
    _context: object
    _solver: cython.pointer[pde_solver]
    _inputs: list
    _plane: object

    def __init__(
        self,
        mask: Any,
        values: Any,
        shift: float,
        start: Any = None,
        source: Any = None,
        size: float = 0,
    ) -> None:
        if len(values) != np.count_nonzero(mask):
            raise ValueError("each point of the mask needs one value")
        self._context, self._inputs = Context(), []
        self._plane = np.empty(mask.shape, np.float32)
        problem = cython.declare(pde_problem)
        problem.height, problem.width = mask.shape
        problem.mask = cython.cast(cython.p_uchar, self._keep(mask, np.uint8, mask.shape))
        problem.values = cython.cast(cython.p_float, self._keep(values, np.float32, len(values)))
        problem.start = cython.cast(cython.p_float, self._keep(start, np.float32, mask.shape))
        problem.source = cython.cast(cython.p_float, self._keep(source, np.float32, mask.shape))
        problem.points, problem.shift, problem.size = len(values), shift, size
        self._solver = pdec_new_solver(context_of(self._context), cython.address(problem))
        if not self._solver:
            raise MemoryError

    def __iter__(self) -> Any:
        return self

    def __next__(self) -> Any:
        context = context_of(self._context)
        ended: cython.bint = False
        while not ended:
            PyErr_CheckSignals()
            self.iterations += 1
            with cython.nogil:
                ended = pdec_iterate(context, self._solver)
        plane: cython.float[:, ::1] = self._plane
        y: cython.Py_ssize_t
        x: cython.Py_ssize_t
        with cython.nogil:
            for y in range(plane.shape[0]):
                for x in range(plane.shape[1]):
                    plane[y, x] = self._solver.u[cell_of(self._solver, y, x)]
        return self._plane

    @cython.cfunc
    def _keep(self, array: Any, dtype: Any, shape: Any) -> cython.p_void:
        if array is None:
            return cython.NULL
        self._inputs.append(np.ascontiguousarray(array, dtype).reshape(shape))
        return address_of(self._inputs[len(self._inputs) - 1])

"""Solves the inpainting problems by conjugate gradients, preconditioned with multigrid."""

from collections.abc import Iterator
from itertools import count, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..native.kernels import load_kernel
from .equation import Equation, Mask, Plane
from .multigrid import Grid, Multigrid

TOLERANCE = 1e-4  # of the largest value; the size of the last correction, well above the error left
MAX_ITERATIONS = 50
NARROW = 32  # the kernels vectorise along rows, so a plane narrower than this is transposed


class Solver:
    """Solves (shift - Lap) u = source off a mask, with u given on it and mirrored borders.

    The mask must hold a pixel if the shift is 0. One solver serves one thread.
    """

    def __init__(self, mask: Mask, shift: float) -> None:
        self._kernel = load_kernel(__package__, "gradients_kernel")
        self._shift = shift
        self._transposed = mask.shape[1] < min(mask.shape[0], NARROW)
        self._multigrid = Multigrid(mask.T if self._transposed else mask, shift)
        self._direction = self.new_grid()
        self.source = self._multigrid.finest.r

    def new_grid(self) -> Grid:
        return np.zeros(self._multigrid.finest.z.shape, np.float32)

    def plane(self, grid: Grid) -> Plane:
        """The view of a grid that has the mask's shape."""
        return grid[1:-1, 1:-1].T if self._transposed else grid[1:-1, 1:-1]

    def solve(self, u: Grid, tolerance: float) -> int:
        """Improves u in place, using up `self.source`. Returns the number of iterations."""
        z, r, gain, _ = self._multigrid.finest
        self._kernel.make_residual(r, u, gain, self._shift)
        last_product = np.inf
        for iteration in range(MAX_ITERATIONS):
            product, correction = self._multigrid.cycle()
            energy = self._kernel.turn(self._direction, z, product / last_product, self._shift)
            if not (product > 0 and energy > 0):
                return iteration
            self._kernel.advance(u, r, self._direction, gain, self._shift, product / energy)
            if correction <= tolerance:
                break
            last_product = product
        return iteration + 1


def march(
    mask: Mask,
    values: NDArray[Any],
    shift: float,
    source: Plane | None = None,
    tolerance: float = TOLERANCE,
) -> Iterator[Plane]:
    """Yields u after each implicit step (shift - Lap) u' = shift u + source, from u = 0.

    `values` are u on the mask, in raster order. A yielded plane is overwritten by later steps.
    """
    solver = Solver(mask, shift)
    u = solver.new_grid()
    if shift == 0:
        u[:] = values.mean()
    solver.plane(u)[mask] = values
    tolerance *= max(_largest(values), 0 if source is None else _largest(source) / (1 + shift))
    for step in count():
        if step > 0:
            np.multiply(u, shift, out=solver.source)
        if source is not None:
            solver.plane(solver.source)[:] += source
        if step == 1:
            earlier = u.copy()
        elif step > 1:
            # The first guess goes on as the last step went, slowing down as diffusion does.
            earlier -= u
            earlier *= (1 - step) / step
            earlier += u
            u, earlier = earlier, u
        solver.solve(u, tolerance / (1 + step / 2))  # the steps' errors add up
        yield solver.plane(u)


def reconstruct(
    mask: Mask,
    values: NDArray[Any],
    equation: Equation,
    source: Plane | None = None,
    tolerance: float = TOLERANCE,
) -> Plane:
    """The solution of `equation` that takes `values` on the mask.

    >>> mask = np.array([[True, False, False, False, True]])
    >>> reconstruct(mask, np.array([0, 8]), Equation("homogeneous")).round(2)
    array([[0., 2., 4., 6., 8.]], dtype=float32)
    """
    steps = march(mask, values, equation.shift, source, tolerance)
    return next(islice(steps, equation.steps - 1, None))


def implicit_step(u: Plane, mask: Mask, image: Plane, shift: float) -> Plane:
    """One step on from u with the image's own values on the mask, for masks that change in time."""
    solver = Solver(mask, shift)
    grid = solver.new_grid()
    np.multiply(u, shift, out=solver.plane(solver.source))
    solver.plane(grid)[:] = np.where(mask, image, u)
    solver.solve(grid, TOLERANCE * _largest(image))
    return solver.plane(grid)


def laplacian(u: Plane) -> Plane:
    """The 5-point Laplacian with mirrored borders."""
    framed = np.pad(u, 1, mode="edge")
    return framed[:-2, 1:-1] + framed[2:, 1:-1] + framed[1:-1, :-2] + framed[1:-1, 2:] - 4 * u


def _largest(values: NDArray[Any]) -> float:
    return max(float(values.max()), -float(values.min()))

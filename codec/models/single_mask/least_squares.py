"""The mask values that bring the reconstruction closest to the image.

The decoder is a linear map B from values to a plane. Conjugate gradients on the normal equations
need only B and its transpose, and by the symmetry of the Laplacian both are a decoder's run.
"""

import numpy as np
from numpy.typing import NDArray

from ...machine.progress import Progress
from ...pde.equation import Equation, Mask, Plane
from ...pde.solver import laplacian, reconstruct

Values = NDArray[np.float32]

MOST_ITERATIONS = 30
WORTH_AN_ITERATION = 1e-3  # of the squared error


def fit_values(image: Plane, mask: Mask, equation: Equation, progress: Progress) -> Values:
    values = image[mask]
    error = image - reconstruct(mask, values, equation)
    # A lone point moves a large area and a crowded one only itself; scaling by area evens it out.
    areas = _gather(np.ones_like(image), mask, equation)
    direction = np.zeros_like(values)
    last_product = np.inf
    for iteration in range(MOST_ITERATIONS):
        descent = _gather(error, mask, equation)
        product = _dot(descent, descent / areas)
        if product == 0:
            break
        direction = descent / areas + product / last_product * direction
        change = reconstruct(mask, direction, equation)
        slope = _dot(change, error)
        length = slope / _dot(change, change)
        values += length * direction
        error -= length * change
        progress((iteration + 1) / MOST_ITERATIONS)
        if length * slope <= WORTH_AN_ITERATION * _dot(error, error):
            break
        last_product = product
    return values


def _gather(plane: Plane, mask: Mask, equation: Equation) -> Values:
    """B transposed: what reaches each point when the plane, as a source, drains into the mask."""
    drained = reconstruct(mask, np.zeros(np.count_nonzero(mask)), equation, source=plane)
    return (plane + laplacian(drained))[mask]


def _dot(a: NDArray[np.float32], b: NDArray[np.float32]) -> float:
    return float(np.multiply(a, b, dtype=np.float64).sum())

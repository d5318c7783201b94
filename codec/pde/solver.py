"""Solves the inpainting problems with libpdec: conjugate gradients under multigrid."""

from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .equation import Equation, Mask, Plane
from .march_kernel import March


def reconstruct(
    mask: Mask, values: NDArray[Any], equation: Equation, source: Plane | None = None
) -> Plane:
    """The solution of `equation` that takes `values` on the mask.

    >>> mask = np.array([[True, False, False, False, True]])
    >>> reconstruct(mask, np.array([0, 8]), Equation("homogeneous")).round(2)
    array([[0., 2., 4., 6., 8.]], dtype=float32)
    """
    size = 0.0 if source is None else _largest(source) / (1 + equation.shift)
    steps = March(mask, values, equation.shift, source=source, size=size)
    return next(islice(steps, equation.steps - 1, None))


def implicit_step(u: Plane, mask: Mask, image: Plane, shift: float) -> Plane:
    """One step on from u with the image's own values on the mask, for masks that change in time."""
    return next(March(mask, image[mask], shift, start=u, size=_largest(image)))


def laplacian(u: Plane) -> Plane:
    """The 5-point Laplacian with mirrored borders."""
    framed = np.pad(u, 1, mode="edge")
    return framed[:-2, 1:-1] + framed[2:, 1:-1] + framed[1:-1, :-2] + framed[1:-1, 2:] - 4 * u


def _largest(values: NDArray[Any]) -> float:
    return max(float(values.max()), -float(values.min()))

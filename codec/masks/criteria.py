"""Masks read off the image in one go: the paper's L2 criterion, the earlier H1 one, and chance."""

import numpy as np

from ..pde.equation import Mask, Plane
from ..pde.solver import laplacian
from .methods import Request
from .picking import halftone, threshold


def l2_criterion(image: Plane, alpha: float, u: Plane | float = 0) -> Plane:
    """|f - alpha Lap f - u|, the square root of the paper's topological gradient."""
    return np.abs(image - u - alpha * laplacian(image))


def l2_threshold(image: Plane, request: Request) -> Mask:
    return threshold(l2_criterion(image, request.alpha), request.count)


def l2_halftone(image: Plane, request: Request) -> Mask:
    return halftone(l2_criterion(image, request.alpha), request.count)


def h1_threshold(image: Plane, request: Request) -> Mask:
    return threshold(np.abs(laplacian(image)), request.count)


def h1_halftone(image: Plane, request: Request) -> Mask:
    return halftone(np.abs(laplacian(image)), request.count)


def at_random(image: Plane, request: Request) -> Mask:
    return threshold(request.random.random(image.shape, np.float32), request.count)

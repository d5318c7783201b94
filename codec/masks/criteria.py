"""Masks read off the image in one go: the paper's L2 criterion, and those it is compared with."""

import numpy as np

from ..pde.equation import Mask, Plane
from ..pde.solver import laplacian
from .btree_kernel import rank_corners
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


def triangle_corners(image: Plane, request: Request) -> Mask:
    """B-tree triangular coding halves each right triangle that linear interpolation fits too badly.
    These are the corners, at the tolerance that gives the wanted number of them."""
    ranks = np.zeros(image.shape, np.float32)
    ranks[[0, 0, -1, -1], [0, -1, 0, -1]] = np.inf
    rank_corners(image, ranks, side=1 << max(max(image.shape) - 2, 0).bit_length())
    return threshold(ranks, request.count)


def at_random(image: Plane, request: Request) -> Mask:
    return threshold(request.random.random(image.shape, np.float32), request.count)

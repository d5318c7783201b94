"""B-tree triangular coding: halve each right triangle that linear interpolation fits too badly."""

import numpy as np

from ..pde.equation import Mask, Plane
from .btree_kernel import rank_corners
from .methods import Request
from .picking import threshold


def triangle_corners(image: Plane, request: Request) -> Mask:
    """The triangles' corners, at the tolerance that gives the wanted number of them."""
    ranks = np.zeros(image.shape, np.float32)
    ranks[[0, 0, -1, -1], [0, -1, 0, -1]] = np.inf
    rank_corners(image, ranks, side=1 << max(max(image.shape) - 2, 0).bit_length())
    return threshold(ranks, request.count)

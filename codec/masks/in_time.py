"""The paper's time-dependent methods: masks follow the parabolic solution; the last is kept."""

import numpy as np

from ..pde.equation import Mask, Plane
from ..pde.solver import implicit_step, laplacian
from .criteria import l2_criterion
from .methods import Request
from .picking import halftone, threshold

EXCLUDED = np.float32(-1)  # below every criterion


def fixed(image: Plane, request: Request) -> Mask:
    """L2Sta: the stationary problem's mask, at all times."""
    return halftone(l2_criterion(image, request.alpha, _start(image, request)), request.count)


def shrinking(image: Plane, request: Request) -> Mask:
    """L2Dec: from all pixels, each step drops an equal share of those that matter least.

    The criterion reads u on the last mask alone, where u = f. So no solve is needed, and all steps
    after the first rank by |Lap f| and can be taken at once.
    """
    first_count = image.size - (image.size - request.count) // request.steps
    criterion = l2_criterion(image, request.alpha * request.dt, _start(image, request))
    first = threshold(criterion, first_count)
    return threshold(np.where(first, np.abs(laplacian(image)), EXCLUDED), request.count)


def growing(image: Plane, request: Request) -> Mask:
    """L2Inc: from no pixels, each step adds an equal share of those that matter most."""
    duration = request.alpha * request.dt
    sharpened = image - duration * laplacian(image)
    u = _start(image, request)
    mask = np.zeros(image.shape, bool)
    for step in range(request.steps):
        if step:
            u = implicit_step(u, mask, image, 1 / duration)
        count = -(-request.count * (step + 1) // request.steps)
        criterion = np.abs(sharpened - u)
        criterion[mask] = EXCLUDED
        mask |= threshold(criterion, count - int(np.count_nonzero(mask)))
        request.progress((step + 1) / request.steps)
    return mask


def redrawn(image: Plane, request: Request) -> Mask:
    """L2Insta: each step halftones the criterion afresh."""
    duration = request.alpha * request.dt
    u = _start(image, request)
    mask = halftone(l2_criterion(image, duration, u), request.count)
    for step in range(1, request.steps):
        u = implicit_step(u, mask, image, 1 / duration)
        mask = halftone(l2_criterion(image, duration, u), request.count)
        request.progress((step + 1) / request.steps)
    return mask


def _start(image: Plane, request: Request) -> Plane:
    return image if request.start == "image" else np.zeros_like(image)

"""Improves on the two passes of the collaborative filter, from what went in and what came out."""

from functools import partial

import numpy as np

from ..transforms import Floats, halve
from .network import COLOURS, as_image, contrasts, corners, correction, softened


def features(origin: float, noisy: Floats, pilot: Floats, filtered: Floats) -> Floats:
    """The noise has variance 1, and `origin` is that of its `Response`.

    Grey is a picture whose other two colours are exactly 0.
    """
    missing = [(0, COLOURS - len(noisy)), (0, 0), (0, 0)]
    removed, doubt = softened(noisy - filtered), softened(3 * (pilot - filtered))
    found = [*corners(removed), *corners(doubt), *contrasts(filtered)]
    is_grey = np.full_like(found[0][:1], len(noisy) == 1)
    # Few photons make noise lopsided, and mostly come from a microscope, whose pictures are soft.
    scarcity = 2 / np.sqrt(np.maximum(halve(filtered[:1]) / len(noisy) ** 0.5 - origin, 1))
    return as_image([*(np.pad(each, missing) for each in found), is_grey, scarcity])


def refine(origin: float, noisy: Floats, pilot: Floats, filtered: Floats) -> Floats:
    change = correction("last_stage", partial(features, origin), noisy, pilot, filtered)
    return filtered + change[: len(noisy)]

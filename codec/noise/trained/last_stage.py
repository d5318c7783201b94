"""Improves on the two passes of the collaborative filter, from what went in and what came out."""

import numpy as np

from ..transforms import Floats
from .network import COLOURS, as_image, contrasts, corners, correction, softened


def features(noisy: Floats, pilot: Floats, filtered: Floats) -> Floats:
    """The noise has variance 1. Grey is a picture whose other two colours are exactly 0."""
    missing = [(0, COLOURS - len(noisy)), (0, 0), (0, 0)]
    removed, doubt = softened(noisy - filtered), softened(3 * (pilot - filtered))
    found = [*corners(removed), *corners(doubt), *contrasts(filtered)]
    is_grey = np.full_like(found[0][:1], len(noisy) == 1)
    return as_image([*(np.pad(each, missing) for each in found), is_grey])


def refine(noisy: Floats, pilot: Floats, filtered: Floats) -> Floats:
    return filtered + correction("last_stage", features, noisy, pilot, filtered)[: len(noisy)]

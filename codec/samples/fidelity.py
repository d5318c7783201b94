"""How close a result is to its reference."""

import math

import numpy as np

from .geometry import Pixels, Visible, visible_strips


def psnr(reference: Pixels, result: Pixels, peak: float, visible: Visible = None) -> float:
    """Over all samples of the visible pixels; infinite if they are equal."""
    squared_error = count = 0
    for ours, theirs in zip(
        visible_strips(reference, visible), visible_strips(result, visible), strict=True
    ):
        error = np.subtract(ours, theirs, dtype=np.int64).ravel()
        squared_error += int(error @ error)
        count += error.size
    return 10 * math.log10(peak**2 * count / squared_error) if squared_error else math.inf

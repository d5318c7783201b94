"""The two ways from a criterion to a mask of an exact size: a threshold, and halftoning."""

import numpy as np

from ..pde.equation import Mask, Plane
from .halftone_kernel import diffuse_errors

BAND_PIXELS = 1 << 22  # a kernel call this long still lets Ctrl-C through in time
NEGLIGIBLE = 1e-6  # a criterion that sums to less says nothing, and the points are spread evenly


def threshold(criterion: Plane, count: int) -> Mask:
    """The `count` pixels of highest criterion. Ties are scattered, not taken from the top row."""
    if count == 0:
        return np.zeros(criterion.shape, bool)
    lowest_kept = np.partition(criterion, -count, axis=None)[-count]
    mask = criterion > lowest_kept
    tied = np.flatnonzero(criterion == lowest_kept)
    missing = count - np.count_nonzero(mask)
    mask.flat[np.random.default_rng(0).choice(tied, missing, replace=False)] = True
    return mask


def halftone(criterion: Plane, count: int) -> Mask:
    """`count` pixels whose local density is proportional to a criterion that is never negative."""
    tone = np.ascontiguousarray(_density(criterion, count), np.float32)
    rows = max(BAND_PIXELS // tone.shape[1], 1)
    for first in range(0, tone.shape[0], rows):
        diffuse_errors(tone, first, first + rows)
    # The same as rounding at 1/2, but for the few pixels by which that would miss the count.
    return threshold(tone, count)


def _density(criterion: Plane, count: int) -> Plane:
    """The criterion, scaled and cut off at 1 so that it sums to `count`."""
    full = np.zeros(criterion.shape, bool)
    while True:
        filled = int(np.count_nonzero(full))
        left = count - filled
        weight = float(np.sum(criterion, where=~full, dtype=np.float64))
        if weight < NEGLIGIBLE:
            return np.where(full, 1, np.float32(left / max(full.size - filled, 1)))
        density = criterion * np.float32(left / weight)
        overflowing = (density > 1) & ~full
        if not overflowing.any():
            return np.where(full, 1, density)
        full |= overflowing

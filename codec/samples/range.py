"""The range of values that a picture uses."""

from typing import NamedTuple

import numpy as np

from .geometry import Pixels, Visible, visible_strips

OUTER_SHARE = 0.001


class SampleRange(NamedTuple):
    span: int
    """From the darkest to the brightest sample. Quality is relative to it."""
    peak: int
    """The smallest 2^n - 1 that holds the brightest sample. PSNR is relative to it."""


def sample_range(pixels: Pixels, visible: Visible = None) -> SampleRange:
    """255 for 8 bits. For 16 bits the range that the data uses, without hot and dead pixels."""
    if pixels.itemsize == 1:
        return SampleRange(255, 255)
    counts = np.zeros(1 << 16, np.int64)
    for samples in visible_strips(pixels, visible):
        counts += np.bincount(samples.ravel(), minlength=counts.size)
    used = np.flatnonzero(counts)
    if not used.size:
        return SampleRange(1, 1)
    ranks = np.cumsum(counts)
    outer = int(OUTER_SHARE * ranks[-1])
    low, high = np.searchsorted(ranks, [outer + 1, ranks[-1] - outer])
    if high > low:
        margin = (high - low) // 2
        used = used[(used >= low - margin) & (used <= high + margin)]
    darkest, brightest = int(used[0]), int(used[-1])
    return SampleRange(max(brightest - darkest, 1), (1 << max(brightest.bit_length(), 1)) - 1)

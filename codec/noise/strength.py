"""Maps how a camera's noise varies across the picture.

One spectrum, taken from the flattest blocks, understates it elsewhere: the colour matrix
amplifies noise in saturated colours, and the camera's own noise reduction spares detail.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .survey import FREQUENCY, block_power, split_blocks
from .transforms import BLOCK, Floats

MEDIAN_OF_SQUARED_NORMAL = 0.455
BAND = (FREQUENCY >= 2) & (FREQUENCY <= 5)
SIDE = 5
"""Blocks a side in the neighbourhood over which the strength is taken to be constant."""

# Detail raises the readings too, those of brightness most, so they count only in part: each row
# holds the powers of the three planes' readings that give one plane's strength.
TRUST = np.array([[0.1, 0.325, 0.325], [0, 0.7, 0], [0, 0, 0.7]])
GREY_TRUST = np.array([[0.4]])
LEAST, MOST = 0.8, 5.0
CAUTION = np.array([1.1, 1.75, 1.75])[:, None, None]
"""Correlated noise is shared by overlapping blocks, so that a group averages less of it away."""


def local_strength(planes: Floats, spectrum: Floats) -> Floats:
    """For each 8x8 block of each opponent plane, the multiple of `spectrum` to filter it with."""
    channels, height, width = planes.shape
    rows, columns = height // BLOCK, width // BLOCK
    blocks = split_blocks(planes[:, : rows * BLOCK, : columns * BLOCK])
    ratios = (block_power(blocks) / spectrum[:, None])[..., BAND]
    readings = np.median(ratios, axis=-1).reshape(channels, rows, columns)
    padded = np.pad(readings, [(0, 0), *[(SIDE // 2, SIDE // 2)] * 2], "symmetric")
    nearby = sliding_window_view(padded, (SIDE, SIDE), (1, 2)).reshape(*readings.shape, -1)
    excess = np.sort(nearby)[..., 2 * SIDE**2 // 5] / MEDIAN_OF_SQUARED_NORMAL
    trust = TRUST if channels > 1 else GREY_TRUST
    strength = np.exp(np.einsum("ij,jyx->iyx", trust, np.log(excess + 1e-3)))
    return CAUTION[:channels] * strength.clip(LEAST, MOST)

"""Takes an even sample of an image, so that measuring its noise costs the same at any size."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..samples.geometry import Pixels, Visible
from .transforms import BLOCK, DCT, Floats

FREQUENCY = np.add.outer(np.arange(BLOCK), np.arange(BLOCK))
ON_AN_AXIS = np.multiply.outer(np.arange(BLOCK), np.arange(BLOCK)) == 0
"""Where the offsets of rows and columns show."""
HIGH = (FREQUENCY >= 7) & (FREQUENCY <= 9) & ~ON_AN_AXIS
TOP = FREQUENCY >= 10


def sample_patches(pixels: Pixels, side: int, most: int, visible: Visible = None) -> Pixels:
    """About `most` patches or fewer, in raster order, as (channel, patch, row, column).

    They do not overlap, and lie on the grid on which a JPEG source was coded. They avoid hidden
    pixels, unless those are so scattered that little of the picture would be left.
    """
    height, width = min(side, pixels.shape[0]), min(side, pixels.shape[1])
    windows = sliding_window_view(pixels, (height, width), axis=(0, 1))[::height, ::width]
    chosen = np.arange(windows.shape[0] * windows.shape[1])
    if visible is not None:
        whole = sliding_window_view(visible, (height, width))[::height, ::width].all(axis=(2, 3))
        if 4 * height * width * np.count_nonzero(whole) > np.count_nonzero(visible):
            chosen = np.flatnonzero(whole)
    if (count := len(chosen)) > most:
        # One from each stretch, at a place that never falls into step with the rows.
        jitter = np.arange(most) * (math.sqrt(5) - 1) / 2 % 1
        chosen = chosen[((np.arange(most) + jitter) * count / most).astype(int)]
    return np.ascontiguousarray(windows[np.divmod(chosen, windows.shape[1])].swapaxes(0, 1))


def split_blocks(patches: Pixels) -> Pixels:
    """(..., 8 m, 8 n) patches as (..., m n, 8, 8) blocks."""
    *outer, height, width = patches.shape
    grid = patches.reshape(*outer, height // BLOCK, BLOCK, width // BLOCK, BLOCK)
    return grid.swapaxes(-2, -3).reshape(*outer, -1, BLOCK, BLOCK)


def block_power(blocks: Floats) -> Floats:
    """The squared DCT coefficients of 8x8 blocks."""
    return np.square(DCT @ blocks @ DCT.T)


def flattest(power: Floats, count: int) -> tuple[Floats, Pixels]:
    """The mean spectrum of the `count` flattest of (item, ..., 8, 8) spectra, and which they are.

    Blocks chosen for their weak coefficients would understate the noise. So each half of the
    coefficients is measured in the blocks that the other half chooses.
    """
    spectrum = np.empty(power.shape[1:], np.float32)
    pooled = power.reshape(len(power), -1, BLOCK, BLOCK).sum(axis=1)
    chosen = []
    for parity in (0, 1):
        judges = (parity == FREQUENCY % 2) & (FREQUENCY > 0)
        chosen.append(np.argsort(pooled[:, judges].sum(axis=1), kind="stable")[:count])
        measured = parity != FREQUENCY % 2
        spectrum[..., measured] = power[chosen[-1]].mean(axis=0)[..., measured]
    return spectrum, np.concatenate(chosen)

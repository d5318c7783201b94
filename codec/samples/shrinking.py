"""Reduces a picture by a whole factor."""

import numpy as np
from numpy.typing import NDArray

from .geometry import Pixels, row_strips


def shrink(pixels: Pixels, scale: int, alpha: Pixels | None = None) -> Pixels:
    """The mean of each `scale` x `scale` block, weighted so that hidden colour stays hidden."""
    if scale == 1:
        return pixels
    strips = []
    for rows in row_strips(pixels, multiple=scale):
        strip = pixels[rows].astype(np.int64)
        weights = np.ones_like(strip[..., :1]) if alpha is None else alpha[rows].astype(np.int64)
        total = np.maximum(_block_sums(weights, scale), 1)
        means = (_block_sums(strip * weights, scale) + total // 2) // total
        strips.append(means.astype(pixels.dtype))
    return np.concatenate(strips)


def _block_sums(values: NDArray[np.int64], scale: int) -> NDArray[np.int64]:
    for axis in (0, 1):
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], scale), axis=axis)
    return values

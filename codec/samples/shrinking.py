"""Reduces a picture by a whole factor."""

import numpy as np

from .geometry import Pixels, row_strips


def shrink(pixels: Pixels, scale: int, weights: Pixels | None = None) -> Pixels:
    """The mean of each `scale` x `scale` block. A block without any weight gives its first pixel.

    `weights`, for each pixel or each sample, keep what is hidden or missing out of the means.
    """
    if scale == 1:
        return pixels
    strips = []
    for rows in row_strips(pixels, multiple=scale):
        strip = pixels[rows]
        weight = np.ones(strip[..., :1].shape, np.int64) if weights is None else weights[rows]
        total = _block_sums(weight.astype(np.int64), scale)
        divisor = np.maximum(total, 1)
        if pixels.dtype.kind == "f":
            parts = np.where(weight, strip, 0).astype(np.float64) / scale**2  # cannot overflow
            means = _block_sums(parts * weight, scale) / (divisor / scale**2)
        else:
            means = (_block_sums(strip.astype(np.int64) * weight, scale) + total // 2) // divisor
        strips.append(np.where(total, means.astype(pixels.dtype), strip[::scale, ::scale]))
    return np.concatenate(strips)


def _block_sums(values: Pixels, scale: int) -> Pixels:
    for axis in (0, 1):
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], scale), axis=axis)
    return values

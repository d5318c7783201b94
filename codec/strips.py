"""Arithmetic on whole images, done a strip at a time so that it needs next to no memory."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .coded import Pixels

Visible = NDArray[np.bool_] | None
"""Which pixels are not fully transparent, as (height, width); None when that is all of them."""

STRIP_PIXELS = 1 << 17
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
    for samples in _visible_strips(pixels, visible):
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


def psnr(reference: Pixels, result: Pixels, peak: int, visible: Visible = None) -> float:
    """Over all samples of the visible pixels; infinite if they are equal."""
    squared_error = count = 0
    for ours, theirs in zip(
        _visible_strips(reference, visible), _visible_strips(result, visible), strict=True
    ):
        error = np.subtract(ours, theirs, dtype=np.int64).ravel()
        squared_error += int(error @ error)
        count += error.size
    return 10 * math.log10(peak**2 * count / squared_error) if squared_error else math.inf


def shrink(pixels: Pixels, scale: int, alpha: Pixels | None = None) -> Pixels:
    """The mean of each `scale` x `scale` block, weighted so that hidden colour stays hidden."""
    if scale == 1:
        return pixels
    strips = []
    for rows in _strips(pixels, multiple=scale):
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


def _strips(pixels: Pixels, multiple: int = 1) -> Iterator[slice]:
    height, width = pixels.shape[:2]
    rows = max(STRIP_PIXELS // width // multiple, 1) * multiple
    return (slice(top, top + rows) for top in range(0, height, rows))


def _visible_strips(pixels: Pixels, visible: Visible) -> Iterator[Pixels]:
    for rows in _strips(pixels):
        yield pixels[rows] if visible is None else pixels[rows][visible[rows]]

"""Removes white noise by filtering similar blocks together.

The two passes follow BM3D: a threshold gives a pilot, and the pilot steers a Wiener filter.
A small network has the last word. The constants were tuned on the training corpus.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..native.kernels import load_kernel
from .tails import Tails, tamed
from .trained.camera import Grain, in_colour, remove_grain
from .trained.last_stage import refine
from .transforms import BLOCK, DCT, Floats, from_opponent, halve, mix

Groups = NDArray[np.int32]

kernel = load_kernel(__package__, "groups_kernel")

SEARCH_ROWS = 12
NARROWEST_SEARCH = 39
WINDOW = np.outer(np.kaiser(BLOCK, 1.5), np.kaiser(BLOCK, 1.5)).astype(np.float32)
DCT_AND_INVERSE = np.ascontiguousarray([DCT, DCT.T])

STRIDES = {1: 5, 3: 6}
"""Between groups, by the number of channels. Closer ones gain little that the network does not."""

# Multiples of the noise's variance, for the main colour axis and the two others.
THRESHOLDS = np.array([7.3, 11.0, 11.0])
WIENER_NOISE = np.array([1.0, 1.4, 1.4])

NOISE_IN_GUIDE = 0.25
"""The share of what the pilot removed that is put back for matching, since it holds detail too."""

MOST_SIGMAS, MOST_PHOTON_SIGMAS = 4, 5
"""A sample further than this from the estimate is not noise. A photon's pulse may be very high."""

TAIL_CAUTION = 1.3
"""Even tamed, a heavy tail leaves clusters that noise of the measured sigma would not."""

GRAIN_LEFT = np.array([0.3, 0.5, 0.5], np.float32)[:, None, None]
"""By the camera network, in each opponent colour, as a share of the coarse noise."""

MEAN_SPACING = 48


def find_groups(guide: Floats, size: int, stride: int, phase: int = 0) -> Groups:
    """For a block every `stride` samples, the `size` most similar blocks nearby, itself first."""
    width = guide.shape[1]
    rows, columns = (
        np.unique(np.r_[0, phase : length - BLOCK : stride, length - BLOCK])
        for length in guide.shape
    )
    size = size if width >= NARROWEST_SEARCH else 1
    groups = np.empty((rows.size * columns.size, size), np.int32)
    groups[:, 0] = np.add.outer(rows * width, columns).ravel()
    if size > 1:
        kernel.match_blocks(guide, groups, SEARCH_ROWS)
    return groups


def shrink(planes: Floats, pilot: Floats, groups: Groups, variances: Iterable[float]) -> Floats:
    """One pass. With `planes` as their own pilot it thresholds, at one variance for each."""
    sums, weights = np.zeros_like(planes), np.zeros_like(planes)
    for noisy, guide, variance, *totals in zip(
        planes, pilot, variances, sums, weights, strict=False
    ):
        kernel.filter_groups(noisy, guide, groups, variance, DCT_AND_INVERSE, WINDOW, *totals)
    sums /= weights
    return sums


def colour_axes(planes: Floats) -> Floats:
    """The rotation of colour space that gathers the most detail in the first plane."""
    if len(planes) == 1:
        return np.ones((1, 1), np.float32)
    half = halve(planes[:, : planes.shape[1] & ~1, : planes.shape[2] & ~1])
    slopes = half[:, 1:, 1:] - half[:, :-1, :-1]
    _, axes = np.linalg.eigh(np.einsum("iyx,jyx->ij", slopes, slopes))
    axes *= np.where(axes.sum(axis=0) < 0, -1, 1)  # so that brighter is more
    return np.ascontiguousarray(axes.T[::-1], np.float32)


def at_least_a_block(planes: NDArray[Any]) -> NDArray[Any]:
    missing = [(0, max(BLOCK - length, 0)) for length in planes.shape[1:]]
    return np.pad(planes, [(0, 0), *missing], "symmetric")


def two_passes(planes: Floats) -> tuple[Floats, Floats]:
    """The pilot and the result, for noise of variance 1."""
    channels, height, width = planes.shape
    planes, stride = at_least_a_block(planes), STRIDES[channels]
    # Mirrored samples repeat their noise, which adds up instead of averaging out.
    variance = np.float32(planes[0].size / (height * width))
    pilot = shrink(planes, planes, find_groups(planes[0], 8, stride), variance * THRESHOLDS)
    guide = pilot[0] + NOISE_IN_GUIDE * (planes[0] - pilot[0])
    result = shrink(planes, pilot, find_groups(guide, 16, stride, 2), variance * WIENER_NOISE)
    return pilot[:, :height, :width], result[:, :height, :width]


def wide_mean(planes: Floats) -> Floats:
    """The local mean, over so many samples that it holds next to no noise."""
    for axis in (1, 2):
        lines = np.moveaxis(planes, axis, -1)
        knots = 1 + lines.shape[-1] // MEAN_SPACING
        places = np.linspace(0, knots - 1, lines.shape[-1])
        tents = np.maximum(1 - np.abs(places - np.arange(knots)[:, None]), 0).astype(np.float32)
        means = np.einsum("cyx,kx->cyk", lines, tents) / tents.sum(axis=1)
        planes = np.moveaxis(np.einsum("cyk,kx->cyx", means, tents), -1, axis)
    return planes


def remove_independent(planes: Floats, tails: Tails, origin: float) -> Floats:
    """For noise of variance 1, alike in all channels, which no rotation of the colours changes."""
    planes = tamed(planes, tails)
    axes = colour_axes(at_least_a_block(planes))
    sigma = np.float32(TAIL_CAUTION if tails.share else 1)
    turned = mix(axes, planes) / sigma
    result = mix(axes.T, refine(origin / float(sigma), turned, *two_passes(turned))) * sigma
    removed = planes - result
    # A faint star spreads so thinly over a block's frequencies that it goes out with the noise.
    most = MOST_PHOTON_SIGMAS if np.isfinite(origin) else MOST_SIGMAS
    stars = removed * (np.abs(removed) - most * sigma).clip(0, 1)
    stars = stars.clip(0 if tails.dark else -np.inf, 0 if tails.bright else np.inf)
    # Matching prefers calm blocks. In clipped or photon noise those lie to one side of the mean.
    return result + stars + wide_mean(removed)


def remove_correlated(planes: Floats, grain: Grain) -> Floats:
    """The network knows a camera's noise; similar blocks add what lies beyond its view."""
    sigmas = GRAIN_LEFT * np.float32(grain.coarse)
    cleaned = np.ascontiguousarray(remove_grain(in_colour(planes), grain) / sigmas)
    result = from_opponent(two_passes(cleaned)[1] * sigmas)
    return result if len(planes) > 1 else result.mean(axis=0, keepdims=True)

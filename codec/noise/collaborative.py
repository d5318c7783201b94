"""Removes noise of a known spectrum by filtering similar blocks together.

The two passes follow BM3D: a threshold gives a pilot, and the pilot steers a Wiener filter.
The constants were tuned on the training corpus.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..machine.kernels import load_kernel
from .strength import local_strength
from .transforms import BLOCK, DCT, Floats, from_opponent, halve, mix, to_opponent

Groups = NDArray[np.int32]

kernel = load_kernel(__package__, "groups_kernel")

SEARCH_ROWS = 12
NARROWEST_SEARCH = 39
WINDOW = np.outer(np.kaiser(BLOCK, 1.5), np.kaiser(BLOCK, 1.5)).astype(np.float32)
DCT_AND_INVERSE = np.ascontiguousarray([DCT, DCT.T])
EVEN = np.ones((3, 1, 1), np.float32)

# Multiples of the noise's variance, for the main colour axis and the two others.
THRESHOLDS = (7.3, 11.0, 11.0)
WIENER_NOISE = (1.0, 1.4, 1.4)

NOISE_IN_GUIDE = 0.25
"""The share of what the pilot removed that is put back for matching, since it holds detail too."""

MOST_SIGMAS = 4
"""A sample further than this from the estimate is not noise."""

MEAN_SPACING = 48
SCALE_BLUR = 4
"""The radius of the binomial filter between scales."""


def find_groups(guide: Floats, size: int, stride: int = 4, phase: int = 0) -> Groups:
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


def shrink(
    planes: Floats, pilot: Floats, groups: Groups, variances: Floats, strength: Floats = EVEN
) -> Floats:
    """One pass. With `planes` as their own pilot it thresholds at `variances`, 8x8 for each.

    `strength` multiplies the variances. It is a map for each plane, at any resolution.
    """
    _, height, width = planes.shape
    rows, columns = np.add(np.divmod(groups[:, 0], width), BLOCK // 2)
    strengths = strength[
        :, rows * strength.shape[1] // height, columns * strength.shape[2] // width
    ]
    sums, weights = np.zeros_like(planes), np.zeros_like(planes)
    for channel, variance in enumerate(variances.astype(np.float32)):
        kernel.filter_groups(
            planes[channel],
            pilot[channel],
            groups,
            variance,
            np.ascontiguousarray(strengths[channel], np.float32),
            DCT_AND_INVERSE,
            WINDOW,
            sums[channel],
            weights[channel],
        )
    sums /= weights
    return sums


def colour_axes(planes: Floats) -> Floats:
    """The rotation of colour space that gathers the most detail in the first plane."""
    if len(planes) == 1:
        return np.ones((1, 1), np.float32)
    half = halve(planes[:, : planes.shape[1] & ~1, : planes.shape[2] & ~1])
    slopes = half[:, 1:, 1:] - half[:, :-1, :-1]
    _, axes = np.linalg.eigh(np.einsum("iyx,jyx->ij", slopes, slopes))
    return np.ascontiguousarray(axes.T[::-1], np.float32)


def at_least_a_block(planes: NDArray[Any]) -> NDArray[Any]:
    missing = [(0, max(BLOCK - length, 0)) for length in planes.shape[1:]]
    return np.pad(planes, [(0, 0), *missing], "symmetric")


def two_passes(planes: Floats, spectrum: Floats, strength: Floats) -> Floats:
    channels, height, width = planes.shape
    planes = at_least_a_block(planes)
    # Mirrored samples repeat their noise, which adds up instead of averaging out.
    spectrum = spectrum * (planes[0].size / (height * width))
    thresholds, wiener_noise = (
        spectrum * np.reshape(factors[:channels], (-1, 1, 1))
        for factors in (THRESHOLDS, WIENER_NOISE)
    )
    pilot = shrink(planes, planes, find_groups(planes[0], 8), thresholds, strength)
    guide = pilot[0] + NOISE_IN_GUIDE * (planes[0] - pilot[0])
    result = shrink(planes, pilot, find_groups(guide, 16, phase=2), wiener_noise, strength)
    return result[:, :height, :width]


def double(planes: Floats) -> Floats:
    """Twice the size, blurred so that only the lower half of the frequencies is carried over."""
    for axis in (1, 2):
        planes = np.moveaxis(planes.repeat(2, axis), axis, 0)
        planes = np.pad(planes, ((SCALE_BLUR, SCALE_BLUR), (0, 0), (0, 0)), "symmetric")
        for _ in range(2 * SCALE_BLUR):
            planes = planes[1:] + planes[:-1]
        planes = np.moveaxis(planes, 0, axis)
    return planes * np.float32(0.5 / 16**SCALE_BLUR)


def across_scales(planes: Floats, spectra: Floats, strength: Floats = EVEN) -> Floats:
    """`spectra` is the noise's variance by (scale, channel, 8x8 frequency), finest scale first.

    Blotches wider than a block are out of one scale's reach, and are taken from the next.
    """
    result = two_passes(planes, spectra[0], strength)
    height, width = (length & ~1 for length in planes.shape[1:])
    if len(spectra) > 1 and min(height, width) >= 2 * BLOCK:
        even = np.s_[:, :height, :width]
        coarse = across_scales(halve(planes[even]), spectra[1:], strength)
        result[even] += double(coarse - halve(result[even]))
    return result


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


def remove_independent(planes: Floats, spectra: Floats) -> Floats:
    """For noise of variance 1, alike in all channels, which no rotation of the colours changes."""
    axes = colour_axes(at_least_a_block(planes))
    result = mix(axes.T, across_scales(mix(axes, planes), spectra))
    removed = planes - result
    # A faint star spreads so thinly over a block's frequencies that it goes out with the noise.
    stars = removed * (np.abs(removed) - MOST_SIGMAS).clip(0, 1)
    # Matching prefers calm blocks. In clipped or photon noise those lie to one side of the mean.
    return result + stars + wide_mean(removed)


def remove_correlated(planes: Floats, spectra: Floats) -> Floats:
    """For noise whose `spectra` are in opponent colours."""
    planes = to_opponent(planes)
    return from_opponent(across_scales(planes, spectra, local_strength(planes, spectra[0])))

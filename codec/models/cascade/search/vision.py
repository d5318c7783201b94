"""How much an error shows: by plane, by scale, and by the contrast around it.

The weighted error is a sum over the five finest scales: the error is reduced to each, squared, and
weighted. The planes' steps, the trims and the step map follow the weights, so that each value has
about the step at which it is cheapest.
"""

import numpy as np
from numpy.typing import NDArray

from ....samples.geometry import Pixels
from ..header import Header
from .filters import Floats, blur, halve, variance

CONE_COLOURS = (61, 14, 0, 61, -14, 0, 61, 0, 127)
"""The planes are brightness, red against green, and blue."""

GROWTH = np.array([[2.44, 1.26, 1.01, 0.98], [2.21, 2.26, 1.12, 1.55], [1.79, 1.71, 3.15, 1.5]])
"""For each plane: how many times more an error counts with each halving of its frequency."""
PLANE_WEIGHTS = np.array([1, 0.7, 0.7])
"""On scale 0."""
TRIMS = ((131, 91, 81), (87, 72, 85), (138, 82, 89))

MASKING = (0.31, 0.65, 0.86, 0.5)
"""From the finest scale on: the power of the variance around an error by which its weight falls."""
FAINT_CONTRAST, USUAL_CONTRAST, STRONG_CONTRAST = 0.018, 0.032, 0.21
"""As shares of white: one that hardly hides an error, one at which its weight is 1, and one that
hides as much as any."""
FAINT_GROWTH = 1.14
"""Of the first of those, with each scale."""
CALM_SAY = 0.48

CALMER = 1.35
"""The most by which visibility grows from a scale to the next coarser. Without a limit, the search
would take very long over a fine pattern that vanishes when reduced."""

BIT_PRICE = 0.099
STEP_FACTORS = {1.5: 0.45, 13.7: 0.645, 35: 0.68, 168: 0.83, 480: 1.05}
"""By step, for a range of 255: what gives it the mean size that it has when errors count alike."""
GREY_STEP_FACTOR = 0.88


def step_factor(step: float, header: Header) -> float:
    steps, factors = np.log(list(STEP_FACTORS)), list(STEP_FACTORS.values())
    factor = float(np.interp(np.log(step * 255 / header.white), steps, factors))
    return factor if header.space.cones else factor * GREY_STEP_FACTOR


def visibility(contrast: Floats, scale: int) -> Floats:
    """From a `variance`. The calmest neighbour has the most say: an edge hides little in the flat
    area beside it."""
    masking = np.minimum((FAINT_CONTRAST * FAINT_GROWTH**scale) ** 2 + contrast, STRONG_CONTRAST**2)
    power = MASKING[min(scale, len(MASKING) - 1)]
    return blur((USUAL_CONTRAST**2 / masking) ** CALM_SAY) ** (power / CALM_SAY)


def as_brightness(tones: NDArray[np.generic]) -> Floats:
    """Of tones as (channels, height, width), in their unit: grey, or the first two cones' mean."""
    return np.add(tones[0], tones[min(1, len(tones) - 1)], dtype=np.float32)[None] / 2


def brightness_of(tones: Pixels, header: Header) -> Floats:
    """Of a picture's tones, with white at 1."""
    return as_brightness(np.moveaxis(tones, -1, 0)) / np.float32(header.top)


def error_weights(tones: Pixels, header: Header, scales: range) -> list[Floats]:
    """For the first few of `scales`, to the first of which `tones` are reduced.

    Each weight is that of a square of 2x2 sites.
    """
    totals = np.cumprod(np.insert(GROWTH[: tones.shape[2]], 0, 1, axis=1), axis=1)
    totals *= PLANE_WEIGHTS[: len(totals), None]
    # Scales that are not searched add their weight to the nearest one that is.
    searched = totals[:, min(scales.start, GROWTH.shape[1]) :][:, : len(scales)].copy()
    searched[:, -1] = totals[:, -1]
    shares = (
        np.diff(searched, axis=1, prepend=0).T
        * (header.shrinkage(scales.start) * 2**scales.start) ** 2
    )
    brightness, weights = brightness_of(tones, header), []
    most: Floats | float = np.inf
    for scale, share in zip(scales, shares.astype(np.float32), strict=False):
        seen = np.minimum(blur(visibility(variance(brightness), scale)), most)
        most, brightness = CALMER * halve(seen), halve(brightness)
        colour = [np.ones_like(seen)] * (len(share) - 1)  # contrast in brightness hides none of it
        weights.append(np.concatenate([seen, *colour]) * share[:, None, None])
    return weights

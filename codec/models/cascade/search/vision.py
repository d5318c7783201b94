"""How much an error shows: by plane, by scale, and by the contrast around it.

The weighted error is a sum over the five finest scales: the error is reduced to each, squared, and
weighted. The planes' steps, the trims and the step map follow the weights, so that each value has
about the step at which it is cheapest.
"""

import numpy as np
from numpy.typing import NDArray

from ....samples.geometry import Pixels
from ..header import Header
from ..step_map import FACTORS, Rungs
from .colour import tones_of

Floats = NDArray[np.float32]

CONE_COLOURS = (64, 18, 0, 64, -18, 0, 64, 0, 127)
"""The planes are brightness, red against green, and blue."""

GROWTH = np.array([[1.5, 2, 1.2, 1], [2.3, 2.3, 2.3, 1.5], [2.3, 2.3, 2.3, 1.5]])
"""For each plane: how many times more an error counts with each halving of its frequency."""
TRIMS = ((105, 84, 84), (95, 84, 84), (112, 84, 84))

MASKING = 0.45
FAINT_CONTRAST, USUAL_CONTRAST, STRONG_CONTRAST = 0.014, 0.033, 0.15
"""As shares of white: one that hardly hides an error, one at which its weight is 1, and one that
hides as much as any."""

CALMER = 1.3
"""The most by which visibility grows from a scale to the next coarser. Without a limit, the search
would take very long over a fine pattern that vanishes when reduced."""

BIT_PRICE = 0.06
STEP_FACTORS = {1.5: 0.75, 35: 0.86, 168: 1.02, 480: 1.27}
"""By step, for a range of 255: what gives it the mean size that it has when errors count alike."""
GREY_STEP_FACTOR = 0.88

MAP_STAKE = 2.0
MAP_TURNS = 8


def step_factor(step: float, header: Header) -> float:
    steps, factors = np.log(list(STEP_FACTORS)), list(STEP_FACTORS.values())
    factor = float(np.interp(np.log(step * 255 / header.white), steps, factors))
    return factor if header.space.cones else factor * GREY_STEP_FACTOR


def halve(planes: Floats) -> Floats:
    height, width = planes.shape[-2:]
    if height % 2 or width % 2:
        planes = np.pad(planes, [(0, 0), (0, height % 2), (0, width % 2)], "edge")
    rows = planes[:, ::2] + planes[:, 1::2]
    return (rows[..., ::2] + rows[..., 1::2]) * np.float32(0.25)


def enlarge(planes: Floats, shape: tuple[int, ...]) -> Floats:
    return planes.repeat(2, axis=2)[..., : shape[-1]].repeat(2, axis=1)[:, : shape[-2]]


def _blur(planes: Floats) -> Floats:
    wide = np.pad(planes, [(0, 0), (1, 1), (1, 1)], "edge")
    rows = wide[:, :-2] + wide[:, 1:-1] + wide[:, 2:]
    return (rows[..., :-2] + rows[..., 1:-1] + rows[..., 2:]) * np.float32(1 / 9)


def _variance(brightness: Floats) -> Floats:
    """Over 6x6 sites, for every second row and column."""
    return np.maximum(_blur(halve(brightness**2)) - _blur(halve(brightness)) ** 2, 0)


def _visibility(variance: Floats) -> Floats:
    """The calmest neighbour has the most say: an edge hides little in the flat area beside it."""
    masking = np.minimum(FAINT_CONTRAST**2 + variance, STRONG_CONTRAST**2)
    return _blur(USUAL_CONTRAST**2 / masking) ** MASKING


def _brightness(tones: NDArray[np.generic], header: Header) -> Floats:
    """Of tones as (channels, height, width); as one plane, with white at 1."""
    return np.add(tones[0], tones[min(1, len(tones) - 1)], dtype=np.float32)[None] / (
        2 * header.top
    )


def error_weights(tones: Pixels, header: Header, scales: range) -> list[Floats]:
    """For the first few of `scales`, to the first of which `tones` are reduced."""
    totals = np.cumprod(np.insert(GROWTH[: tones.shape[2]], 0, 1, axis=1), axis=1)
    # Scales that are not searched add their weight to the nearest one that is.
    searched = totals[:, min(scales.start, GROWTH.shape[1]) :][:, : len(scales)].copy()
    searched[:, -1] = totals[:, -1]
    shares = (
        np.diff(searched, axis=1, prepend=0).T
        * (header.shrinkage(scales.start) * 2**scales.start) ** 2
    )
    brightness, weights = _brightness(np.moveaxis(tones, -1, 0), header), []
    most: Floats | float = np.inf
    for share in shares.astype(np.float32):
        calm = np.minimum(_blur(_visibility(_variance(brightness))), most)
        seen, most = enlarge(calm, brightness.shape), CALMER * halve(calm)
        weights.append(seen * share[:, None, None])
        brightness = halve(brightness)
    return weights


class StepMapper:
    """Gives each cell the step that suits its weights, unless saying so would cost more."""

    def __init__(self, pixels: Pixels, header: Header) -> None:
        tones = tones_of(pixels[::2, ::2], header.space, header.white)
        brightness = _brightness(np.moveaxis(tones, -1, 0), header)
        fine, coarse = halve(_variance(brightness)), _variance(halve(brightness))
        seen = halve(np.log2((_visibility(fine) + _visibility(coarse)) / 2))[0]
        self.wishes = np.float32(FACTORS.tolist().index(256)) - seen
        """Two rungs double the step, and so suit a quarter of the weight."""
        self.detail = halve(np.sqrt(fine))[0] * header.top * np.exp2(seen / 2)

    def rungs(self, step: float) -> Rungs:
        # A cell without points loses nothing by a wrong step.
        stakes = MAP_STAKE * np.log2(1 + (4 / step * self.detail) ** 2) + 1e-3
        sums = np.stack([stakes * self.wishes, stakes])
        sums = 4 * sums + sum(_neighbours(sums))
        rungs = np.rint(sums[0] / sums[1]).clip(0, len(FACTORS) - 1)
        choices = np.arange(len(FACTORS), dtype=np.float32)[:, None, None]
        misses = stakes * (choices - self.wishes) ** 2
        squares = np.indices(rungs.shape).sum(axis=0) % 2
        for turn in range(MAP_TURNS):
            costs = misses + sum(np.abs(choices - each) for each in _neighbours(rungs[None]))
            np.copyto(rungs, costs.argmin(axis=0), where=squares == turn % 2)
        return rungs.astype(np.uint8)


def _neighbours(planes: Floats) -> list[Floats]:
    wide = np.pad(planes, [(0, 0), (1, 1), (1, 1)], "edge")
    return [wide[:, 1:-1, :-2], wide[:, 1:-1, 2:], wide[:, :-2, 1:-1], wide[:, 2:, 1:-1]]

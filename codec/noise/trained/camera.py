"""Measures and removes noise whose grains are wider than a pixel, as a camera leaves it.

Demosaicing, smoothing, sharpening and JPEG make of it something that no spectrum describes: it
vanishes in one block and rings in the next. So both jobs are learnt, from model cameras.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..survey import FREQUENCY, block_power, split_blocks
from ..transforms import Floats, halve, to_opponent
from .layers import Layers, stored_layers
from .network import COLOURS, as_image, contrasts, correction

WHITE = 255
"""The networks see samples from 0 to this."""

BAND_OF_FREQUENCY = np.digitize(FREQUENCY, [1, 2, 3, 4, 6, 8, 10]).ravel()
BANDS = np.equal.outer(np.arange(1, 8), BAND_OF_FREQUENCY).astype(np.float32)
BANDS /= BANDS.sum(axis=1, keepdims=True)
LEAST_POWER = 0.05
MOST_SIGMAS = 10
"""No sample is moved further: a lone point of light is not noise."""


class Grain(NamedTuple):
    """Root mean squares of the noise before JPEG, with samples from 0 to `WHITE`."""

    sigma: float
    colour: float
    """Of the two colour differences."""
    coarse: float
    """Of the sums of 4x4 samples, over 4. For white noise, all three are equal."""

    def scaled(self, factor: float) -> "Grain":
        return Grain(*(factor * value for value in self))


def in_colour(planes: Floats) -> Floats:
    return to_opponent(np.broadcast_to(planes, (COLOURS, *planes.shape[1:])))


def cell_features(cells: Floats) -> Floats:
    """For (colour, cell, 16, 16) samples: each cell's colour, and its spectra at two scales."""
    planes = in_colour(cells)
    count = planes.shape[1]
    found = [planes.mean(axis=(2, 3))[..., None] / WHITE]
    for blocks in (split_blocks(planes), halve(planes)):
        power = block_power(blocks).reshape(COLOURS, count, -1, FREQUENCY.size) + LEAST_POWER
        # The mean of logarithms falls behind where few coefficients hold the power, as after JPEG.
        typical, mean = (
            np.einsum("cnf,bf->cnb", each.mean(axis=2), BANDS) for each in (np.log(power), power)
        )
        found += [np.log(mean) / 3, np.log(mean) - typical - 1]
    return np.concatenate(found, axis=2).swapaxes(0, 1).reshape(count, -1)


def meter(layers: Layers, features: Any, exp: Any = np.exp) -> Any:
    """From (image, cell, feature) to logarithms: of the odds that each image has noise, and of
    its `Grain` if it has.

    Each cell gives readings, and says how far to trust them: flat cells know more than busy ones.
    """
    hidden = layers("second", layers("first", features).clip(min=0)).clip(min=0)
    readings, trust = layers("readings", hidden), exp(layers("trust", hidden).clip(-12, 12))
    pooled = (readings * trust).sum(1) / trust.sum(1)
    verdict = layers("verdict", layers("pooled", pooled[:, None]).clip(min=0))
    return verdict[:, 0, : 1 + len(Grain._fields)]


def measure_grain(cells: Floats) -> tuple[float, Grain]:
    """The odds that there is noise, and what it is like if there is."""
    verdict = meter(stored_layers("meter"), cell_features(cells)[None])[0]
    odds, *grain = np.exp(verdict.clip(-20, 20)).tolist()
    return odds, Grain(*grain)


def features(grain: Grain, planes: Floats) -> Floats:
    """`planes` are in opponent colours."""
    level = halve(planes) / np.float32(WHITE)
    told = np.log([grain.sigma / 4, grain.colour / grain.sigma + 0.1, grain.coarse / grain.sigma])
    constants = np.broadcast_to(told[:, None, None], level.shape)
    brightness = np.sqrt(np.abs(level[:1]))
    found = contrasts(planes / np.float32(grain.sigma))
    return as_image([*found, level[:1] - 1.5, 2 * level[1:], 2 * brightness - 2, constants])


def remove_grain(planes: Floats, grain: Grain) -> Floats:
    """`planes` are in opponent colours."""
    change = correction("camera", partial(features, grain), planes)
    return planes + change.clip(-MOST_SIGMAS, MOST_SIGMAS) * np.float32(grain.sigma)

"""Bare counts of a few photons a pixel, which the other tests take for impulses or a drawing."""

import math
from typing import NamedTuple

import numpy as np

from ..samples.geometry import Pixels
from .collaborative import wide_mean
from .response import Clipping, Response
from .survey import split_blocks
from .transforms import BLOCK, Floats

MOST_PHOTONS = 24
"""In the median pixel. Where there are more, they are told by the spectrum like any other noise."""
CLIPPED_SHARE = 0.002
LEAST_COUNTS = 0.75
FEWEST_PAIRS = 16
SLACK = 0.15
ROOM_FOR_THE_SCENE = (0.2, 0.8)
"""What it may add to the dispersion of the darker pairs, and of the brighter."""
MOST_DARK_EXCESS = 0.08
MOST_DISPERSION = 6
"""A pair counts for no more, lest a few edges decide."""

FINEST_LEVELS, MOST_DIM_LIGHT = 1.5, 0.6
"""Whole numbers cannot hold a scene of which this share of the light lies below that level."""


class Photons(NamedTuple):
    """A sample is `zero + gain * count`."""

    zero: int
    gain: float
    mean: float
    """Above `zero`, in levels."""
    is_too_dim: bool

    def response(self, limits: Clipping) -> Response:
        limits = limits._replace(low=self.zero, floor=-math.inf, ceiling=math.inf)
        return Response(limits, self.gain * (limits.knots() - self.zero), self.gain)

    def with_light_of(self, noisy: Pixels, scene: Floats) -> Floats:
        """Smoothing on the stabilised scale loses light, and so may rounding. This restores it."""
        light, scene = noisy - np.float32(self.zero), scene - self.zero
        scene *= wide_mean(light).clip(0) / np.maximum(wide_mean(scene), 1e-3 * self.mean)
        scene *= max(light.sum(dtype=float), 0) / max(scene.sum(), 1e-9)
        whole = np.floor(scene)
        lacking = np.clip(1 - (light.sum(dtype=float) - whole.sum()) / scene.size, 0, 1)
        rounded = whole + (scene - whole > np.quantile(scene - whole, lacking))
        return np.minimum(rounded + self.zero, np.iinfo(noisy.dtype).max)


def find_photons(cells: Pixels, limits: Clipping) -> Photons | None:
    """`cells` is (..., row, column), and a sample of the image."""
    histogram = np.bincount(cells.ravel())
    values, frequencies = np.flatnonzero(histogram), histogram[histogram > 0]
    if len(values) < 3 or cells.shape[-1] % BLOCK or cells.shape[-2] % BLOCK:
        return None
    if frequencies[-1] > max(frequencies[-2], CLIPPED_SHARE * cells.size):
        return None  # Clipping has taken light, which the general model allows for.
    gain = float(np.diff(np.sort(values[np.argsort(frequencies)[-3:]])).min())
    median = np.searchsorted(histogram.cumsum(), cells.size / 2)
    for zero in dict.fromkeys([0 if gain == 1 else limits.low, limits.low]):
        if median > zero + MOST_PHOTONS * gain:
            continue
        levels = cells - np.float32(zero)
        counts = np.rint(levels / np.float32(gain))
        is_count = np.abs(levels / gain - counts) < 0.1  # What fills a gap is none.
        if is_count.mean() < LEAST_COUNTS:
            continue
        counts[~is_count] = np.nan
        if _is_poisson(counts) and _is_poisson(counts.mT):
            light = split_blocks(levels).mean(axis=(-2, -1))
            dim = light[light < FINEST_LEVELS].sum() / light.sum()
            return Photons(zero, gain, float(light.mean()), bool(dim > MOST_DIM_LIGHT))
    return None


def _is_poisson(counts: Floats) -> bool:
    """Each of the n photons that two neighbours have is as likely to be in either. So, however
    bright the scene is there, the square of their difference is n on average."""
    left, right = counts[..., ::2], counts[..., 1::2]
    totals = left + right
    # The brightest pairs lie on stars and edges, and differ for that reason.
    telling = (totals > 1) & (totals <= max(np.nanquantile(totals, 0.9), 4))
    if np.count_nonzero(telling) < FEWEST_PAIRS:
        return False
    totals = totals[telling]
    dispersions = np.minimum(np.square(left - right)[telling] / totals, MOST_DISPERSION)
    is_dark = totals <= np.median(totals)
    halves = darker, brighter = dispersions[is_dark], dispersions[~is_dark]
    # Noise of one strength may equal the mean by chance, but is then too much for the darker half.
    if brighter.size:
        by_chance = 3 * math.sqrt(2 / darker.size + 2 / brighter.size)
        if darker.mean() - brighter.mean() > MOST_DARK_EXCESS + by_chance:
            return False
    return all(
        -SLACK - 3 / math.sqrt(half.size) < half.mean() - 1 < room + 3 / math.sqrt(half.size)
        for half, room in zip(halves, ROOM_FOR_THE_SCENE, strict=True)
        if half.size
    )

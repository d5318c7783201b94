"""Measures the noise at each level of brightness, and fits a `Response` to it."""

import math
from typing import NamedTuple

import numpy as np

from ..samples.geometry import Pixels
from .response import Clipping, Response
from .survey import HIGH, TOP, block_power, flattest
from .transforms import Floats

MOST_BANDS = 20
FEWEST_BLOCKS = 4
FLAT_SHARE, CLIPPED_SHARE = 0.15, 0.8
"""The share of a band's blocks, flattest first, in which the noise is read."""

WHITE_SLOPE = 1.2
TEXTURE_FALL = 3
"""How many times stronger texture typically is at high frequencies than at the top ones."""

ROUNDING_VARIANCE = 1 / 12


class Readings(NamedTuple):
    """For each band of brightness: what its flattest blocks show at two ranges of frequency."""

    level: Floats
    high: Floats
    top: Floats
    at_floor: Floats
    at_ceiling: Floats
    blocks: Floats

    @property
    def weight(self) -> Floats:
        return np.sqrt(self.blocks) / np.sqrt(self.blocks).sum()

    @property
    def tolerance(self) -> Floats:
        """How far, as a logarithm, `top` can stray from the truth with no texture to blame."""
        return 2 * np.sqrt(2 / (TOP.sum() * self.blocks) + 0.04**2)

    def white_part(self) -> Floats:
        """The white part of `top`: where texture lifts `high`, some of it reaches `top` too."""
        texture = (self.high - self.top * (1 + self.tolerance / 2)) / (TEXTURE_FALL - 1)
        return self.top - texture.clip(0, self.top / 4)

    def look_white(self) -> bool:
        """Texture and correlated noise keep falling up to the top frequencies."""
        slope = np.log(self.high / self.top) - self.tolerance
        return quantile(slope, self.weight, 0.25) < math.log(WHITE_SLOPE)


def take_readings(blocks: Pixels, limits: Clipping) -> Readings:
    """`blocks` is (block, 8, 8), from any channels; there are at least `FEWEST_BLOCKS`."""
    samples = blocks.astype(np.float32)
    levels, power = samples.mean(axis=(1, 2)), block_power(samples)
    bands, unclaimed = [], np.ones(len(blocks), bool)
    # On plain black or white, the noise alone decides a block's level and flatness. To sort or
    # pick such blocks would be to pick weak noise, so they make one band and most of them count.
    at_limits = [(blocks == limit).mean(axis=(1, 2)) for limit in (limits.floor, limits.ceiling)]
    for share in at_limits:
        clipped = unclaimed & (share > 0.3)
        if clipped.sum() >= FEWEST_BLOCKS:
            bands.append((np.flatnonzero(clipped), CLIPPED_SHARE))
            unclaimed &= ~clipped
    if unclaimed.any():
        others = np.flatnonzero(unclaimed)
        bands += [(others[members], FLAT_SHARE) for members in _by_level(levels[others])]
    rows = []
    for members, flat_share in bands:
        if len(members) >= FEWEST_BLOCKS:
            count = max(FEWEST_BLOCKS, min(len(members) // 2, 12), round(flat_share * len(members)))
            spectrum, chosen = flattest(power[members], count)
            variances = (max(spectrum[part].mean(), 1e-3) for part in (HIGH, TOP))
            level, *shares = (values[members[chosen]].mean() for values in (levels, *at_limits))
            rows.append((level, *variances, *shares, count))
    return Readings(*np.array(sorted(rows), float).T)


def _by_level(levels: Floats) -> list[Pixels]:
    """Bands even in a blend of rank and level, so that neither common nor rare levels are lost."""
    order = np.argsort(levels, kind="stable")
    place = np.linspace(0, 1, len(order)) + (levels[order] - levels.min()) / (np.ptp(levels) + 1e-9)
    count = min(MOST_BANDS, 1 + len(order) // (8 * FEWEST_BLOCKS))
    return np.split(order, np.searchsorted(place, 2 * np.arange(1, count) / count))


def quantile(values: Floats, weights: Floats, share: float) -> float:
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))


def variance_kept(clipped: Floats) -> Floats:
    """The share of a Gaussian's variance that is left when this share is clipped at one end."""
    centre = np.linspace(5, -1.5, 66)
    inside = (1 + np.vectorize(math.erf)(centre / math.sqrt(2))) / 2
    density = np.exp(-(centre**2) / 2) / math.sqrt(2 * math.pi)
    mean = centre * inside + density
    return np.interp(clipped, 1 - inside, (centre**2 + 1) * inside + centre * density - mean**2)


class LineFit(NamedTuple):
    """variance = slope * level + offset, and how badly that fits."""

    misfit: float
    slope: float
    offset: float


def best_line(readings: Readings, variance: Floats, slopes: Floats, offsets: Floats) -> LineFit:
    """The candidate that best follows the readings from below, since texture only adds to them."""
    predicted = np.maximum(np.outer(slopes, readings.level) + offsets[:, None], ROUNDING_VARIANCE)
    errors = np.log(variance / predicted) / readings.tolerance
    # An excess is excused as texture, but less readily in a band whose spectrum is flat.
    most = np.where(readings.high < WHITE_SLOPE * readings.top, 3, 1.5)
    penalties = np.where(errors > 0, np.minimum(errors**2, most), np.log1p(errors**2) * 1.5)
    misfits = (penalties * readings.weight).sum(axis=1)
    best = misfits.argmin()
    return LineFit(misfits[best], slopes[best], offsets[best])


def fit_independent(readings: Readings, limits: Clipping) -> Response:
    """White noise, unless a variance that grows in line with brightness fits clearly better."""
    level, observed = readings.level, readings.white_part()
    uncapped = observed / variance_kept(readings.at_ceiling)
    unclipped = uncapped / variance_kept(readings.at_floor)
    readings = readings._replace(blocks=readings.blocks * (observed / unclipped) ** 2)

    near = np.geomspace(0.9, 1.1, 9)
    constants = np.outer(unclipped, near).ravel()
    line = best_line(readings, unclipped, np.zeros_like(constants), constants)

    darker, brighter = np.triu_indices(len(level), 1)
    rising = unclipped[brighter] > 1.5 * unclipped[darker]
    rising &= level[brighter] - level[darker] > np.sqrt(unclipped[darker])
    darker, brighter = darker[rising], brighter[rising]
    if rising.any():
        slopes = (unclipped[brighter] - unclipped[darker]) / (level[brighter] - level[darker])
        offsets = unclipped[darker] - slopes * level[darker]
        mixed = best_line(readings, unclipped, slopes, offsets)
        # Photon counts with no read noise reach zero without being clipped there.
        gains = np.outer(uncapped / np.maximum(level, 1e-3), near).ravel()
        counted = best_line(readings, uncapped, gains, np.zeros_like(gains))
        sloped = min(mixed, counted._replace(misfit=counted.misfit - 0.05))
        if line.misfit - sloped.misfit > 0.2 + 1 / len(level):
            line = sloped
    variance = np.maximum(line.slope * limits.knots() + line.offset, ROUNDING_VARIANCE)
    return Response(limits, variance, float(line.slope))

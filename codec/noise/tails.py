"""Finds and tames heavy tails: lone samples much further out than Gaussian noise would put them.

A filter that expects Gaussian noise takes them for detail, and leaves specks. All samples here are
on the scale on which the noise has variance 1.
"""

from typing import NamedTuple

import numpy as np

from .impulses import CROSS, GLOW, RING, shifted, with_border
from .transforms import Floats

FAR, VERY_FAR = 3.6, 8
LEAST_SHARE, FEWEST = 1.5e-3, 12
"""Of samples between those two distances, on one side. Gaussian noise has a tenth of that share."""

CALM_SPREAD, CALM_CELL_SPREAD = 1.5, 1.2
"""Of a sample's neighbours, and on average over its cell. Noise alone gives 0.95."""

REACH = 2.5
"""How far a sample may lie from calm neighbours before it is doubted."""


class Tails(NamedTuple):
    """The shares of samples that lie far below their neighbours, and far above."""

    dark: float = 0.0
    bright: float = 0.0

    @property
    def share(self) -> float:
        return self.dark + self.bright


def _median_and_spread(planes: Floats) -> tuple[Floats, Floats]:
    """Of each sample's eight neighbours. Two strays on either side change neither."""
    ring = [shifted(planes, dy, dx) for dy, dx in RING]
    for turn in range(len(ring)):  # whole planes are sorted faster than each sample's eight
        for k in range(turn % 2, len(ring) - 1, 2):
            ring[k : k + 2] = np.minimum(*ring[k : k + 2]), np.maximum(*ring[k : k + 2])
    return (ring[3] + ring[4]) / 2, ring[5] - ring[2]


def _cross(planes: Floats, reach: int) -> Floats:
    return np.array([shifted(planes, reach * dy, reach * dx) for dy, dx in CROSS])


def _line(planes: Floats) -> Floats:
    """How high a thin line through each sample may be: it runs on to both sides."""
    ends = ((shifted(planes, dy, dx), shifted(planes, -dy, -dx)) for dy, dx in RING[:4])
    return np.maximum.reduce([np.minimum(*pair) for pair in ends])


def find_tails(cells: Floats) -> Tails:
    """`cells` is (..., row, column)."""
    if min(cells.shape[-2:]) < 5:
        return Tails()
    median, spread = _median_and_spread(cells)
    calm = (spread < CALM_SPREAD) & (spread > 0)
    calm &= spread.mean(axis=(-2, -1), keepdims=True) < CALM_CELL_SPREAD
    if not calm.any():
        return Tails()
    excess = (shifted(cells, 0, 0) - median)[calm]
    glow = (_cross(cells, 1).mean(axis=0) - _cross(cells, 2).mean(axis=0))[calm]
    unit = max(np.median(np.abs(excess)) / 0.6745, 1)
    shares = []
    for sign in (-1, 1):
        far = (sign * excess > FAR * unit) & (_line(sign * cells) < sign * median + REACH)[calm]
        # Stars and glints glow, or else are few and of any brightness.
        tail = far & (sign * excess < VERY_FAR * unit)
        is_heavy = tail.sum() >= max(FEWEST, LEAST_SHARE * tail.size)
        is_heavy = is_heavy and np.median(glow[tail] / excess[tail]) < GLOW / 2
        shares.append(float(far.mean()) if is_heavy else 0.0)
    return Tails(*shares)


def tamed(planes: Floats, tails: Tails) -> Floats:
    """The further a lone sample lies out in a heavy tail, the closer it is drawn to the rest."""
    for sign, share in zip((-1, 1), tails, strict=True):
        if share:
            planes = sign * _without_peaks(sign * planes)
    return planes


def _without_peaks(planes: Floats) -> Floats:
    bordered = with_border(planes)
    ground, spread = _median_and_spread(bordered)
    ground = np.maximum(ground, _line(bordered) - 1)
    glow = _cross(bordered, 1).min(axis=0) - _cross(bordered, 2).mean(axis=0)
    reach = REACH + np.maximum(2.5 * (spread - CALM_SPREAD), 4 * (glow - 0.5)).clip(0)
    excess = planes - ground
    return np.where(excess > reach, ground + reach**2 / np.maximum(excess, reach), planes)

"""Groups colours by error and bits, so that what is flat or rare and far apart stays as it is."""

from bisect import bisect_right

import numpy as np

from ..rate_control import Floats
from .census import Groups, Labels

MOST_CELLS = 4096
NEIGHBOURS = 6
CHEAPEST_SHARE = 0.2
"""Of the groups, this share may pair up in one round."""
ENTRY_BITS = 30
"""What a colour costs for being in the palette at all."""
FLAT_WEIGHT = 24
"""An error in a flat area counts this much more, since the eye sees it as a band or a tint."""
REFINEMENTS, HALVINGS = 4, 9
LEAST_PRICE = 0.01
BIAS_RANGE = 1 / 64, 1024
"""Around the price of the last pair that was joined."""


class Clusters:
    """Joins ever dearer pairs, until one group is left. Any stage can then be refined."""

    def __init__(self, colours: Groups) -> None:
        self.colours = colours
        self.cell_of = _cells(colours)
        weights = colours.pixels + FLAT_WEIGHT * colours.flat_pixels
        self.cells = groups = colours._replace(pixels=weights).joined(self.cell_of)
        labels = np.arange(len(groups.pixels))
        self.stages = [(labels, LEAST_PRICE)]
        while len(groups.pixels) > 1:
            pairs, price = _cheapest_pairs(groups)
            groups, labels = groups.joined(pairs), pairs[labels]
            self.stages.append((labels, price))

    def error_at(self, price: float) -> float:
        """The sum of squared errors that comes of paying at most this much of it for a bit."""
        prices = np.maximum.accumulate([price for _, price in self.stages])
        stage = float(np.interp(price, prices, range(len(prices))))
        errors = [self._error(labels) for labels, _ in self.stages[int(stage) : int(stage) + 2]]
        return float(np.interp(stage % 1, range(len(errors)), errors))

    def labels(self, allowed_error: float) -> Labels:
        """As few bits as this sum of squared errors allows."""
        allowed = bisect_right(self.stages, allowed_error, key=lambda stage: self._error(stage[0]))
        if not allowed:
            return np.arange(len(self.cell_of))
        best, price = self.stages[allowed - 1]
        groups = self.cells.joined(best)
        near = _nearest(groups.colours, self.cells.colours)
        # What error is left to spend goes into drawing colours to the groups that cost least.
        low, high = (price * factor for factor in BIAS_RANGE)
        start = beyond = best
        for _ in range(HALVINGS):
            bias = (low * high) ** 0.5
            labels = self._regrouped(start, near, bias)
            if self._error(labels) <= allowed_error:
                best, low = labels, bias
            else:
                beyond, high = labels, bias
        return self._towards(best, beyond, allowed_error)[self.cell_of]

    def _towards(self, labels: Labels, beyond: Labels, allowed_error: float) -> Labels:
        """Moves as many cells to their groups in `beyond` as the error allows, nearest first."""
        homes = self.cells.joined(beyond).colours[beyond]
        distances = np.square(homes - self.cells.colours).sum(axis=1)
        ranks = np.argsort(np.argsort(distances, kind="stable"))

        def moved(count: int) -> Labels:
            return np.where(ranks < count, beyond, labels)

        counts = range(1, len(ranks) + 1)
        return moved(bisect_right(counts, allowed_error, key=lambda n: self._error(moved(n))))

    def _error(self, labels: Labels) -> float:
        return self.colours.squared_error(labels[self.cell_of])

    def _regrouped(self, labels: Labels, near: Labels, bias: float) -> Labels:
        """Lloyd's method, with `bias` as the squared error that a bit is worth."""
        cells = self.cells
        for _ in range(REFINEMENTS):
            groups = cells.joined(labels)
            choices = near.clip(max=len(groups.pixels) - 1)  # the last groups may have emptied
            errors = np.square(cells.colours[:, None] - groups.colours[choices]).sum(axis=2)
            bits = np.where(groups.pixels > 0, groups.bits(), np.inf)[choices]
            costs = cells.pixels[:, None] * errors + bias * cells.changes[:, None] * bits
            labels = choices[np.arange(len(choices)), costs.argmin(axis=1)]
        return labels


def _cells(colours: Groups) -> Labels:
    """Many colours are first binned, except those that fill the largest areas."""
    whole = colours.colours.astype(np.int64)
    flatness = colours.flat_pixels
    apart = np.argsort(-flatness, kind="stable")[: MOST_CELLS // 4]
    apart = apart[flatness[apart] > 0]
    width = 1
    while True:
        keys = (whole // width) @ (1 << 16 * np.arange(whole.shape[1]))
        keys[apart] = -1 - apart
        cells, labels = np.unique(keys, return_inverse=True)
        if len(cells) <= MOST_CELLS:
            return labels
        width = max(width + 1, int(width * (len(cells) / MOST_CELLS) ** (1 / 3)))


def _nearest(centres: Floats, points: Floats) -> Labels:
    from scipy.spatial import KDTree

    ranks = range(1, min(NEIGHBOURS, len(centres)) + 1)
    return KDTree(centres).query(points, list(ranks))[1]


def _cheapest_pairs(groups: Groups) -> tuple[Labels, float]:
    """Labels that join some pairs, and the most that one pays in squared error for a bit."""
    own = np.arange(len(groups.pixels))
    near = _nearest(groups.colours, groups.colours)
    pixels, changes = groups.pixels[:, None], groups.changes[:, None]
    distances = np.square(groups.colours[:, None] - groups.colours[near]).sum(axis=2)
    errors = distances / (1 / pixels + 1 / groups.pixels[near])
    both = changes + groups.changes[near]
    bits = both * np.log2(both) - changes * np.log2(changes)
    bits -= (groups.changes * np.log2(groups.changes))[near]
    prices = np.where(near == own[:, None], np.inf, errors / (bits + ENTRY_BITS))
    partners, prices = near[own, prices.argmin(axis=1)], prices.min(axis=1)
    labels, taken, dearest = own.copy(), set(), 0.0
    for one in np.argsort(prices, kind="stable")[: 1 + int(CHEAPEST_SHARE * len(own))].tolist():
        if one not in taken and (other := int(partners[one])) not in taken:
            labels[other], dearest = one, float(prices[one])
            taken |= {one, other}
    return np.unique(labels, return_inverse=True)[1], dearest

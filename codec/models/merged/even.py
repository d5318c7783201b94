"""Groups grey values into even bins, which keep slopes and noise easy to predict."""

import math

import numpy as np

from .census import Groups, Labels

PHASES = 6
HALVINGS = 12


class EvenGroups:
    def __init__(self, values: Groups) -> None:
        self.values, self.sorted = values, values.colours[:, 0]
        self.commonest = self.sorted[values.pixels.argmax()]

    def labels(self, allowed_error: float) -> Labels:
        """The cheapest of a few grids, each as wide as this sum of squared errors allows."""
        grids = (self._widest(0.5 + phase / PHASES, allowed_error) for phase in range(PHASES))
        return min(grids, key=self._bits)

    def _widest(self, phase: float, allowed_error: float) -> Labels:
        best = np.arange(len(self.sorted))
        # At this width no value can move further than is allowed on average.
        fine = max(math.sqrt(allowed_error / self.values.pixels.sum()), 1)
        coarse = 2 * (self.sorted[-1] - self.sorted[0]) + 2
        for _ in range(HALVINGS):
            width = math.sqrt(fine * coarse)
            labels = np.floor((self.sorted - self.commonest) / width + phase).astype(np.intp)
            labels -= labels[0]
            if self.values.squared_error(labels) <= allowed_error:
                best, fine = labels, width
            else:
                coarse = width
        return best

    def _bits(self, labels: Labels) -> float:
        groups = self.values.joined(labels)
        return float((groups.bits() * groups.changes).sum())

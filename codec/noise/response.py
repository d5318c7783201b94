"""How noise depends on brightness, and the change of scale that makes it the same everywhere."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..samples.geometry import Pixels
from .transforms import Floats

KNOTS = 129
MANY_PHOTONS = 1e4


class Clipping(NamedTuple):
    """The range of an image's samples, and the levels at which they were clipped, if they were."""

    low: int
    high: int
    floor: float
    ceiling: float

    @classmethod
    def of(cls, pixels: Pixels) -> "Clipping":
        """Samples that pile up at an end were clipped there, as 12-bit data is at 4095."""
        low, high = int(pixels.min()), int(pixels.max())
        sample = pixels[:: 1 + pixels.size // 2**21]
        pile = max(8, sample.size // 10_000)
        floored = low == 0 or np.count_nonzero(sample == low) >= pile
        capped = high == np.iinfo(pixels.dtype).max or np.count_nonzero(sample == high) >= pile
        return cls(low, high, low if floored else -math.inf, high if capped else math.inf)

    def joined(self, other: "Clipping") -> "Clipping":
        return self._replace(low=min(self.low, other.low), high=max(self.high, other.high))

    def knots(self) -> Floats:
        """Levels across the range, closer together in the dark, where photon noise bends most."""
        return self.low + max(self.high - self.low, 1) * np.linspace(0, 1, KNOTS) ** 2


@dataclass(frozen=True)
class Response:
    """The noise's variance at each of `limits.knots()`, before clipping.

    With a `gain`, samples count photons of that size, and the variance is a line of that slope.
    """

    limits: Clipping
    variance: Floats
    gain: float = 0.0

    def scaled(self, factor: float) -> "Response":
        """The same with `factor` times the variance."""
        return replace(self, variance=self.variance * factor, gain=self.gain * factor)

    def within(self, limits: Clipping) -> "Response":
        """The same over another range, and clipped at the same levels unless that passes them."""
        own, knots = self.limits, limits.knots()
        floor = own.floor if own.floor <= limits.low else -math.inf
        ceiling = own.ceiling if own.ceiling >= limits.high else math.inf
        variance = np.interp(knots, own.knots(), self.variance)
        variance += self.gain * (knots - own.high).clip(0)
        return Response(limits._replace(floor=floor, ceiling=ceiling), variance, self.gain)

    def sigma_at(self, levels: Floats) -> Floats:
        return np.sqrt(np.interp(levels, self.limits.knots(), self.variance) + 3 / 8 * self.gain**2)

    def origin(self) -> float:
        """Where on the stabilised scale there would be no noise: far below, unless it grows."""
        lowest = self.limits.knots()[:1]
        return -2 * float(self.sigma_at(lowest)[0]) / self.gain if self.gain else -math.inf

    def rms(self, levels: Floats) -> float:
        return math.sqrt(np.interp(levels, self.limits.knots(), self.variance).mean())

    def stabilised(self, samples: Floats) -> Floats:
        """Samples on the scale on which the noise has variance 1 (Anscombe's, for photons)."""
        knots = self.limits.knots()
        sigma = self.sigma_at(knots)
        scale = np.r_[0, np.cumsum(2 * np.diff(knots) / (sigma[1:] + sigma[:-1]))]
        below = np.minimum(samples - knots[0], 0) / sigma[0]
        above = np.maximum(samples - knots[-1], 0) / sigma[-1]
        return np.interp(samples, knots, scale) + below + above

    def table(self) -> Floats:
        """`stabilised` for every sample value that the image holds."""
        return self.stabilised(np.arange(self.limits.high + 1.0)).astype(np.float32)

    def expected(self) -> Floats:
        """The mean stabilised sample that a scene at each knot gives, clipping included.

        A filter estimates this mean. Reading the table backwards removes the bias that would
        leave black grey and white dull.
        """
        knots = self.limits.knots()
        shot, shot_weights, read_variance = self._photon_outcomes()
        normal = np.linspace(-4, 4, 41)
        normal_weights = np.exp(-(normal**2) / 2)
        samples = (knots[:, None] + shot)[..., None] + np.sqrt(read_variance)[
            :, None, None
        ] * normal
        outcomes = self.stabilised(samples.clip(self.limits.floor, self.limits.ceiling))
        means = np.average(outcomes, axis=2, weights=normal_weights)
        return np.maximum.accumulate(np.average(means, axis=1, weights=shot_weights))

    def _photon_outcomes(self) -> tuple[Floats, Floats, Floats]:
        """At each knot: the errors that counting makes, their odds, and the variance left."""
        if not self.gain:
            return np.zeros((KNOTS, 1)), np.ones((KNOTS, 1)), self.variance
        photons = np.clip((self.variance - self.variance[0]) / self.gain**2, 1e-9, MANY_PHOTONS)
        photons = photons[:, None]
        reach = 5 * np.sqrt(photons)
        counts = np.floor(np.maximum(photons - reach, 0)) + np.ceil(reach / 12) * np.arange(25)
        log_odds = counts * np.log(photons) - photons - np.vectorize(math.lgamma)(counts + 1)
        left = np.maximum(self.variance - photons[:, 0] * self.gain**2, 0)
        return self.gain * (counts - photons), np.exp(log_odds), left

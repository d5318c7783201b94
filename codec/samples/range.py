"""The range of values that data uses."""

from typing import NamedTuple

import numpy as np

from .order import in_order
from .types import Samples

SURVEYED_SAMPLES = 1 << 20
OUTER_SHARE = 0.001
HUGE = 1e300
"""Further out, differences of samples could overflow."""

FAR_SPANS, FAR_SPANS_IF_USUAL = 2, 0.25
"""A fill value lies so many times the range of the other samples away from them."""
USUAL_FILLS = (-32768, -32767, -99999, -9999, -999, 9999, 99999)
LEAST_FILLED, LEAST_OTHER_VALUES = 4, 16
"""With fewer samples it is an outlier; with fewer values beside it, a label like those."""


class SampleRange(NamedTuple):
    least: float
    greatest: float
    darkest: float
    """Like `least`, but without hot and dead pixels; `brightest` likewise."""
    brightest: float
    dtype: np.dtype
    fills: tuple[float, ...] = ()
    """Values that lie far from all others and repeat, as the markers of gaps do."""

    @property
    def span(self) -> float:
        """Quality is relative to it."""
        return 255 if self.dtype == np.uint8 else (self.brightest - self.darkest) or 1

    @property
    def peak(self) -> float:
        """PSNR is relative to it. For 16 bits, the smallest 2^n - 1 that holds the brightest."""
        if self.dtype == np.uint16:
            return (1 << max(int(self.brightest).bit_length(), 1)) - 1
        return self.span if self.dtype.kind == "f" else int(self.span)


class RangeSurvey:
    """Takes in valid samples part by part, and keeps an even selection of them."""

    def __init__(self, dtype: np.dtype, expected: int, most: int = SURVEYED_SAMPLES) -> None:
        self._dtype = dtype
        self._stride, self._phase = spacing_for(expected, most), 0
        self._kept: list[Samples] = []
        self._ends: list[float] = []

    def add(self, samples: Samples) -> None:
        if samples.size:
            ends = [samples.min().item(), samples.max().item(), *self._ends]
            self._ends = [min(ends), max(ends)]
        if samples.size and self._dtype != np.uint8:  # whose span is taken to be all of it
            # The first of all is always kept, so that there is one.
            self._kept.append(samples.flat[self._phase :: self._stride])
            self._phase = (self._phase - samples.size) % self._stride

    def result(self) -> SampleRange:
        if not self._ends:
            return SampleRange(0, 0, 0, 0, self._dtype)
        ends = [float(min(max(end, -HUGE), HUGE)) for end in self._ends]
        if not self._kept:
            return SampleRange(ends[0], ends[1], 0, 0, self._dtype)
        kept = in_order(np.concatenate(self._kept))
        used = kept.astype(np.float64).clip(-HUGE, HUGE)
        fills = _fills(kept, used)
        outer = int(OUTER_SHARE * len(used))
        low, high = used[outer], used[-1 - outer]
        used = np.concatenate([used, ends])
        if high > low:
            margin = (high - low) / 2
            used = used[(used >= low - margin) & (used <= high + margin)]
        return SampleRange(
            ends[0], ends[1], float(used.min()), float(used.max()), self._dtype, fills
        )


def _fills(ordered: Samples, numbers: Samples) -> tuple[float, ...]:
    """Among the two least and the two greatest values. `numbers` are the samples in float64."""
    starts = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    if len(starts) <= LEAST_OTHER_VALUES + 1:
        return ()
    values, counts = numbers[starts[:-1]], np.diff(starts)
    low, high = values[2], values[-3]
    fills: list[float] = []
    for place in (1, -2, 0, -1):
        value = values[place]
        spans = FAR_SPANS_IF_USUAL if value in USUAL_FILLS else FAR_SPANS
        if max(low - value, value - high) <= spans * (high - low):
            low, high = min(low, value), max(high, value)
        elif counts[place] >= LEAST_FILLED:
            fills.append(ordered[starts[:-1][place]].item())
    return tuple(fills)


def spacing_for(count: int, most: int) -> int:
    """Takes at most `most` of `count` samples, out of step with channels and usual widths."""
    stride = -(-count // most)
    while stride > 1 and not all(stride % factor for factor in (2, 3, 5)):
        stride += 1
    return max(stride, 1)

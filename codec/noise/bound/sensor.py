"""A sensor's noise, and the grid that rounds samples by no more than a multiple of it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...samples.types import Samples, finite_limits

Numbers = NDArray[np.float64]

FULL_SCALES = tuple(2.0**bits - 1 for bits in (8, 10, 12, 14, 16))
"""Where converters saturate."""
MOST_CELLS = 1 << 14
"""So many above the offset widen with the noise. Any further ones are as wide as the last."""
EXACT_UP_TO = 2.0**51
BLUR_OF_A_COMB = 0.32
"""With more read noise and rounding than this, in photons, they run into one another."""
ROUNDING_SIGMA = 12**-0.5
FLOAT_TEETH = 16
"""At least so many lie within the least allowance, where floats have no comb of their own."""
FIRST_WIDENING = 1.4
"""The reach from which cells of one tooth give way to three. Any earlier, means would move."""
NARROW_REACH = 4
"""Up to it, only a narrower cell can make up for a widening exactly."""


class Comb(NamedTuple):
    """Samples gather at its **teeth**, `origin + n * spacing`: whole numbers, or whole photons."""

    spacing: float
    origin: float
    is_sharp: bool
    """No samples lie between the teeth."""


class Sensor(NamedTuple):
    """The variance at a sample x is `read_noise^2 + gain * max(x - offset, 0)`."""

    gain: float
    offset: float
    read_noise: float
    comb: Comb | None = None
    ends: tuple[float, ...] = ()
    """The least and the greatest sample, where they are known."""

    def sigma(self, samples: Samples | float) -> Numbers:
        with np.errstate(over="ignore"):
            light = np.clip(np.subtract(samples, self.offset, dtype=np.float64), 0, 1e308)
            return np.asarray(np.sqrt(np.minimum(self.read_noise**2 + self.gain * light, 1e308)))


NOISELESS = Sensor(0, 0, 0)


class NoiseGrid(NamedTuple):
    """Each **cell** is a run of teeth, one of which is its point.

    Cells that cut across the comb would move all samples of a tooth one way, and so the mean.
    """

    sensor: Sensor
    sigmas: float
    comb: Comb
    anchors: tuple[float, ...]
    """They stay as they are, and no sample passes one. So what is saturated stays so."""

    @classmethod
    def of(cls, sensor: Sensor, sigmas: float, dtype: np.dtype) -> "NoiseGrid":
        is_whole = dtype.kind != "f"
        blur = math.hypot(sensor.read_noise, ROUNDING_SIGMA * is_whole)
        if sensor.comb:
            comb = sensor.comb
        elif sensor.gain > max(blur / BLUR_OF_A_COMB, is_whole):
            comb = Comb(sensor.gain, sensor.offset, False)
        elif is_whole:
            comb = Comb(1, 0, True)
        else:  # a power of two leaves the points few digits to store
            exponent = math.frexp(min(sigmas * sensor.read_noise, 1e300) / FLOAT_TEETH)[1]
            comb = Comb(math.ldexp(1, max(exponent - 1, -1000)), 0, False)
        least, greatest = map(float, finite_limits(dtype))
        anchors = sensor.ends or [scale for scale in FULL_SCALES if scale < greatest]
        return cls(sensor, sigmas, comb, (least, 0, *anchors, greatest))

    def rounded(self, samples: Samples) -> Samples:
        """Of finite samples. At the limits of a type's precision some may move too far."""
        spacing, origin, is_sharp = self.comb
        is_whole = samples.dtype.kind != "f"
        with np.errstate(all="ignore"):
            values = samples.astype(np.float64)
            teeth = np.rint((values - origin) / spacing)
            served = np.abs(teeth) < EXACT_UP_TO
            teeth[~served] = 0
            centres = self._centres(teeth, is_whole)
            points = origin + spacing * centres
            if is_whole:
                served &= np.abs(values) < EXACT_UP_TO
                points = np.rint(points)
            if is_sharp:
                served &= centres != teeth
            elif self.reach(-EXACT_UP_TO, is_whole) < 0:
                points = self._between_teeth(values, teeth, points, is_whole)
            low, high = min(values.min(), points.min()), max(values.max(), points.max())
            for anchor in self.anchors:
                if low <= anchor <= high:
                    points[np.sign(points - anchor) != np.sign(values - anchor)] = anchor
            return np.where(served & np.isfinite(points), points.astype(samples.dtype), samples)

    def reach(self, teeth: Numbers | float, is_whole: bool) -> Numbers:
        """By how many teeth the samples of each may move. Negative if not even to their own."""
        spacing, origin, is_sharp = self.comb
        spread = 0 if is_sharp else spacing / 2
        rounding = 0.5 if is_whole and (spacing % 1 or origin % 1) else 0
        allowance = self.sigmas * self.sensor.sigma(origin + spacing * teeth - spread)
        return np.asarray(np.minimum((allowance - spread - rounding) / spacing, EXACT_UP_TO))

    def _centres(self, teeth: Numbers, is_whole: bool) -> Numbers:
        first, last, count = teeth.min(), teeth.max(), 64
        if 2 * (last - first + 1) < teeth.size:
            return self._centres(np.arange(first, last + 1), is_whole)[(teeth - first).astype(int)]
        while (cells := _cells(self, is_whole, count))[0, -1] <= last and count < MOST_CELLS:
            count *= 4
        starts, points, widths = cells[:, np.searchsorted(cells[0, 1:], teeth, "right")]
        return np.asarray(points + widths * np.floor((teeth - starts) / widths))

    def _between_teeth(
        self, values: Numbers, teeth: Numbers, points: Numbers, is_whole: bool
    ) -> Numbers:
        """Where the noise is less than a tooth, each has an even grid of its own around it."""
        spacing, origin, _ = self.comb
        allowance = self.sigmas * self.sensor.sigma(origin + spacing * (teeth - 0.5))
        if is_whole:
            step = 2 * np.floor(np.minimum(allowance, spacing / 3)) + 1
        else:
            step = spacing / (2 * np.ceil(spacing / allowance / 4 - 0.5) + 1)
        steps = np.nan_to_num(np.rint((values - points) / step), posinf=0, neginf=0)
        return np.where(self.reach(teeth, is_whole) < 0, points + step * steps, points)


@lru_cache(maxsize=32)
def _cells(grid: NoiseGrid, is_whole: bool, count: int) -> Numbers:
    """The first tooth, the point and the width of each. The outer two repeat without end.

    Rounding to the middles of cells adds the slope of `width^2 / 12` to the mean. So where cells
    widen, some lose teeth below their point, until the sum of all errors has made up for that.
    """
    spacing, origin, _ = grid.comb

    def tooth_of(value: float) -> int:
        return round(min(max((value - origin) / spacing, -EXACT_UP_TO), EXACT_UP_TO))

    first = max(int(grid.reach(-EXACT_UP_TO, is_whole)), 0)

    def reach_at(tooth: int) -> int:
        reach = float(grid.reach(float(tooth), is_whole))
        return int(reach) if reach >= FIRST_WIDENING else first

    width = 2 * first + 1
    start = tooth_of(grid.sensor.offset) // width * width - first  # tooth 0 is a point
    cells = [(start - width, start - first - 1, width)]
    anchors = sorted({*map(tooth_of, grid.anchors), 1 << 62}, reverse=True)
    errors = -_triangle(first) * 2 / 3
    while len(cells) < count and start < EXACT_UP_TO:
        while anchors[-1] < start:
            anchors.pop()
        below = above = reach = reach_at(start)
        debt, to_anchor = errors + _triangle(reach) * 2 / 3, anchors[-1] - start
        if to_anchor <= reach:
            below = above = to_anchor
        elif to_anchor <= 3 * reach:
            below = above = (to_anchor - 1) // 3
        elif 0.5 < debt < reach <= NARROW_REACH:
            above = round(debt)
            below = above - 1
        elif debt > 0:
            below = round(math.sqrt(2 * max(_triangle(reach) - debt, 0) + 0.25) - 0.5)
        cells.append((start, start + below, below + 1 + above))
        errors += _triangle(below) - _triangle(above)
        start += below + 1 + above
    reach = reach_at(start)
    return np.array([*cells, (start, start + reach, 2 * reach + 1)], np.float64).T


def _triangle(reach: int) -> int:
    """The sum of the errors on one side of a point. `(width^2 - 1) / 12` is two thirds of it."""
    return reach * (reach + 1) // 2

"""The bound in sigmas of a sensor's noise. A block's points are stored as a list."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ..images.losses import note
from ..images.picture import Picture
from ..images.scaling import bound_units, has_offset
from ..noise.bound.sensor import NOISELESS, NoiseGrid, Sensor
from ..samples.fidelity import distances
from ..samples.geometry import row_strips
from ..samples.layout import Layout
from ..samples.order import distinct_values
from ..samples.range import spacing_for
from ..samples.types import Samples
from .bounds import Bound, Lossless, Way
from .grid_levels import LEVELS, SELECTED_SAMPLES, ways_on_grid
from .level_maps import InList
from .partition import Planes
from .quantised import Quantised
from .sensors import Bands, measure_sensors


@dataclass(frozen=True)
class NoiseBound(Bound):
    sigmas: float
    sensors: tuple[Sensor, ...] = ()
    """One for each of `bands`, or for each channel of each plane of a block, or one for all."""
    bands: Bands | None = None
    moves: list[tuple[float, int]] = field(default_factory=list, compare=False)
    """Of what was coded so far: mean squares in sigmas, and how many samples each stands for."""

    counts_stored_numbers: ClassVar = True

    def fitted(self, picture: Picture) -> tuple[Picture, Bound]:
        if bound_units(picture) or has_offset(picture):
            note("gain, offset and read noise count the stored numbers, before they are scaled")
        if self.sensors:
            return picture, self
        bands = Bands.of(picture.layout)
        sensors = measure_sensors(picture, bands)
        if not any(sensors):
            note(
                "no noise can be told from the scene, so every sample is kept exactly; "
                "give gain, offset and read noise if you know them"
            )
            return picture, Lossless()
        if lacking := [str(band) for band, sensor in enumerate(sensors) if not sensor]:
            note(f"no noise can be told in band {', '.join(lacking)}, which is kept exactly")
        known = tuple(sensor or NOISELESS for sensor in sensors)
        return picture, replace(self, sensors=known, bands=bands if len(known) > 1 else None)

    def stated(self) -> dict[str, Any]:
        stated: dict[str, Any] = {"noise_error": self.sigmas}
        for name in ("gain", "offset", "read_noise"):
            values = [getattr(sensor, name) for sensor in self.sensors]
            stated[name] = values if self.bands else values[0]
        return stated

    @property
    def added_noise(self) -> float:
        """The rms of the errors, in sigmas."""
        count = sum(count for _, count in self.moves)
        return math.sqrt(sum(square * count for square, count in self.moves) / (count or 1))

    def for_picture(self, picture: Picture) -> Self:
        return self

    def for_planes(self, planes: Planes) -> Self:
        if not self.bands:
            return self
        sensors = (
            NOISELESS if band is None else self.sensors[band]
            for frame, samples in planes
            for band in self.bands.of_frame(frame)[samples][: self.bands.layout.colours]
        )
        return replace(self, sensors=tuple(sensors), bands=None)

    def is_broken(self, original: Samples, result: Samples) -> NDArray[np.bool_]:
        (sensor,) = self.sensors
        with np.errstate(over="ignore"):
            return np.asarray(distances(original, result) > self.sigmas * sensor.sigma(original))

    def ways(self, samples: Samples, planes: int, layout: Layout, effort: int) -> Iterator[Way]:
        gaps = layout.gaps(samples)
        special = np.zeros(samples.shape, bool) if gaps is None else gaps.copy()
        rounded, levels = samples.copy(), np.zeros(samples.shape, np.uint32)
        lists: list[Samples] = []
        for sensor, where in self._places(samples, planes).items():
            where = where & ~special
            own = replace(self, sensors=(sensor,))
            points, kept = own._rounded(samples[where], layout)
            rounded[where] = points
            if samples.dtype.kind == "f":  # each would lengthen the list
                special[where] = kept
                where, points = where & ~special, points[~kept]
            distinct, places = _distinct(points)
            levels[where] = places + sum(map(len, lists))
            lists.append(distinct)
        values = np.concatenate(lists)
        listed = np.count_nonzero(special) - (0 if gaps is None else np.count_nonzero(gaps))
        if not 0 < len(values) <= LEVELS or 2 * listed > samples.size:
            yield from map(Way, ways_on_grid(rounded, planes, layout, 0, effort))
        else:
            narrow = levels.astype(np.min_scalar_type(len(values) - 1))
            yield Way(Quantised.of(narrow, planes, InList.of(values), special, samples))

    def _places(self, samples: Samples, planes: int) -> dict[Sensor, NDArray[np.bool_]]:
        """Where in a block each sensor counts."""
        distinct = list(dict.fromkeys(self.sensors))
        if len(distinct) == 1:
            return {distinct[0]: np.ones((1, 1, 1), bool)}
        numbers = np.reshape([distinct.index(each) for each in self.sensors], (planes, 1, -1))
        if numbers.shape[2] != samples.shape[2]:  # bands that differ, but not here, became grey
            return {NOISELESS: np.ones((1, 1, 1), bool)}
        numbers = numbers.repeat(len(samples) // planes, axis=0)
        return {sensor: numbers == number for number, sensor in enumerate(distinct)}

    def _rounded(self, samples: Samples, layout: Layout) -> tuple[Samples, NDArray[np.bool_]]:
        """The points of a row of samples, and which are kept because the grid cannot serve them."""
        (sensor,) = self.sensors
        if sensor == NOISELESS:
            self.moves.append((0, samples.size))
            return samples, np.ones(len(samples), bool)
        grid = NoiseGrid.of(sensor, self.sigmas, samples.dtype)
        values, places = _distinct(samples) if samples.dtype.kind != "f" else (samples, slice(None))
        points, kept = np.empty_like(values), np.empty(len(values), bool)
        for rows in row_strips(values[:, None, None]):
            strip = values[rows]
            near = grid.rounded(strip)
            distinct = distinct_values(near)
            unstable = distinct[grid.rounded(distinct) != distinct]  # on a second coding
            kept[rows] = self.is_broken(strip, near) | np.isin(near, unstable)
            kept[rows] |= layout.mistakable(strip, near)
            points[rows] = np.where(kept[rows], strip, near)
        points, kept = points[places], kept[places]
        if samples.size:
            some = slice(None, None, spacing_for(samples.size, SELECTED_SAMPLES))
            errors, sigmas = distances(samples[some], points[some]), sensor.sigma(samples[some])
            moves = errors / np.where(sigmas > 0, sigmas, 1)
            self.moves.append((float(np.mean(moves.clip(max=1e100) ** 2)), samples.size))
        return points, kept


def _distinct(values: Samples) -> tuple[Samples, NDArray[np.intp]]:
    """In order, and the place of each value among them. Counts need no sorting."""
    if values.dtype.kind == "f" or values.itemsize > 2 or not values.size:
        distinct = distinct_values(values)
        return distinct, np.searchsorted(distinct, values)
    least = int(values.min())
    above = values.astype(np.intp) - least
    is_used = np.bincount(above) > 0
    return (np.flatnonzero(is_used) + least).astype(values.dtype), (is_used.cumsum() - 1)[above]

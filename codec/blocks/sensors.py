"""Finds a picture's bands, and measures the noise of each in one pass over its frames."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..images.picture import Picture
from ..noise.bound.sensor import Sensor
from ..samples.layout import Layout

BAND_AXES, SERIES_AXES = "CES", "TZ"
MOST_UNNAMED_BANDS, LEAST_BAND_PIXELS = 16, 1 << 14
"""Any other axis counts bands if it is this short, and each has so many pixels."""
PATCHES_A_BAND, PATCHES_IN_ALL, LEAST_PATCHES_A_PLANE = 1 << 14, 1 << 18, 256


@dataclass(frozen=True)
class Bands:
    """They are numbered along the axes of frames that count them, and then along a pixel."""

    layout: Layout
    shape: tuple[int, ...]
    """The stack's, with 1 for each axis along which the sensor stays the same."""

    @classmethod
    def of(cls, layout: Layout) -> Self:
        shape = [1] * len(layout.stack_shape)
        for index, place in enumerate(layout.stack_axes):
            axis, length = layout.axes[place], layout.shape[place]
            count = math.prod(shape) * length
            is_short = count <= min(MOST_UNNAMED_BANDS, layout.pixels // LEAST_BAND_PIXELS)
            if axis in BAND_AXES or (axis not in SERIES_AXES and is_short):
                shape[index] = length
        return cls(layout, tuple(shape))

    @property
    def count(self) -> int:
        return math.prod(self.shape) * (self.layout.colours + self.layout.bands)

    def of_frame(self, index: int) -> list[int | None]:
        """For each sample of its pixels. Alpha is no band."""
        layout, first = self.layout, 0
        each = layout.colours + layout.bands
        if self.shape:
            place = np.unravel_index(index, layout.stack_shape)
            first = each * int(np.ravel_multi_index(place, self.shape, "clip"))
        bands: list[int | None] = [*range(first, first + each)]
        return bands[: layout.colours] + [None] * layout.alpha + bands[layout.colours :]


def measure_sensors(picture: Picture, bands: Bands) -> list[Sensor | None]:
    from ..noise.bound.calibration import calibrate
    from ..noise.bound.patches import Survey

    layout = picture.layout
    surveys, seen = [Survey(layout.dtype) for _ in range(bands.count)], [0] * bands.count
    patches = min(PATCHES_A_BAND, PATCHES_IN_ALL // bands.count)
    planes = layout.frames // math.prod(bands.shape)
    offered = min(max(layout.pixels // layout.frames // 64, 1), LEAST_PATCHES_A_PLANE)
    each = max(patches // planes, offered)
    spacing = max(planes * each // max(patches, each), 1)
    for index in range(layout.frames):
        frame = picture.pixels if layout.frames == 1 else picture.frame(index)
        for sample, band in enumerate(bands.of_frame(index)):
            if band is not None:
                plane = layout.unpadded(frame, index)[..., sample]
                gaps = layout.gaps(plane)
                surveys[band].add(plane, gaps, 0 if seen[band] % spacing else each)
                seen[band] += 1
    return [calibrate(survey) for survey in surveys]

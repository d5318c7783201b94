"""Surveys the values that each band of a picture uses."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..images.losses import note
from ..images.picture import Picture
from ..samples.geometry import row_strips
from ..samples.layout import Layout
from ..samples.range import SURVEYED_SAMPLES, RangeSurvey, SampleRange
from .cutting import blocks_of
from .partition import Extent, Partition

BAND_AXES = "CS"
"""Along these the planes may be in different units, so each has a range of its own."""

LEAST_SURVEYED = 1 << 12
MOST_FILLS = 8

Band = tuple[int, ...]
"""The first of a pixel's samples, and the places along the other `BAND_AXES`."""


def band_of(extent: Extent, layout: Layout) -> Band:
    frame, sample = extent.start
    indices = np.unravel_index(frame, layout.stack_shape) if layout.stack_axes else ()
    along = zip(layout.stack_axes, indices, strict=True)
    return sample, *(int(index) for axis, index in along if layout.axes[axis] in BAND_AXES)


def frames_of(band: Band, layout: Layout) -> list[int]:
    indices = iter(band[1:])
    names = (layout.axes[axis] for axis in layout.stack_axes)
    where = tuple(next(indices) if name in BAND_AXES else slice(None) for name in names)
    return np.ravel(np.arange(layout.frames).reshape(layout.stack_shape)[where]).tolist()


class Ranges(NamedTuple):
    """Of the samples that count."""

    whole: SampleRange
    bands: dict[Band, SampleRange]

    @classmethod
    def of(cls, picture: Picture) -> "Ranges":
        layout, size = picture.layout, math.prod(picture.layout.shape)
        lengths = (
            layout.shape[axis] for axis in layout.stack_axes if layout.axes[axis] in BAND_AXES
        )
        count = math.prod(lengths) * (1 + layout.bands)
        most = max(SURVEYED_SAMPLES // count, LEAST_SURVEYED)
        whole, bands = RangeSurvey(layout.dtype, size), dict[Band, RangeSurvey]()
        for block in blocks_of(picture, Partition(layout)):
            own = RangeSurvey(layout.dtype, size // count, most) if count > 1 else whole
            surveys = {whole, bands.setdefault(band_of(block.extent, layout), own)}
            uncounted = block.uncounted(layout)
            for rows in row_strips(block.samples):
                strip = block.samples[rows]
                for survey in surveys:
                    survey.add(strip if uncounted is None else strip[~uncounted[rows]])
        results = {band: survey.result() for band, survey in bands.items()}
        return cls(whole.result() if count > 1 else next(iter(results.values())), results)


def surveyed(picture: Picture) -> tuple[Picture, Ranges]:
    """With the fill values that nobody has declared among its markers, and its ranges without."""
    layout, ranges = picture.layout, Ranges.of(picture)
    fills = sorted({fill for band in ranges.bands.values() for fill in band.fills})
    if layout.is_ordinary and not picture.measured:
        # A picture's black and its colours are no gaps, however far from the rest.
        fills = [fill for fill in fills if fill == np.iinfo(np.uint16).max and layout.colours == 1]
    if not 0 < len(fills) <= MOST_FILLS:
        return picture, ranges
    for fill in fills:
        note(
            f"{layout.dtype.type(fill)} lies far from the other samples and repeats, so it is "
            "taken for a fill value: kept exactly, and not counted"
        )
    picture = replace(picture, layout=replace(layout, markers=(*layout.markers, *fills)))
    return picture, Ranges.of(picture)

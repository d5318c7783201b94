"""Stored numbers that stand for physical values by a scale and an offset: FITS's, or GDAL's."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..samples.geometry import Pixels, row_strips
from ..samples.range import HUGE
from ..samples.types import finite_limits
from ..samples.validity import missing
from .formats import arrays
from .formats.tiff import geo
from .formats.tiff.storage import Storage
from .losses import note
from .picture import Picture
from .tiff_directory import entry_directory

_FLOAT_MARGIN, _COUNT_MARGIN = 0.999, 1 / 32
"""Scaling rounds. This is room enough for that, unless the offset dwarfs the bound."""


def stored_bound(picture: Picture, bound: float) -> float:
    """The bound on the stored numbers that keeps `bound` for the values that the user sees."""
    if bound and arrays.scaling_of(picture.metadata):
        return _bound_for_astropy(picture, bound)
    scales = [abs(scale) for scale, _ in _gdal_scalings(picture).values()]
    if not bound or all(scale == 1 for scale in scales):
        return bound
    # GDAL shows the stored numbers unless it is asked to scale them, so the bound holds for both.
    if (scale := max(scales)) <= 1:
        note(
            f"the bound counts stored numbers: scaled as GDAL's metadata says, by {scale:g}, "
            f"they move by at most {bound * scale:g}"
        )
        return bound
    is_float = picture.layout.dtype.kind == "f"
    counts = bound / scale * _FLOAT_MARGIN if is_float else math.floor(bound / scale)
    note(
        f"the bound counts physical units: GDAL's metadata scales by {scale:g}, "
        f"so the stored numbers move by at most {counts:g}"
    )
    return counts


def bound_units(picture: Picture) -> str | None:
    """What a bound counts: "physical" or "stored" numbers. None where the two are the same."""
    if arrays.scaling_of(picture.metadata):
        return "physical"
    scales = {abs(scale) for scale, _ in _gdal_scalings(picture).values()}
    if scales <= {1}:
        return None
    return "physical" if max(scales) > 1 else "stored"


def unit_of_bounds(picture: Picture) -> float:
    """What one stored count is in the units that a bound counts."""
    scales = [abs(scale) for scale, _ in _gdal_scalings(picture).values()]
    return picture.layout.unit * max([1.0, *scales])


def has_offset(picture: Picture) -> bool:
    scalings = [arrays.scaling_of(picture.metadata) or (1, 0), *_gdal_scalings(picture).values()]
    return any(offset for _, offset in scalings)


def physical_values(picture: Picture, pixels: Pixels, index: int = 0) -> Pixels:
    """What the format's own library makes of these stored samples of the frame `index`.

    Scaled samples become floats, with NaN for no-data. Others are returned as they are.
    """
    if arrays.scaling_of(picture.metadata):
        return arrays.physical(replace(picture, read_frame=lambda _: pixels), noted=False).pixels
    if not (scalings := _gdal_scalings(picture)):
        return pixels
    layout = picture.layout
    storage = Storage.of(layout, entry_directory(picture.metadata, "tiff_form"))
    bands = range(pixels.shape[2]) if pixels.shape[2] > 1 else [index % storage.bands]
    scales, offsets = np.array([scalings.get(band, (1.0, 0.0)) for band in bands]).T
    with np.errstate(all="ignore"):
        values = pixels * scales + offsets
    return values if layout.nodata is None else np.where(pixels == layout.nodata, np.nan, values)


def _gdal_scalings(picture: Picture) -> dict[int, tuple[float, float]]:
    if "geo" not in picture.metadata.extras:
        return {}
    return geo.scalings(entry_directory(picture.metadata, "geo"))


def _bound_for_astropy(picture: Picture, bound: float) -> float:
    """It scales 16 bits and float32 in float32, whose rounding depends on the samples."""
    candidates = _ever_tighter(picture, bound)
    reach = next(candidates)
    for frame in map(picture.frame, range(picture.layout.frames)):
        for rows in row_strips(frame):
            while reach and not _holds(picture, frame[rows], reach, bound):
                reach = next(candidates, 0)
        if not reach:
            break
    return reach


def _ever_tighter(picture: Picture, bound: float) -> Iterator[float]:
    counts, is_float = min(bound / picture.layout.unit, HUGE), picture.layout.dtype.kind == "f"
    if picture.layout.unit != 1:
        counts = counts * _FLOAT_MARGIN if is_float else max(counts - _COUNT_MARGIN, 0)
    yield counts
    for share in (*(1 - 2.0**-n for n in range(8, 1, -1)), *(2.0**-n for n in range(1, 9))):
        yield counts * share


def _holds(picture: Picture, samples: Pixels, reach: float, bound: float) -> bool:
    """Whether the bound holds however the samples move within `reach`."""
    gaps = missing(samples, picture.layout.nodata)
    samples = (samples if gaps is None else samples[~gaps]).reshape(1, -1, 1)
    picture = replace(picture, layout=replace(picture.layout, nodata=None))
    before = physical_values(picture, samples).astype(np.float64)
    with np.errstate(all="ignore"):
        after = (physical_values(picture, _moved(samples, by)) for by in (-reach, reach))
        return not any((np.abs(each - before) > bound).any() for each in after)


def _moved(samples: Pixels, by: float) -> Pixels:
    """To the furthest value of their type that is no further than that."""
    least, greatest = finite_limits(samples.dtype)
    if samples.dtype.kind != "f":
        step = min(int(abs(by)), greatest)
        if by < 0:
            return np.maximum(samples, least + step) - step
        return np.minimum(samples, greatest - step) + step
    wide = samples.astype(np.float64)
    moved = (wide + by).clip(least, greatest).astype(samples.dtype)
    return np.where(np.abs(moved - wide) > abs(by), np.nextafter(moved, samples), moved)

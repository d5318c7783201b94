"""Makes a picture that can be looked at of any data, and says how."""

from collections.abc import Container
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..samples.geometry import Pixels, row_strips
from ..samples.types import PLAIN_TYPES
from ..samples.validity import missing
from .conversions import top_of
from .formats.tiff import tags
from .losses import lose, note
from .orientation import upright
from .picture import Picture
from .tiff_directory import entry_directory

CLIPPED_PERCENT = 0.5
"""At each end, so that a few stars or hot pixels do not leave the rest black."""

_MOST_COUNTED = 1 << 22
_SHOWN_ENTRIES = ("tiff_form", "scaling", "fits")


class DisplayRange(NamedTuple):
    """The values that are shown as black and as white."""

    low: float
    high: float

    @classmethod
    def of(cls, samples: NDArray[Any], nodata: float | None = None) -> Self:
        """NaN, infinities and `nodata` do not count."""
        values = samples[_is_valid(samples, nodata)]
        if not values.size:
            return cls(0.0, 0.0)
        counted = values[:: values.size // _MOST_COUNTED | 1]
        percents = CLIPPED_PERCENT, 100 - CLIPPED_PERCENT
        low, high = np.percentile(counted.astype(np.float64), percents, method="nearest")
        if low == high:
            low, high = values.min(), values.max()
        return cls(float(low), float(high))

    def apply(
        self, samples: NDArray[Any], dtype: DTypeLike = np.uint8, nodata: float | None = None
    ) -> Pixels:
        """Linear, and clipped. What does not count becomes black; a range of one value, grey."""
        shown = np.empty(samples.shape, dtype)
        # Halved where the difference of two float64 could overflow.
        factor = 0.5 if max(-self.low, self.high) > 1 else 1
        low, span = self.low * factor, self.high * factor - self.low * factor
        for rows in row_strips(samples):
            with np.errstate(all="ignore"):
                above = samples[rows].astype(np.float64) * factor - low
                part = above / span if span else (np.sign(above) + 1) / 2
            levels = np.rint(np.clip(part, 0, 1) * top_of(shown))
            shown[rows] = np.where(_is_valid(samples[rows], nodata), levels, 0)
        return shown


def as_ordinary(picture: Picture, holder: str, holds: Container[str] = ()) -> Picture:
    """One frame of 8- or 16-bit grey or RGB, perhaps with alpha. Such a one stays as it is.

    `holder` names where it goes, for the note; `holds` is as for a `Format`.
    """
    layout, extras = picture.layout, picture.metadata.extras
    if layout.is_ordinary and layout.nodata is None and not extras.keys() & _SHOWN_ENTRIES:
        return picture
    from .formats.arrays import physical

    preview = _Preview(physical(picture, noted=False), holds)
    if not preview.apply_palette():
        preview.scale_values()
    preview.show_gaps()
    if preview.changes:
        lose(f"{holder} holds pictures, not data: {'; '.join(preview.changes)}")
    return replace(preview.upright_picture(), measured=picture.measured)


class _Preview:
    """The first frame's colour and alpha on their way to a picture, and what was done to them."""

    def __init__(self, data: Picture, holds: Container[str]) -> None:
        self._data, self._holds = data, holds
        self._form = entry_directory(data.metadata, "tiff_form")
        self._space = self._form.number(tags.PHOTOMETRIC, tags.BLACK_IS_ZERO)
        self._colour, self._alpha = data.colour, data.alpha
        self.changes = _left_out(data)

    def apply_palette(self) -> bool:
        """Returns whether there is one that has a colour for every sample."""
        from .formats.tiff.colour import palette

        layout = self._data.layout
        if self._space != tags.PALETTE or layout.dtype not in PLAIN_TYPES or layout.colours > 1:
            return False
        try:
            self._colour = palette(self._form)[self._colour[..., 0]]
        except (ValueError, IndexError, OverflowError):
            return False
        if self._alpha is not None and self._alpha.dtype != self._colour.dtype:
            whole = DisplayRange(0, top_of(self._alpha))
            self._alpha = whole.apply(self._alpha, self._colour.dtype)
        self.changes.append("the samples were replaced by their palette's colours")
        return True

    def scale_values(self) -> None:
        layout, shown = self._data.layout, _needed_range(self._data)
        if shown is None:
            return
        deep = "deep" in self._holds or self._alpha is not None
        self._colour = shown.apply(self._colour, np.uint16 if deep else np.uint8, layout.nodata)
        low, high = 0, top_of(self._colour)
        if self._space == tags.WHITE_IS_ZERO and layout.dtype not in PLAIN_TYPES:
            self._colour, low, high = high - self._colour, high, low
        self.changes.append(
            f"{layout.dtype} values from {shown.low:.7g} to {shown.high:.7g} were scaled "
            f"linearly to {low}..{high}, and any beyond were clipped"
        )

    def show_gaps(self) -> None:
        """Unless the samples are otherwise unchanged: those of a picture stay as they are."""
        nodata = self._data.layout.nodata
        valid = _is_valid(self._data.colour, nodata).any(axis=2, keepdims=True)
        if valid.all() or not self.changes:
            if nodata is not None and np.isfinite(nodata):
                self.changes.append(f"the no-data value {nodata} is no longer marked as such")
        elif "alpha" in self._holds:
            opaque = self._colour.dtype.type(top_of(self._colour))
            self._alpha = valid * (opaque if self._alpha is None else self._alpha)
            self.changes.append("pixels without data are transparent")
        else:
            self._colour = self._colour * valid
            self.changes.append("pixels without data are black")

    def upright_picture(self) -> Picture:
        metadata, pixels = self._data.metadata, self._colour
        if self._alpha is not None:
            pixels = np.concatenate([pixels, self._alpha], axis=2)
        if "fits" in metadata.extras and b"ROWORDER= 'TOP-DOWN'" not in metadata.extras["fits"]:
            note("FITS counts rows from the bottom: the picture has the last row at its top")
            pixels = pixels[::-1]
        picture = Picture.of(pixels, metadata.without("tiff_form"))
        if tags.ORIENTATION in self._form.fields:
            return upright(picture, self._form.number(tags.ORIENTATION))
        return picture


def _is_valid(samples: NDArray[Any], nodata: float | None) -> NDArray[np.bool_]:
    gaps = missing(samples, nodata)
    return np.ones(samples.shape, bool) if gaps is None else ~gaps


def _left_out(picture: Picture) -> list[str]:
    layout, changes = picture.layout, []
    if layout.frames > 1:
        changes.append(f"only the first of {layout.frames} frames is shown (--frame N picks one)")
    if layout.bands:
        kept = "the colour" if layout.colours == 3 else "the first band"
        plural = "s were" if layout.bands > 1 else " was"
        changes.append(f"{kept} is shown, and {layout.bands} further band{plural} left out")
    return changes


def _needed_range(picture: Picture) -> DisplayRange | None:
    """None for samples that are a picture as they are."""
    layout, from_fits = picture.layout, "fits" in picture.metadata.extras
    if layout.dtype == np.uint8 or (layout.is_ordinary and not from_fits):
        return None
    used = DisplayRange.of(picture.colour, layout.nodata)
    fills_16_bits = layout.dtype == np.uint16 and used.low < 1 << 14 and used.high >= 1 << 15
    return None if fills_16_bits and not from_fits else used

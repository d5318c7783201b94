"""Makes a picture that can be looked at of any data, and says how."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..samples.geometry import Pixels, row_strips
from ..samples.types import PLAIN_TYPES
from ..samples.validity import missing
from .conversions import top_of
from .formats.table import Format
from .losses import lose, note
from .orientation import upright
from .picture import Picture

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
        """Linear, and clipped. What does not count becomes black; a window of one value, grey."""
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


def as_ordinary(picture: Picture, format: Format) -> Picture:
    """One frame of 8- or 16-bit grey or RGB, perhaps with alpha. Such a one stays as it is."""
    layout, extras = picture.layout, picture.metadata.extras
    if layout.is_ordinary and layout.nodata is None and not extras.keys() & _SHOWN_ENTRIES:
        return picture
    from .formats import arrays
    from .formats.tiff import tags
    from .formats.tiff.colour import palette
    from .tiff_directory import entry_directory

    form = entry_directory(picture.metadata, "tiff_form")
    space = form.number(tags.PHOTOMETRIC, tags.BLACK_IS_ZERO)
    picture = arrays.physical(picture, noted=False)
    colour, alpha, nodata = picture.colour, picture.alpha, picture.layout.nodata
    changes = _left_out(picture)
    shown = None
    if space == tags.PALETTE and colour.dtype in PLAIN_TYPES and layout.colours == 1:
        with suppress(ValueError, IndexError, OverflowError):
            shown = palette(form)[colour[..., 0]]
            changes.append("the samples were replaced by their palette's colours")
    if shown is None and (window := _needed_window(picture)):
        deep = "deep" in format.holds or alpha is not None
        shown = window.apply(colour, np.uint16 if deep else np.uint8, nodata)
        ends = 0, top_of(shown)
        if space == tags.WHITE_IS_ZERO and colour.dtype not in PLAIN_TYPES:
            shown, ends = top_of(shown) - shown, ends[::-1]
        changes.append(
            f"{colour.dtype} values from {window.low:.7g} to {window.high:.7g} were scaled "
            f"linearly to {ends[0]}..{ends[1]}, and any beyond were clipped"
        )
    if shown is None:
        shown = colour
    if alpha is not None and alpha.dtype != shown.dtype:
        alpha = DisplayRange(0, top_of(alpha)).apply(alpha, shown.dtype)
    valid = _is_valid(colour, nodata).any(axis=2, keepdims=True)
    if changes and not valid.all() and "alpha" in format.holds:
        alpha = valid * (shown.dtype.type(top_of(shown)) if alpha is None else alpha)
        changes.append("pixels without data are transparent")
    elif changes and not valid.all():
        shown = shown * valid
        changes.append("pixels without data are black")
    elif nodata is not None and np.isfinite(nodata):
        changes.append(f"the no-data value {nodata} is no longer marked as such")
    if changes:
        lose(f"{format.name} holds pictures, not data: {'; '.join(changes)}")
    pixels = shown if alpha is None else np.concatenate([shown, alpha], axis=2)
    if "fits" in extras and b"ROWORDER= 'TOP-DOWN'" not in extras["fits"]:
        note("FITS counts rows from the bottom: the picture has the last row at its top")
        pixels = pixels[::-1]
    result = Picture.of(pixels, picture.metadata.without("tiff_form"))
    if tags.ORIENTATION in form.fields:
        result = upright(result, form.number(tags.ORIENTATION))
    return replace(result, measured=picture.measured)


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


def _needed_window(picture: Picture) -> DisplayRange | None:
    """None for samples that are a picture as they are."""
    layout, from_fits = picture.layout, "fits" in picture.metadata.extras
    if layout.dtype == np.uint8 or (layout.is_ordinary and not from_fits):
        return None
    window = DisplayRange.of(picture.colour, layout.nodata)
    is_bright = layout.dtype == np.uint16 and window.low < 1 << 14 and window.high >= 1 << 15
    return None if is_bright and not from_fits else window

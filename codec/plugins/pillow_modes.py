"""The Pillow mode in which a frame of any layout opens."""

import numpy as np
from PIL import Image

from ..images.conversions import to_8_bits
from ..images.losses import lose
from ..images.picture import Picture
from ..images.pillow import to_pillow
from ..images.preview import as_ordinary
from ..samples.layout import Layout
from ..samples.types import PLAIN_TYPES

_DATA_TYPES = {"I": np.dtype("i4"), "F": np.dtype("f4")}


def mode_for(layout: Layout) -> str:
    """That of `as_pillow_shows`."""
    if layout.frame_shape[2] > 1:
        return ("L" if layout.colours == 1 else "RGB") + "A" * layout.alpha
    if layout.dtype in PLAIN_TYPES:
        return "L" if layout.dtype.itemsize == 1 else "I;16"
    return "F" if layout.dtype.kind == "f" else "I"


def as_pillow_shows(frame: Picture) -> Image.Image:
    """A single band keeps its numbers. Data of several becomes a picture of them."""
    layout, mode = frame.layout, mode_for(frame.layout)
    if mode in _DATA_TYPES:
        samples, dtype = frame.pixels[..., 0], _DATA_TYPES[mode]
        clipped = np.minimum(samples, 2**31 - 1) if samples.dtype == "u4" else samples
        with np.errstate(over="ignore"):
            held = clipped.astype(dtype)
        if not np.array_equal(held, samples, equal_nan=True):
            lose(f"Pillow has no {samples.dtype}: the samples became the nearest {dtype}")
        return Image.fromarray(held)
    if layout.is_ordinary:
        return to_pillow(frame.pixels)
    return to_pillow(to_8_bits(as_ordinary(frame, "a Pillow image").pixels, "a Pillow image"))

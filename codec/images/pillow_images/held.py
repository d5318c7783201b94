"""A Pillow image taken at its word."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..conversions import cmyk_to_rgb
from ..exif import Exif
from ..losses import note
from ..metadata import Metadata
from ..orientation import UPRIGHT, upright
from ..picture import Picture
from ..pillow import pixels_of
from .source import LOCK, Source

_PNG_DEPTH = 24
"""Its place in the file."""


@dataclass(frozen=True)
class HeldImage:
    image: Any
    source: Source | None
    given: Mapping[str, Any]
    """The keywords of `save`, which replace the image's `info`."""
    metadata: Metadata
    orientation: int
    """Yet to be applied."""

    def loaded(self) -> Self:
        """Pillow turns a TIFF upright as it loads it."""
        with LOCK:
            self.image.load()
        return replace(self, orientation=UPRIGHT) if self.image.format == "TIFF" else self

    def picture(self, metadata: Metadata) -> Picture:
        image, exif = self.image, Exif(metadata.exif or b"")
        if exif.remove_thumbnail():
            note("the EXIF thumbnail may show the image unedited, and was removed", strippable=True)
            metadata = replace(metadata, exif=bytes(exif.data))
        if image.mode == "CMYK":
            pixels, metadata = cmyk_to_rgb(np.asarray(image), metadata.icc), metadata.without("icc")
        else:
            key = self.given.get("transparency", _colour_key(image, self.source))
            pixels = pixels_of(image, key)
        return upright(Picture.of(pixels, metadata), self.orientation)


def _colour_key(image: Any, source: Source | None) -> Any:
    """Pillow brings a PNG's samples to 8 bits, but leaves its key as it is."""
    key = image.info.get("transparency")
    if key is None or image.mode not in ("L", "RGB") or image.format not in ("PNG", None):
        return key
    if image.mode == "RGB":
        is_deep = source.data[_PNG_DEPTH] == 16 if source else np.max(key) > 255
        return tuple(value >> 8 for value in key) if is_deep else key
    if source:
        bits = source.data[_PNG_DEPTH]
    else:  # A copy has only its levels to tell by.
        levels = np.flatnonzero(image.histogram())
        fitting = (n for n in (2, 4) if key < 1 << n and not (levels % (255 // (2**n - 1))).any())
        bits = next(fitting, 8) if len(levels) > 2 else 8
    return key * (255 // (2**bits - 1)) if bits < 8 and key < 1 << bits else key

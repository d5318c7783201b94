"""Turns a picture upright, and rewrites its metadata so that nobody turns it again."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..samples.geometry import Pixels
from .exif import ORIENTATION, UNREADABLE, Exif
from .losses import note
from .metadata import Metadata
from .picture import Picture

UPRIGHT = 1
_ACROSS_AND_DOWN = ((0x0100, 0x0101), (0x011A, 0x011B), (0xA002, 0xA003), (0xA20E, 0xA20F))
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation\s*(?:=\s*["']|>)\s*)([1-8])""")

# For each orientation: whether to swap the axes, then the steps along the rows and the columns.
_TURNS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


def stated_orientation(metadata: Metadata) -> int:
    """EXIF's word, else XMP's."""
    with suppress(*UNREADABLE):
        return Exif(metadata.exif or b"").integer(ORIENTATION)
    match = _XMP_ORIENTATION.search(metadata.xmp or b"")
    return int(match[2]) if match else UPRIGHT


def orientation_of(stored: Pixels, shown: Pixels) -> int:
    """The one that makes `shown` of `stored`."""
    return next((each for each in _TURNS if np.array_equal(_turn(stored, each), shown)), UPRIGHT)


def upright(picture: Picture, orientation: int | None = None) -> Picture:
    """Turns a single frame, by default as its metadata says. Values outside 2..8 leave it."""
    orientation = stated_orientation(picture.metadata) if orientation is None else orientation
    pixels = np.ascontiguousarray(_turn(picture.pixels, orientation))
    layout, metadata = picture.layout, upright_metadata(picture.metadata, orientation)
    turned = Picture.of_bands(pixels, layout.colours, layout.alpha, metadata)
    return replace(turned, measured=picture.measured)


def upright_metadata(old: Metadata, orientation: int) -> Metadata:
    """For pixels to which `orientation` has been applied."""
    swapped = orientation in _TURNS and _TURNS[orientation][0]
    metadata = replace(
        old,
        exif=old.exif and _upright_exif(old.exif, orientation in _TURNS, swapped),
        xmp=old.xmp and _XMP_ORIENTATION.sub(rb"\g<1>1", old.xmp),
    )
    if not swapped:
        return metadata
    return replace(metadata, dpi=old.dpi and old.dpi[::-1], aspect=old.aspect and old.aspect[::-1])


def _turn(pixels: Pixels, orientation: int) -> Pixels:
    swapped, row_step, column_step = _TURNS.get(orientation, (False, 1, 1))
    return (pixels.swapaxes(0, 1) if swapped else pixels)[::row_step, ::column_step]


def _upright_exif(data: bytes, turned: bool, swapped: bool) -> bytes:
    exif = Exif(data)
    with suppress(*UNREADABLE):
        exif.set_integer(ORIENTATION, UPRIGHT)
    if turned and exif.remove_thumbnail():
        note("the picture was turned upright, so its EXIF thumbnail was removed", strippable=True)
    if swapped:
        for across, down in _ACROSS_AND_DOWN:
            exif.swap(across, down)
    return bytes(exif.data)

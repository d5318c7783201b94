"""Turns a picture upright, and rewrites its metadata so that nobody turns it again.

EXIF is patched in place: rebuilding it would move the maker notes, whose offsets are private.
"""

import re
import struct
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .metadata import Metadata
from .picture import Picture

UPRIGHT = 1
_ORIENTATION, _EXIF_DIRECTORY = 0x0112, 0x8769
_ACROSS_AND_DOWN = ((0x0100, 0x0101), (0x011A, 0x011B), (0xA002, 0xA003), (0xA20E, 0xA20F))
_INTEGER_TYPES = {1: "B", 3: "H", 4: "I", 8: "h", 9: "i", 13: "I"}
_ENTRY_SIZE = 12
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
    with suppress(struct.error, KeyError):
        return _Exif(metadata.exif or b"").integer(_ORIENTATION)
    match = _XMP_ORIENTATION.search(metadata.xmp or b"")
    return int(match[2]) if match else UPRIGHT


def upright(picture: Picture, orientation: int) -> Picture:
    """Applies `orientation`; values outside 2..8 mean "as stored"."""
    swapped, row_step, column_step = _TURNS.get(orientation, (False, 1, 1))
    pixels = picture.pixels.swapaxes(0, 1) if swapped else picture.pixels
    old = picture.metadata
    metadata = replace(
        old,
        exif=old.exif and _upright_exif(old.exif, orientation in _TURNS, swapped),
        xmp=old.xmp and _XMP_ORIENTATION.sub(rb"\g<1>1", old.xmp),
    )
    if swapped:
        metadata = replace(
            metadata, dpi=old.dpi and old.dpi[::-1], aspect=old.aspect and old.aspect[::-1]
        )
    return Picture.of(np.ascontiguousarray(pixels[::row_step, ::column_step]), metadata)


def _upright_exif(data: bytes, turned: bool, swapped: bool) -> bytes:
    exif = _Exif(data)
    with suppress(struct.error, KeyError):
        exif.set_integer(_ORIENTATION, UPRIGHT)
    if turned:
        exif.unlink_thumbnail()  # It would now lie on its side.
    if swapped:
        for across, down in _ACROSS_AND_DOWN:
            exif.swap(across, down)
    return bytes(exif.data)


class _Exif:
    """The entries of the main and the camera directory, as far as they can be read."""

    def __init__(self, data: bytes) -> None:
        self.data = bytearray(data)
        self._order = "<" if data.startswith(b"II") else ">"
        self._entries: dict[int, int] = {}
        self._thumbnail_link: int | None = None
        with suppress(struct.error, KeyError):
            self._thumbnail_link = self._index(self._read("I", 4))
            self._index(self.integer(_EXIF_DIRECTORY))

    def integer(self, tag: int) -> int:
        return self._read(*self._value_field(tag))

    def set_integer(self, tag: int, value: int) -> None:
        code, offset = self._value_field(tag)
        struct.pack_into(self._order + code, self.data, offset, value)

    def swap(self, *tags: int) -> None:
        if all(tag in self._entries for tag in tags):
            one, other = (slice(self._entries[t] + 2, self._entries[t] + _ENTRY_SIZE) for t in tags)
            self.data[one], self.data[other] = self.data[other], self.data[one]

    def unlink_thumbnail(self) -> None:
        if self._thumbnail_link and self._thumbnail_link + 4 <= len(self.data):
            struct.pack_into("4x", self.data, self._thumbnail_link)

    def _index(self, directory: int) -> int:
        """Records where a directory's entries are, and returns where they end."""
        if directory < 8:
            raise struct.error("a directory cannot overlap the header")
        end = directory + 2 + _ENTRY_SIZE * self._read("H", directory)
        for entry in range(directory + 2, min(end, len(self.data) - _ENTRY_SIZE + 1), _ENTRY_SIZE):
            self._entries.setdefault(self._read("H", entry), entry)
        return end

    def _value_field(self, tag: int) -> tuple[str, int]:
        entry = self._entries[tag]
        return _INTEGER_TYPES[self._read("H", entry + 2)], entry + 8

    def _read(self, code: str, offset: int) -> int:
        return struct.unpack_from(self._order + code, self.data, offset)[0]

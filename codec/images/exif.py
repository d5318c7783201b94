"""Reads and patches an EXIF block in place.

Rebuilding it would move the maker notes, whose offsets are private.
"""

import struct
from contextlib import suppress

from .metadata import Density, as_density

ORIENTATION = 0x0112
_CAMERA_DIRECTORY = 0x8769
_RESOLUTION, _RESOLUTION_UNIT = (0x011A, 0x011B), 0x0128
_UNITS_AN_INCH = {2: 1, 3: 2.54}
_THUMBNAIL_PLACES = ((0x0201, 0x0202), (0x0111, 0x0117))  # start and length: JPEG, or one strip
_INTEGER_TYPES = {1: "B", 3: "H", 4: "I", 8: "h", 9: "i", 13: "I"}
_RATIONAL = 5
_ENTRY_SIZE = 12
UNREADABLE = (struct.error, KeyError)
"""What asking for a missing or damaged entry raises."""


def resolution(data: bytes | None) -> Density | None:
    """In pixels an inch."""
    exif = Exif(data or b"")
    try:
        unit = exif.integer(_RESOLUTION_UNIT) if _RESOLUTION_UNIT in exif else 2
        return as_density([exif.number(tag) for tag in _RESOLUTION], _UNITS_AN_INCH[unit])
    except (*UNREADABLE, ZeroDivisionError):
        return None


class Exif:
    """The entries of the main and the camera directory, as far as they can be read."""

    def __init__(self, data: bytes) -> None:
        self.data = bytearray(data)
        self._order = "<" if data.startswith(b"II") else ">"
        self._entries: dict[int, int] = {}
        self._thumbnail_link: int | None = None
        with suppress(*UNREADABLE):
            self._entries, self._thumbnail_link = self._directory(self._read("I", 4))
            self._entries = self._directory(self.integer(_CAMERA_DIRECTORY))[0] | self._entries

    def __contains__(self, tag: int) -> bool:
        return tag in self._entries

    def integer(self, tag: int) -> int:
        return self._read(*self._value_field(self._entries[tag]))

    def number(self, tag: int) -> float:
        entry = self._entries[tag]
        if self._read("H", entry + 2) != _RATIONAL:
            return self.integer(tag)
        value = self._read("I", entry + 8)
        return self._read("I", value) / self._read("I", value + 4)

    def set_integer(self, tag: int, value: int) -> None:
        code, offset = self._value_field(self._entries[tag])
        struct.pack_into(self._order + code, self.data, offset, value)

    def swap(self, *tags: int) -> None:
        if all(tag in self._entries for tag in tags):
            one, other = (slice(self._entries[t] + 2, self._entries[t] + _ENTRY_SIZE) for t in tags)
            self.data[one], self.data[other] = self.data[other], self.data[one]

    def remove_thumbnail(self) -> bool:
        """Unlinks it and wipes its bytes. Returns whether there was one."""
        link = self._thumbnail_link
        if not link or link + 4 > len(self.data) or not self._read("I", link):
            return False
        for tags in _THUMBNAIL_PLACES:
            with suppress(*UNREADABLE):
                entries = self._directory(self._read("I", link))[0]
                start, length = (self._read(*self._value_field(entries[tag])) for tag in tags)
                if start > link and 0 < length <= len(self.data) - start:
                    self.data[start : start + length] = bytes(length)
        struct.pack_into("4x", self.data, link)
        return True

    def _directory(self, start: int) -> tuple[dict[int, int], int]:
        """Where its entries are, and where they end."""
        if start < 8:
            raise struct.error("a directory cannot overlap the header")
        end = start + 2 + _ENTRY_SIZE * self._read("H", start)
        places = range(start + 2, min(end, len(self.data) - _ENTRY_SIZE + 1), _ENTRY_SIZE)
        return {self._read("H", entry): entry for entry in reversed(places)}, end

    def _value_field(self, entry: int) -> tuple[str, int]:
        return _INTEGER_TYPES[self._read("H", entry + 2)], entry + 8

    def _read(self, code: str, offset: int) -> int:
        return struct.unpack_from(self._order + code, self.data, offset)[0]

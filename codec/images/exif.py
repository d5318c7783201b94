"""Reads and patches an EXIF block in place.

Rebuilding it would move the maker notes, whose offsets are private.
"""

import io
import struct
from contextlib import suppress

from .metadata import Density, as_density
from .tiff_directory import EXIF, RATIONAL, Dialect, DirectoryReader, TagEntry

ORIENTATION = 0x0112
_RESOLUTION, _RESOLUTION_UNIT = (0x011A, 0x011B), 0x0128
_UNITS_AN_INCH = {2: 1, 3: 2.54}
_THUMBNAIL_PLACES = ((0x0201, 0x0202), (0x0111, 0x0117))  # start and length: JPEG, or one strip
_INTEGER_TYPES = {1: "B", 3: "H", 4: "I", 8: "h", 9: "i", 13: "I"}
_VALUE_PLACE = 8
"""Within an entry."""
UNREADABLE = (struct.error, KeyError, ValueError)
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
        self._dialect = Dialect("<" if data.startswith(b"II") else ">")
        self._entries: dict[int, TagEntry] = {}
        self._thumbnail_link = self._thumbnail_start = 0
        with suppress(*UNREADABLE):
            self._reader = DirectoryReader(io.BytesIO(data), self._dialect)
            self._entries, self._thumbnail_link = self._by_tag(self._reader.first)
            self._thumbnail_start = self._reader.linked(self._thumbnail_link)
            self._entries = self._by_tag(self.integer(EXIF))[0] | self._entries

    def __contains__(self, tag: int) -> bool:
        return tag in self._entries

    def integer(self, tag: int) -> int:
        return self._integer_of(self._entries[tag])

    def number(self, tag: int) -> float:
        entry = self._entries[tag]
        if entry.type != RATIONAL:
            return self.integer(tag)
        (place,) = self._dialect.offset.unpack(entry.inline)
        numerator, denominator = struct.unpack_from(self._dialect.order + "II", self.data, place)
        return numerator / denominator

    def set_integer(self, tag: int, value: int) -> None:
        entry = self._entries[tag]
        struct.pack_into(self._code(entry), self.data, entry.place + _VALUE_PLACE, value)

    def swap(self, *tags: int) -> None:
        """The values of two tags, with their types."""
        if all(tag in self._entries for tag in tags):
            places = (self._entries[tag].place for tag in tags)
            one, other = (slice(place + 2, place + self._dialect.entry.size) for place in places)
            self.data[one], self.data[other] = self.data[other], self.data[one]

    def remove_thumbnail(self) -> bool:
        """Unlinks it and wipes its bytes. Returns whether there was one."""
        if not self._thumbnail_start:
            return False
        for tags in _THUMBNAIL_PLACES:
            with suppress(*UNREADABLE):
                entries = self._by_tag(self._thumbnail_start)[0]
                start, length = (self._integer_of(entries[tag]) for tag in tags)
                if start > self._thumbnail_link and 0 < length <= len(self.data) - start:
                    self.data[start : start + length] = bytes(length)
        self._thumbnail_start = 0
        self._dialect.offset.pack_into(self.data, self._thumbnail_link, 0)
        return True

    def _by_tag(self, start: int) -> tuple[dict[int, TagEntry], int]:
        """A directory's entries, the first of each tag, and the place of its link."""
        entries, link = self._reader.table(start, may_be_cut=True)
        return {entry.tag: entry for entry in reversed(entries)}, link

    def _integer_of(self, entry: TagEntry) -> int:
        return struct.unpack_from(self._code(entry), self.data, entry.place + _VALUE_PLACE)[0]

    def _code(self, entry: TagEntry) -> str:
        return self._dialect.order + _INTEGER_TYPES[entry.type]

"""TIFF directories as typed bytes, so that no tag changes on its way through.

Pillow and tifffile both hand out Python values, which lose a tag's type and its text's encoding.
"""

import io
import struct
from collections.abc import Container
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..container.limits import MAX_METADATA_BYTES
from .losses import lose
from .metadata import KINDS, Metadata

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, DOUBLE, LONG8 = 1, 2, 3, 4, 5, 7, 12, 16
EXIF, GPS, INTEROPERABILITY = 34665, 34853, 40965
REPEATED = 1 << 16
"""Added to a tag for each earlier use in its directory. tifffile writes two descriptions."""

_NUMBER_TYPES = dict(enumerate(["u1", "u1", "u2", "u4", "u4", "i1", "u1", "i2", "i4", "i4"], 1))
_NUMBER_TYPES |= {11: "f4", 12: "f8", 13: "u4", 16: "u8", 17: "i8", 18: "u8", 129: "u1"}
_FRACTIONS = (5, 10)
_CHILDREN = {None: (EXIF, GPS), EXIF: (INTEROPERABILITY,)}
_MAX_TAGS = 4096


class Field(NamedTuple):
    type: int
    data: bytes
    """Little-endian, whatever the file's order."""

    @classmethod
    def of(cls, type: int, numbers: ArrayLike) -> "Field":
        return cls(type, np.asarray(numbers, "<" + _NUMBER_TYPES[type]).tobytes())

    @classmethod
    def of_text(cls, text: bytes) -> "Field":
        return cls(ASCII, text + b"\0")

    @property
    def numbers(self) -> NDArray[Any]:
        """A fraction is two of them."""
        return np.frombuffer(self.data, "<" + _NUMBER_TYPES[self.type])


@dataclass
class Directory:
    fields: dict[int, Field] = field(default_factory=dict)
    children: dict[int, "Directory"] = field(default_factory=dict)
    """The EXIF, GPS and interoperability directories, by the tags that point to them."""
    order: str = "<"
    """Of the file. Values of no stated type, such as maker notes, may depend on it."""
    unreadable: list[int] = field(default_factory=list)
    next: int = 0

    def numbers(self, tag: int) -> list[Any]:
        return self.fields[tag].numbers.tolist() if tag in self.fields else []

    def number(self, tag: int, default: int = 0) -> Any:
        return next(iter(self.numbers(tag)), default)

    def data(self, tag: int) -> bytes:
        """As the file has it."""
        return _in_order(self.fields[tag], self.order) if tag in self.fields else b""

    def text(self, tag: int) -> bytes:
        return self.data(tag).rstrip(b"\0")

    def unreadable_tags(self) -> list[int]:
        below = (tag for child in self.children.values() for tag in child.unreadable_tags())
        return [*self.unreadable, *below]

    def only(self, tags: Container[int]) -> "Directory":
        fields = {tag: value for tag, value in self.fields.items() if tag in tags}
        return Directory(fields, order=self.order)

    def to_block(self) -> bytes | None:
        """A TIFF file of this directory alone: the form of EXIF, and of several .pdec entries."""
        if not (self.fields or self.children):
            return None
        dialect = Dialect(self.order)
        return dialect.header(8) + dialect.pack(self, 8)

    @classmethod
    def from_block(cls, block: bytes | None) -> "Directory":
        """Raises `ValueError` if it is damaged."""
        if not block:
            return cls()
        reader = DirectoryReader(io.BytesIO(block))
        return reader.directory(reader.first)


class Dialect(NamedTuple):
    order: str = "<"
    big: bool = False

    @property
    def offset(self) -> struct.Struct:
        return struct.Struct(self.order + ("Q" if self.big else "I"))

    @property
    def length(self) -> struct.Struct:
        return struct.Struct(self.order + ("Q" if self.big else "H"))

    @property
    def entry(self) -> struct.Struct:
        return struct.Struct(self.order + ("HHQ8s" if self.big else "HHI4s"))

    def header(self, first: int) -> bytes:
        version = (43, 8, 0) if self.big else (42,)
        words = struct.pack(f"{self.order}{len(version)}H", *version)
        return (b"II" if self.order == "<" else b"MM") + words + self.offset.pack(first)

    def link_place(self, directory: Directory) -> int:
        """Where, within a packed directory, the offset of the next one stands."""
        entries = len(directory.fields.keys() | directory.children.keys())
        return self.length.size + entries * self.entry.size

    def pack(
        self, directory: Directory, start: int, placed: dict[Field, int] | None = None
    ) -> bytes:
        """The directory with its values and children, for the even offset `start`.

        `placed` has the offsets of values that the file holds already, and is told of new ones.
        """
        heap_start = start + self.link_place(directory) + self.offset.size
        entries, heap = [], bytearray()
        tags = directory.fields.keys() | directory.children.keys()
        for tag in sorted(tags, key=lambda tag: (tag % REPEATED, tag)):
            place = heap_start + len(heap)
            if tag in directory.children:
                heap += self.pack(directory.children[tag], place)
                value = Field.of(LONG8 if self.big else LONG, place)
            else:
                value = directory.fields[tag]
            count = len(value.data) // _size_of(value.type)
            if len(value.data) <= self.offset.size:
                data = _in_order(value, self.order)
            else:
                offset = place if placed is None else placed.setdefault(value, place)
                if offset == place:
                    heap += _in_order(value, self.order) + bytes(len(value.data) % 2)
                data = self.offset.pack(offset)
            entries.append(self.entry.pack(tag % REPEATED, value.type, count, data))
        return b"".join([self.length.pack(len(entries)), *entries, self.offset.pack(0), heap])


class TagEntry(NamedTuple):
    """One row of a directory's table."""

    place: int
    tag: int
    type: int
    length: int
    """How many values it has."""
    inline: bytes
    """They, if they fit; else their offset."""


class DirectoryReader:
    """Raises `ValueError` for a directory that is not there; lists the tags that are not."""

    def __init__(self, file: IO[bytes], dialect: Dialect | None = None) -> None:
        """With a `dialect`, the header need not state one."""
        self._file = file
        self.size = file.seek(0, io.SEEK_END)
        self.end = 0
        """Of the furthest thing read."""
        mark = self._read(0, 4)
        if dialect is None and mark not in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
            raise ValueError("it has no TIFF header")
        self.dialect = dialect or Dialect("<" if mark.startswith(b"II") else ">", b"+" in mark)
        self.first = self._number(self.dialect.offset, self.dialect.offset.size)

    def directory(self, start: int) -> Directory:
        # Tags may share their bytes, so a small file could ask for any amount of memory.
        self._allowance = min(2 * self.size, 4 * MAX_METADATA_BYTES)
        return self._directory(start, None)

    def table(self, start: int, *, may_be_cut: bool = False) -> tuple[list[TagEntry], int]:
        """A directory's entries, and the place of its link to the next directory."""
        length, row = self._number(self.dialect.length, start), self.dialect.entry
        if start < 8 or (length > _MAX_TAGS and not may_be_cut):
            raise ValueError(f"it has no directory at byte {start}")
        first = start + self.dialect.length.size
        present = min(length, (self.size - first) // row.size) if may_be_cut else length
        rows = enumerate(row.iter_unpack(self._read(first, present * row.size)))
        entries = [TagEntry(first + n * row.size, *each) for n, each in rows]
        return entries, first + length * row.size

    def linked(self, link: int) -> int:
        """The start of the next directory; 0 if there is none."""
        is_there = link + self.dialect.offset.size <= self.size
        return self._number(self.dialect.offset, link) if is_there else 0

    def _directory(self, start: int, parent_tag: int | None) -> Directory:
        entries, link = self.table(start)
        directory = Directory(order=self.dialect.order, next=self.linked(link))
        for _, tag, type, count, inline in entries:
            try:
                value = self._field(type, count, inline)
                if tag in _CHILDREN.get(parent_tag, ()):
                    directory.children[tag] = self._directory(int(value.numbers[0]), tag)
                elif directory.fields.get(tag) != value:
                    while tag in directory.fields:
                        tag += REPEATED
                    directory.fields[tag] = value
            except (ValueError, LookupError, OverflowError):
                directory.unreadable.append(tag)
        return directory

    def _field(self, type: int, count: int, inline: bytes) -> Field:
        size = count * _size_of(type)
        if size <= len(inline):
            data = inline[:size]
        elif size > self._allowance:
            raise ValueError("the value is too long")
        else:
            data = self._read(self.dialect.offset.unpack(inline)[0], size)
        self._allowance -= max(size, 1)
        if self._allowance < 0:
            raise ValueError("there are too many values")
        return Field(type, _in_order(Field(type, data), self.dialect.order))

    def _number(self, form: struct.Struct, start: int) -> int:
        return form.unpack(self._read(start, form.size))[0]

    def _read(self, start: int, size: int) -> bytes:
        if not 0 <= start <= self.size - size:
            raise ValueError("it is cut off")
        self._file.seek(start)
        self.end = max(self.end, start + size)
        return self._file.read(size)


def entry_directory(metadata: Metadata, name: str) -> Directory:
    """The tags of an entry that has this form. What is damaged in it is left out, with a note."""
    block = metadata.exif if name == "exif" else metadata.extras.get(name)
    try:
        directory = Directory.from_block(block)
    except ValueError:
        directory = Directory(unreadable=[0])
    if directory.unreadable_tags():
        lose(f"what is damaged in the {KINDS[name].label} was left out")
    return directory


def _size_of(type: int) -> int:
    return int(_NUMBER_TYPES[type][1]) * (2 if type in _FRACTIONS else 1)


def _in_order(value: Field, order: str) -> bytes:
    """Swapping is its own inverse, so this serves both directions."""
    return value.data if order == "<" else value.numbers.byteswap().tobytes()

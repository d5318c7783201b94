"""The boxes of the ISO base media format, in which AVIF, HEIC, JPEG 2000 and JPEG XL come."""

import struct
from typing import NamedTuple

from ..losses import Ledger

_PADDING = ("free", "skip")


class Box(NamedTuple):
    name: str
    body: memoryview
    start: int
    """Of the body, within what was divided."""


def divide(data: bytes | memoryview, ledger: Ledger) -> list[Box]:
    """What is no box, and what hides in padding, goes into the ledger."""
    view, place, boxes = memoryview(data), 0, []
    while place + 8 <= len(view):
        size, name = struct.unpack_from(">I4s", view, place)
        start = place + (16 if size == 1 else 8)
        if size == 1:
            size = int.from_bytes(view[place + 8 : start])
        end = place + size if size else len(view)
        if not (start <= end <= len(view) and name.decode("latin-1").isprintable()):
            if name in (b"mdat", b"meta", b"jp2c", b"jxlc", b"jxlp"):
                raise ValueError("it is cut off")
            break
        found = Box(name.decode("latin-1"), view[start:end], start)
        if found.name in _PADDING:
            ledger.enter_bytes(found.body, "in its padding")
        else:
            boxes.append(found)
        place = end
    ledger.enter_bytes(view[place:], "after its last box")
    return boxes


def box(name: str, *parts: bytes | memoryview) -> bytes:
    body = b"".join(parts)
    return struct.pack(">I4s", 8 + len(body), name.encode("latin-1")) + body


class Fields:
    """Reads big-endian fields in turn."""

    def __init__(self, body: bytes | memoryview) -> None:
        self.rest = memoryview(body)

    def take(self, size: int) -> memoryview:
        if size > len(self.rest):
            raise ValueError("a box is cut off")
        taken, self.rest = self.rest[:size], self.rest[size:]
        return taken

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def version(self) -> tuple[int, int]:
        """And the flags."""
        return self.number(1), self.number(3)

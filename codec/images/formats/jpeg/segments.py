"""Divides a JPEG into its marked segments."""

import re
import struct
from typing import NamedTuple

START, END = b"\xff\xd8", b"\xff\xd9"
APP0, APP14, COMMENT, SCAN = 0xE0, 0xEE, 0xFE, 0xDA
MAX_BODY = 65533
_FRAMES = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
# Stuffed zeros, restart markers and fill bytes belong to a scan.
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd7\xff]")


class Segment(NamedTuple):
    marker: int
    start: int
    """Of the body."""
    body: bytes
    tail: memoryview
    """Up to the next marker: a scan's coded data, and otherwise nothing."""

    @property
    def is_metadata(self) -> bool:
        return self.marker >= APP0


class Frame(NamedTuple):
    marker: int
    bits: int
    height: int
    width: int
    components: bytes
    """Their names."""

    @property
    def is_lossless(self) -> bool:
        return self.marker & 3 == 3


class JpegStream(NamedTuple):
    """One picture, from its start marker on."""

    segments: list[Segment]
    start: int
    end: int
    is_closed: bool
    """It has its end marker."""

    @property
    def frame(self) -> Frame:
        for marker, _, body, _ in self.segments:
            if marker in _FRAMES:
                bits, height, width = struct.unpack_from(">BHH", body)
                return Frame(marker, bits, height, width, body[6::3])
        raise ValueError("it has no frame header" if self.is_closed else "it is cut off")

    @property
    def has_all_scans(self) -> bool:
        """Whether a scan brings the last bit of each coefficient of each component."""
        frame, finished = self.frame, set()
        for body in (each.body for each in self.segments if each.marker == SCAN):
            first, last, bits = body[-3:] if frame.marker & 3 == 2 else (0, 63, 0)
            if not bits & 15:
                finished |= {(name, k) for name in body[1:-3:2] for k in range(first, last + 1)}
        return len(finished) >= 64 * len(set(frame.components))

    @property
    def next_restart(self) -> int:
        """The marker with which the last scan would go on."""
        return 0xD0 + len(re.findall(rb"\xff[\xd0-\xd7]", self.segments[-1].tail)) % 8

    def coded(self) -> bytes:
        """What a decoder needs, but for the end marker. JFIF and Adobe name the colour space."""
        parts: list[bytes | memoryview] = [START]
        for each in self.segments:
            if not each.is_metadata or each.marker in (APP0, APP14):
                parts += segment(each.marker, each.body), each.tail if each.marker == SCAN else b""
        return b"".join(parts)


def parse(data: bytes, start: int = 0) -> JpegStream:
    if not data.startswith(START, start):
        raise ValueError("a picture has no start marker")
    segments, view = [], memoryview(data)
    found = _MARKER.search(data, start + 2)
    while found and found[0] not in (START, END):
        marker, body = found[0][1], found.end() + 2
        end = body - 2 + max(int.from_bytes(data[body - 2 : body]), 2)
        if end > len(data):
            raise ValueError("it is cut off")
        found = _MARKER.search(data, end)
        tail = view[end : found.start() if found else None]
        segments.append(Segment(marker, body, data[body:end], tail))
    if found and found[0] == END:
        return JpegStream(segments, start, found.end(), True)
    return JpegStream(segments, start, found.start() if found else len(data), False)


def segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body

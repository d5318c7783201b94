"""What follows a JPEG's first picture: further pictures, listed in its MPF index, and videos."""

import re
import struct
from contextlib import suppress
from typing import NamedTuple

from ...tiff_directory import Directory
from ..findings import Findings
from .metadata import INDEX, is_at
from .segments import JpegStream, parse

_ENTRIES_TAG = 0xB002
_PREVIEW, _MULTI_FRAME, _GAIN_MAP = 1, 2, 5  # the classes of MPF
_GAIN_MAP_MARK = re.compile(rb"hdrgm:|urn:iso:std:iso:ts:21496|hdrgainmap|HDRGainMap")
_VIDEO = re.compile(rb"ftyp(?:mp4|iso|qt  |avc1)")


class Attachment(NamedTuple):
    stream: JpegStream
    kind: int

    @property
    def is_gain_map(self) -> bool:
        bodies = (each.body for each in self.stream.segments if each.is_metadata)
        return self.kind == _GAIN_MAP or any(map(_GAIN_MAP_MARK.search, bodies))

    def is_peer_of(self, first: JpegStream) -> bool:
        """A view of a stereo pair, say, and not something that serves the first picture."""
        if self.kind == _PREVIEW or self.is_gain_map:
            return False
        own, other = self.stream.frame, first.frame
        is_as_large = own.width * own.height >= other.width * other.height
        return is_as_large and (
            self.kind == _MULTI_FRAME or len(own.components) >= len(other.components)
        )


def attachments(data: bytes, first: JpegStream) -> list[Attachment]:
    """Editors leave the index behind when they drop the pictures, so it may point at nothing."""
    found, end = [], first.end
    for start, kind in sorted(_index(first)):
        if start >= end and data.startswith(b"\xff\xd8\xff", start):
            try:
                stream = parse(data, start)
                if stream.frame:
                    found.append(Attachment(stream, kind))
            except (ValueError, struct.error):
                break
            end = stream.end
    return found


def equal_frames(data: bytes) -> int:
    """How many there are to choose from: attachments count only beside a peer of the first."""
    first = parse(data)
    attached = attachments(data, first)
    return 1 + len(attached) if any(each.is_peer_of(first) for each in attached) else 1


def _index(first: JpegStream) -> list[tuple[int, int]]:
    """The start and the class of each picture."""
    for each in first.segments:
        if is_at(each, INDEX):
            with suppress(ValueError, struct.error):
                index = Directory.from_block(each.body[4:])
                entries = struct.iter_unpack(index.order + "I4xI4x", index.data(_ENTRIES_TAG))
                return [(each.start + 4 + at, kind >> 16 & 255) for kind, at in entries]
    return []


def enter_pictures(attached: list[Attachment], found: Findings) -> None:
    for number, each in enumerate(attached, 1):
        kind = "a preview" if each.kind == _PREVIEW else "an attached picture"
        kind = "the HDR gain map" if each.is_gain_map else kind
        found.enter(f"{kind} (--frame {number} picks it)")


def enter_rest(data: bytes, streams: list[JpegStream], found: Findings) -> None:
    ends = [stream.start for stream in streams[1:]] + [len(data)]
    for stream, end in zip(streams, ends, strict=True):
        rest = data[stream.end : end]
        if _VIDEO.search(rest):
            still = ", to which its XMP may still point" if "xmp" in found.entries else ""
            found.enter(f"the video of a motion photo ({len(rest):,} bytes after its end{still})")
        elif _GAIN_MAP_MARK.search(rest):
            found.enter(f"the HDR gain map ({len(rest):,} bytes after its end)")
        else:
            found.enter_bytes(rest)

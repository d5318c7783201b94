"""Metadata to and from a JPEG's application and comment segments."""

import re
import struct
from collections import defaultdict
from collections.abc import Iterator

from ...losses import lose
from ...metadata import EXIF_PREFIX, KINDS, Metadata, as_density, unpack_list
from ..findings import Findings
from .segments import APP0, APP14, COMMENT, MAX_BODY, SCAN, JpegStream, Segment, segment

INDEX = APP0 + 2, b"MPF\0"
_JFIF = APP0, b"JFIF\0"
_ADOBE = APP14, b"Adobe"
_HOMES = {
    "exif": (APP0 + 1, EXIF_PREFIX),
    "xmp": (APP0 + 1, b"http://ns.adobe.com/xap/1.0/\0"),
    "xmp-extended": (APP0 + 1, b"http://ns.adobe.com/xmp/extension/\0"),
    "icc": (APP0 + 2, b"ICC_PROFILE\0"),
    "iptc": (APP0 + 13, b"Photoshop 3.0\0"),
}
_DIGEST = 32
"""The length of the name by which XMP refers to its extension."""
_UNITS_AN_INCH = {1: 1, 2: 2.54}


def is_at(each: Segment, home: tuple[int, bytes]) -> bool:
    return each.marker == home[0] and each.body.startswith(home[1])


def gather(stream: JpegStream, found: Findings) -> None:
    pieces = defaultdict(list)
    for each in stream.segments:
        if name := next((name for name, home in _HOMES.items() if is_at(each, home)), None):
            pieces[name].append(each.body[len(_HOMES[name][1]) :])
        elif each.marker == COMMENT:
            found.comments.append(each.body)
        elif is_at(each, _JFIF) and len(each.body) >= 12:
            _read_jfif(each.body, found)
        elif each.is_metadata and not (is_at(each, INDEX) or is_at(each, _ADOBE)):
            found.enter(_label(each))
        if each.marker != SCAN:
            found.enter_bytes(each.tail, "between its segments")
    for packet in pieces["xmp"]:
        found.keep("xmp", packet)
    found.keep("iptc", b"".join(pieces["iptc"]))
    _join_exif(pieces["exif"], found)
    _join_profile(pieces["icc"], found)
    _join_extended_xmp(pieces["xmp-extended"], found)


def _label(unknown: Segment) -> str:
    name = re.match(rb"[ -~]{0,40}", unknown.body)
    number = unknown.marker - APP0
    kind = f"APP{number}" if number < 16 else f"{unknown.marker:X}"
    return f"the segment {kind}" + (f" ({name[0].decode()})" if name and name[0] else "")


def _read_jfif(body: bytes, found: Findings) -> None:
    unit, across, down = struct.unpack_from(">BHH", body, 7)
    if unit in _UNITS_AN_INCH:
        found.dpi = found.dpi or as_density((across, down), _UNITS_AN_INCH[unit])
    elif across != down:
        found.aspect = as_density((across, down))
    found.enter_bytes(body[14:], "of a JFIF preview")


def _join_exif(pieces: list[bytes], found: Findings) -> None:
    """A piece without a TIFF header continues the one before."""
    blocks: list[list[bytes]] = []
    for piece in pieces:
        if not blocks or piece.startswith((b"II*\0", b"MM\0*")):
            blocks.append([])
        blocks[-1].append(piece)
    for block in blocks:
        found.keep("exif", b"".join(block))


def _join_profile(pieces: list[bytes], found: Findings) -> None:
    pieces = sorted(set(pieces))
    if len({piece[:1] for piece in pieces}) == len(pieces) and all(
        piece[1:2] == bytes([len(pieces) % 256]) for piece in pieces
    ):
        found.keep("icc", b"".join(piece[2:] for piece in pieces))
    else:
        found.enter_damaged("icc")


def _join_extended_xmp(pieces: list[bytes], found: Findings) -> None:
    """A piece starts with the digest, the whole length and its own offset, so they sort."""
    packets: dict[bytes, bytearray] = defaultdict(bytearray)
    for piece in sorted(set(pieces)):
        packet = packets[piece[: _DIGEST + 4]]
        if int.from_bytes(piece[_DIGEST + 4 : _DIGEST + 8]) == len(packet):
            packet += piece[_DIGEST + 8 :]
    xmp = found.entries.get("xmp", b"")
    for head in sorted(packets, key=lambda head: head[:_DIGEST] not in xmp):
        if packets[head] and int.from_bytes(head[_DIGEST:]) == len(packets[head]):
            found.keep("xmp-extended", head[:_DIGEST] + packets[head])
        else:
            found.enter_damaged("xmp-extended")


def segments_of(metadata: Metadata) -> Iterator[bytes]:
    yield segment(APP0, _JFIF[1] + b"\1\1" + _density(metadata) + b"\0\0")
    entries = metadata.to_entries()
    for name, (marker, prefix) in _HOMES.items():
        if name in entries:
            pieces = _split(name, entries[name], MAX_BODY - len(prefix))
            if not pieces:
                lose(f"the {KINDS[name].label} data is too long for JPEG and was left out")
            yield from (segment(marker, prefix + piece) for piece in pieces)
    for comment in unpack_list(entries.get("comment")):
        yield from (segment(COMMENT, piece) for piece in _cut(comment, MAX_BODY))


def _split(name: str, blob: bytes, room: int) -> list[bytes]:
    if name == "icc":
        pieces = _cut(blob, room - 2)
        count = len(pieces)
        return [bytes([n + 1, count]) + pieces[n] for n in range(count if count < 256 else 0)]
    if name == "xmp-extended":
        digest, packet, room = blob[:_DIGEST], blob[_DIGEST:], room - _DIGEST - 8
        return [
            digest + struct.pack(">II", len(packet), number * room) + piece
            for number, piece in enumerate(_cut(packet, room))
        ]
    return _cut(blob, room) if name == "iptc" or len(blob) <= room else []


def _cut(blob: bytes, room: int) -> list[bytes]:
    return [blob[start : start + room] for start in range(0, len(blob), room)]


def _density(metadata: Metadata) -> bytes:
    """JFIF holds whole numbers, for an inch, a centimetre or no unit."""
    if metadata.dpi:
        wanted, choices = metadata.dpi, list(_UNITS_AN_INCH.items())
    else:
        wanted = metadata.aspect or (1, 1)
        choices = [(0, 1), (0, max(wanted) / 65535)]
    for tolerance in (0.0005, 0.02):
        for unit, size in choices:
            exact = [value / size for value in wanted]
            if all(x < 65535.5 and abs(round(x) - x) <= tolerance * x for x in exact):
                return struct.pack(">BHH", unit, *map(round, exact))
    lose(f"JPEG cannot hold the resolution {wanted[0]:g}x{wanted[1]:g}: it was left out")
    return struct.pack(">BHH", 0, 1, 1)

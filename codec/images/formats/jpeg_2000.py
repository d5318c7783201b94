"""JPEG 2000, boxed or bare. OpenJPEG, through imagecodecs, decodes the samples."""

import struct
from dataclasses import dataclass, field
from typing import IO

import imagecodecs

from ...errors import ImageError
from ...samples.types import PLAIN_TYPES
from ..conversions import cmyk_to_rgb, from_depth, profile_space, with_channels
from ..guards import check_size, choose_frame, interruptibly
from ..losses import lose, note
from ..metadata import METRES_AN_INCH, as_density
from ..orientation import upright
from ..picture import Picture
from ..transparency import looks_like_alpha, straighten
from . import photoshop
from .boxes import box, divide
from .findings import Findings

_START, _TILE, _END = b"\xff\x4f", b"\xff\x90", b"\xff\xd9"
_COMMENT = b"\xff\x64"
_CMYK, _SRGB, _GREY, _SYCC = 12, 16, 17, 18
_PROFILE_SPACES = {b"GRAY": _GREY, b"CMYK": _CMYK}
_STRAIGHT, _PREMULTIPLIED = 1, 2
_KEPT = {
    bytes.fromhex("be7acfcb97a942e89c71999491e3afac"): "xmp",
    b"JpgTiffExif->JP2": "exif",
    bytes.fromhex("0537cdab9d0c4431a72afa561f2a113e"): "exif",
    bytes.fromhex("2c4c0100850440b9a03e562148d6dfeb"): "iptc",
}
_IPTC = bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38")
_GEOTIFF = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")


@dataclass
class _Jp2Header:
    """What the boxes say."""

    boxes: list[bytes] = field(default_factory=list)
    """Those that the decoder needs."""
    space: int | None = None
    palette_bits: int | None = None
    roles: list[int] | None = None
    """Of the channels that are not colour."""


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    data = file.read()
    header = _Jp2Header()
    with Findings("JPEG 2000") as found:
        streams = [data] if data.startswith(_START) else _gather(data, header, found)
        if not streams:
            raise ValueError("it is cut off")
        stream = streams[choose_frame(frame, len(streams), "a JPEG 2000 collection")]
        right, bottom, left, top, count, depth = struct.unpack_from(">4I16xHB", stream, 8)
        check_size(right - left, bottom - top, max_pixels, max(count - 3, 1))
        coded = _wrap(_trim(stream, found), header)
        samples = with_channels(
            interruptibly(lambda: imagecodecs.jpeg2k_decode(coded, planar=False))
        )
    metadata = found.metadata()
    bits, channels = header.palette_bits or (depth & 127) + 1, samples.shape[2]
    colours = 1 if channels < 3 or header.space == _GREY else 3
    if header.space is None and channels > 4:
        colours = 1
    if samples.dtype not in PLAIN_TYPES:
        return Picture.of_bands(samples, colours, metadata=metadata)
    if header.space == _CMYK and channels >= 4:
        if channels > 4:
            lose("the JPEG 2000's channels beyond CMYK were left out")
        rgb = cmyk_to_rgb(from_depth(samples[..., :4], bits, stretch=True), metadata.icc)
        return upright(Picture.of(rgb, metadata.without("icc")))
    if header.roles is None:
        alpha = channels == colours + 1 and looks_like_alpha(samples[..., -1], (1 << bits) - 1)
    else:
        alpha = channels > colours and header.roles[:1] in ([_STRAIGHT], [_PREMULTIPLIED])
    pixels = from_depth(samples, bits, stretch=alpha or bool(metadata.icc))
    if alpha and header.roles == [_PREMULTIPLIED]:
        pixels = straighten(pixels)
    return upright(Picture.of_bands(pixels, colours, alpha, metadata))


def _gather(data: bytes, header: _Jp2Header, found: Findings) -> list[bytes]:
    """Returns the codestreams."""
    streams = []
    for name, body, _ in divide(data, found):
        if name == "jp2c":
            streams.append(bytes(body))
        elif name == "jp2h":
            _read_header(body, header, found)
        elif name == "uuid" and bytes(body[:16]) in _KEPT:
            found.keep(_KEPT[bytes(body[:16])], body[16:])
        elif name == "uuid" and body[:16] == _IPTC:
            found.keep("iptc", photoshop.as_resource(bytes(body[16:])))
        elif name == "uuid" and body[:16] == _GEOTIFF:
            found.enter("its place on the map (GeoJP2)")
        elif name not in ("jP  ", "ftyp", "rreq"):
            found.enter(f"the box {name.strip()}")
    return streams


def _read_header(boxes: memoryview, header: _Jp2Header, found: Findings) -> None:
    for name, body, _ in divide(boxes, found):
        if name in ("ihdr", "bpcc", "pclr", "cmap", "cdef"):
            header.boxes.append(box(name, body))
        elif name == "colr" and body[0] == 1:
            header.space = header.space or int.from_bytes(body[3:7])
        elif name == "colr" and body[0] in (2, 3):
            found.keep("icc", body[3:])
            space = _PROFILE_SPACES.get(profile_space(bytes(body[3:])), _SRGB)
            header.space = header.space or space
        elif name == "res ":
            _read_resolution(body, found)
        else:
            found.enter(f"the box {name.strip()}")
        if name == "pclr":
            header.palette_bits = (body[3] & 127) + 1
        elif name == "cdef":
            channels = sorted(struct.iter_unpack(">3H", body[2:]))
            header.roles = [role for _, role, _ in channels if role]


def _read_resolution(boxes: memoryview, found: Findings) -> None:
    """That for display counts before that of the capture."""
    for name, body, _ in sorted(divide(boxes, found), key=lambda each: each.name != "resd"):
        down, down_unit, across, across_unit, *powers = struct.unpack(">4H2b", body)
        if down_unit and across_unit:
            exact = across / across_unit * 10.0 ** powers[1], down / down_unit * 10.0 ** powers[0]
            dpi = as_density(exact, METRES_AN_INCH)
            found.dpi = found.dpi or dpi
            if dpi != found.dpi:
                found.enter(f"the second resolution ({name})")


def _trim(stream: bytes, found: Findings) -> bytes:
    """The codestream up to and with its end marker. Its comments are kept."""
    place = len(_START)
    while (marker := stream[place : place + 2]) != _TILE:
        end = place + 2 + int.from_bytes(stream[place + 2 : place + 4])
        if end > len(stream):
            raise ValueError("it is cut off")
        if marker == _COMMENT:
            found.comments.append(stream[place + 6 : end])
        place = end
    while stream.startswith(_TILE, place):
        # The last tile may leave its length open.
        length = int.from_bytes(stream[place + 6 : place + 10]) or stream.find(_END, place) - place
        if length < 12 or place + length > len(stream):
            raise ValueError("it is cut off")
        place += length
    if stream.startswith(_END, place):
        found.enter_bytes(stream[place + len(_END) :])
    elif place + 1 < len(stream) or not _ends_with_last_tile(stream, place):
        raise ValueError("it is cut off")
    else:
        note("the JPEG 2000 has no end marker, but all its pixels are there")
    return stream[:place] + _END


def _ends_with_last_tile(stream: bytes, end: int) -> bool:
    """Otherwise the cut may lie between two tiles, or two parts of one."""
    right, bottom, across, down, left, top = struct.unpack_from(">2I8x4I", stream, 8)
    tiles = -(-(right - left) // across) * -(-(bottom - top) // down)
    start = stream.rfind(_TILE + b"\0\x0a", 0, end)
    tile, part, parts = struct.unpack_from(">H4xBB", stream, start + 4)
    return tile == tiles - 1 and part == parts - 1


def _wrap(stream: bytes, header: _Jp2Header) -> bytes:
    """Calls the samples sRGB or grey, since imagecodecs would convert those of a profile."""
    if header.space is None:
        return stream
    if header.space not in (_CMYK, _SRGB, _GREY, _SYCC):
        raise ImageError(f"the JPEG 2000 colour space {header.space} is not supported")
    space = _SRGB if header.space == _CMYK else header.space
    colour = box("colr", struct.pack(">B2xI", 1, space))
    head = box("jP  ", b"\r\n\x87\n") + box("ftyp", b"jp2 \0\0\0\0jp2 ")
    return head + box("jp2h", *header.boxes[:1], colour, *header.boxes[1:]) + box("jp2c", stream)

"""PNG. libpng, through imagecodecs, does the samples; the chunks around them are handled here.

Pillow reads 16-bit colour as 8 bits and does not check the image data's checksums.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import IO, NamedTuple

import imagecodecs

from ...container.limits import MAX_METADATA_BYTES
from ...errors import FormatError, LimitError
from ...samples.geometry import Pixels
from ..conversions import with_channels
from ..guards import check_size, choose_frame, interruptibly
from ..losses import lose, note
from ..metadata import (
    EXIF_PREFIX,
    METRES_AN_INCH,
    PNG_COLOUR_CHUNKS,
    as_density,
    pack_list,
    unpack_list,
    whole_density,
)
from ..orientation import upright
from ..picture import Picture
from .findings import Findings

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER_END = len(_SIGNATURE) + 25
_PALETTE_TYPE = 3
_PIXEL_CHUNKS = ("IDAT", "IEND", "tRNS", "acTL", "fcTL", "fdAT", "iDOT")
_TEXT_CHUNKS = ("tEXt", "zTXt", "iTXt")
_VERBATIM_CHUNKS = (*_TEXT_CHUNKS, "tIME")
_XMP_KEYWORD = b"XML:com.adobe.xmp"
_IMAGEMAGICK_PROFILES = {
    b"Raw profile type exif": "exif",
    b"Raw profile type APP1": "exif",
    b"Raw profile type icc": "icc",
    b"Raw profile type icm": "icc",
    b"Raw profile type xmp": "xmp",
}
_DEFLATE_LEVEL = 2  # Several times as fast as zlib's default, for a slightly larger file.


class _Chunk(NamedTuple):
    name: str
    body: memoryview


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    data = file.read()
    if data[12:16] != b"IHDR" or len(data) < _HEADER_END:
        raise ValueError("it has no header")
    with Findings("PNG") as found:
        chunks = _chunks(data, found)
        width, height, bits, colour_type = struct.unpack_from(">IIBB", next(chunks).body)
        check_size(width, height, max_pixels)
        others = list(chunks)
        names = [chunk.name for chunk in others]
        if "IEND" not in names and ("acTL" in names or "IDAT" not in names):
            raise ValueError("it is cut off")
        if "IDAT" not in names:
            raise ValueError("it has no image data")
        # An animation frame announced before the image data is the still image itself.
        frames = 1 + names[names.index("IDAT") :].count("fcTL")
        index = choose_frame(frame, frames, "an animated PNG")
        if "IEND" not in names:
            pixels = _unfinished(data, others)
        elif index == 0:
            pixels = _decode(data)
        else:
            pixels = _later_frame(data, index, bits, max_pixels)
        _gather(others, bits, colour_type, found)
    return upright(Picture.of(pixels, found.metadata(exif_resolution=False)))


def write(picture: Picture, file: IO[bytes], suffix: str) -> None:
    extra = [_chunk(name, body) for name, body in _metadata_chunks(picture)]
    paeth = imagecodecs.PNG.FILTER.PAETH
    # imagecodecs checks even the strides of axes of length 1, which NumPy leaves arbitrary.
    pixels = picture.pixels.ravel().reshape(picture.pixels.shape)
    plain = memoryview(imagecodecs.png_encode(pixels, _DEFLATE_LEVEL, filter=paeth))
    file.writelines([plain[:_HEADER_END], *extra, plain[_HEADER_END:]])


def _chunk(name: str, body: bytes | memoryview) -> bytes:
    named = name.encode("latin-1") + body
    return struct.pack(">I", len(body)) + named + struct.pack(">I", zlib.crc32(named))


def _chunks(data: bytes, found: Findings) -> Iterator[_Chunk]:
    """As in libpng, a bad checksum is fatal only in a chunk that the pixels need."""
    view, start, name = memoryview(data), len(_SIGNATURE), ""
    while name != "IEND":
        end = start + 8 + int.from_bytes(view[start : start + 4])
        if end + 4 > len(data):
            if _chunk("IEND", b"").startswith(data[start:]):
                return
            raise ValueError("it is cut off")
        name = data[start + 4 : start + 8].decode("latin-1")
        if zlib.crc32(view[start + 4 : end]) == int.from_bytes(view[end : end + 4]):
            yield _Chunk(name, view[start + 8 : end])
        elif not name[:1].islower() or name in ("tRNS", "fcTL", "fdAT"):
            raise ValueError(f"wrong checksum in its {name} chunk")
        else:
            _enter_damaged(name, found)
        start = end + 4
    found.enter_bytes(view[start:])


def _enter_damaged(name: str, found: Findings) -> None:
    found.enter(f"its damaged {name} chunk", strippable=name in (*_VERBATIM_CHUNKS, "eXIf"))


def _decode(data: bytes) -> Pixels:
    return with_channels(interruptibly(lambda: imagecodecs.png_decode(data)))


def _unfinished(data: bytes, chunks: list[_Chunk]) -> Pixels:
    """libpng fails if any rows are missing."""
    closed = (_chunk(*chunk) for chunk in [*chunks, _Chunk("IEND", memoryview(b""))])
    try:
        pixels = _decode(data[:_HEADER_END] + b"".join(closed))
    except imagecodecs.PngError:
        raise ValueError("it is cut off") from None
    note("the PNG has no end marker, but all its pixels are there")
    return pixels


def _later_frame(data: bytes, frame: int, bits: int, max_pixels: int) -> Pixels:
    """Pillow composes an animation's frames."""
    from PIL.PngImagePlugin import PngImageFile

    from . import through_pillow

    if bits == 16:
        lose("the later frames of a 16-bit animated PNG are read with 8 bits a sample")
    return through_pillow.decode(PngImageFile, data, frame, max_pixels)


def _gather(chunks: list[_Chunk], bits: int, colour_type: int, found: Findings) -> None:
    palette = next((chunk.body for chunk in chunks if chunk.name == "PLTE"), b"")
    verbatim, seen = [], set()
    for name, view in chunks:
        if name in _PIXEL_CHUNKS or (name == "PLTE" and colour_type == _PALETTE_TYPE):
            continue
        body = bytes(view)
        keyword = body[:80].partition(b"\0")[0] if name in _TEXT_CHUNKS else b""
        if name in _VERBATIM_CHUNKS and keyword not in (_XMP_KEYWORD, *_IMAGEMAGICK_PROFILES):
            verbatim.append(name.encode() + body)
        elif (name, keyword) in seen:  # So that a thousand copies cannot each be unpacked.
            found.enter(f"a further {name} chunk", strippable=bool(keyword) or name == "eXIf")
        else:
            seen.add((name, keyword))
            try:
                if name == "bKGD":
                    body = _background(body, bits, colour_type, bytes(palette))
                _read_chunk(name, body, 16 if bits == 16 else 8, found)
            except (ValueError, IndexError, struct.error, zlib.error):
                _enter_damaged(name, found)
    found.keep("text", pack_list(verbatim))


def _background(body: bytes, bits: int, colour_type: int, palette: bytes) -> bytes:
    """For the samples as they are read: 8 or 16 bits, and no palette."""
    if colour_type == _PALETTE_TYPE:
        return struct.pack(">3H", *palette[3 * body[0] :][:3])
    if bits < 8:
        return struct.pack(">H", int.from_bytes(body) * 255 // ((1 << bits) - 1))
    return body


def _read_chunk(name: str, body: bytes, depth: int, found: Findings) -> None:
    keyword, _, rest = body.partition(b"\0")
    if name in PNG_COLOUR_CHUNKS:
        if len(body) != PNG_COLOUR_CHUNKS[name]:
            raise ValueError("wrong length")
        found.keep(name, body)
    elif name == "bKGD":
        found.keep(name, body)
    elif name == "sBIT":
        found.keep(name, body if min(body) < depth else b"")
    elif name == "eXIf":
        found.keep("exif", body)
    elif name == "pHYs":
        *density, in_metres = struct.unpack(">IIB", body)
        found.dpi = as_density(density, METRES_AN_INCH) if in_metres else None
        found.aspect = as_density(density) if not in_metres else None
    elif name == "iCCP":
        found.keep("icc", _inflate(rest[1:]))
    elif name not in _TEXT_CHUNKS:
        found.enter(f"the chunk {name}")
    elif keyword == _XMP_KEYWORD:
        found.keep("xmp", _text(name, rest))
    else:
        profile = bytes.fromhex(_text(name, rest).split(b"\n", 3)[3].decode("ascii"))
        kind = _IMAGEMAGICK_PROFILES[keyword]
        if kind == "exif" and not profile.removeprefix(EXIF_PREFIX).startswith((b"II", b"MM")):
            raise ValueError("not EXIF")
        found.keep(kind, profile)


def _text(name: str, rest: bytes) -> bytes:
    """A text chunk's text, from what follows the keyword."""
    if name == "tEXt":
        return rest
    if name == "zTXt":
        return _inflate(rest[1:])
    _language, _translated_keyword, text = rest[2:].split(b"\0", 2)
    return _inflate(text) if rest[0] else text


def _inflate(packed: bytes) -> bytes:
    inflater = zlib.decompressobj()
    blob = inflater.decompress(packed, MAX_METADATA_BYTES + 1)
    if len(blob) > MAX_METADATA_BYTES:
        raise LimitError(f"the PNG's metadata unpacks to over {MAX_METADATA_BYTES:,} bytes")
    if not inflater.eof:
        raise ValueError("cut off")
    return blob


def _metadata_chunks(picture: Picture) -> Iterator[tuple[str, bytes]]:
    metadata, extras = picture.metadata, picture.metadata.extras
    if metadata.icc:
        yield "iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)
    for name, body in metadata.png_colour.items():
        if not (name == "sRGB" and metadata.icc):  # PNG allows only one of the two.
            yield name, body
    if significant := extras.get("sBIT"):  # A colour key has become a channel.
        yield "sBIT", (significant + bytes([8] * 4))[: picture.pixels.shape[2]]
    if background := extras.get("bKGD"):
        yield "bKGD", (background * 6)[: 2 * picture.layout.colours]
    if metadata.dpi:
        density = whole_density(metadata.dpi, 1 / METRES_AN_INCH, "PNG")
        yield "pHYs", struct.pack(">IIB", *density, 1)
    elif aspect := metadata.aspect:
        scale = 1 if all(value == int(value) for value in aspect) else 10**6 / max(aspect)
        yield "pHYs", struct.pack(">IIB", *whole_density(aspect, scale, "PNG"), 0)
    if metadata.exif:
        yield "eXIf", metadata.exif
    if metadata.xmp:
        yield "iTXt", _XMP_KEYWORD + bytes(5) + metadata.xmp
    for named in unpack_list(extras.get("text")):
        if (name := named[:4].decode("latin-1")) not in _VERBATIM_CHUNKS:
            raise FormatError("damaged file: its text holds a chunk of another kind")
        yield name, named[4:]
    yield from map(_comment_chunk, unpack_list(extras.get("comment")))


def _comment_chunk(comment: bytes) -> tuple[str, bytes]:
    """A comment names no encoding. What is not UTF-8 passes as Latin-1."""
    comment = comment.rstrip(b"\0")
    if b"\0" in comment:
        lose("PNG text holds no zero bytes: those in a comment became spaces")
        comment = comment.replace(b"\0", b" ")
    if not comment.isascii() and comment.decode(errors="ignore").encode() == comment:
        return "iTXt", b"Comment" + bytes(5) + comment
    return "tEXt", b"Comment\0" + comment

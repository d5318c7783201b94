"""PNG. libpng, through imagecodecs, does the samples; the chunks around them are handled here.

Pillow reads 16-bit colour as 8 bits and does not check the image data's checksums.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import imagecodecs

from ...container.limits import MAX_METADATA_BYTES
from ...errors import LimitError
from ...samples.geometry import Pixels
from ..conversions import with_channels
from ..guards import check_size, choose_frame, interruptibly
from ..losses import lose
from ..metadata import EXIF_PREFIX, PNG_COLOUR_CHUNKS, Density, Metadata, as_density
from ..orientation import stated_orientation, upright
from ..picture import Picture

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER_END = len(_SIGNATURE) + 25
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_XMP_KEYWORD = b"XML:com.adobe.xmp"
_IMAGEMAGICK_EXIF_KEYWORDS = (b"Raw profile type exif", b"Raw profile type APP1")
_METRES_AN_INCH = 0.0254
_DEFLATE_LEVEL = 2  # Several times as fast as zlib's default, for a slightly larger file.


class _Chunk(NamedTuple):
    name: bytes
    body: memoryview


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    data = file.read()
    if data[12:16] != b"IHDR" or len(data) < _HEADER_END:
        raise ValueError("it has no header")
    chunks = _chunks(data)
    width, height, bits = struct.unpack_from(">IIB", next(chunks).body)
    check_size(width, height, max_pixels)
    others = list(chunks)
    names = [chunk.name for chunk in others]
    if b"IDAT" not in names:
        raise ValueError("it has no image data")
    # An animation frame announced before the image data is the still image itself.
    frames = 1 + names[names.index(b"IDAT") :].count(b"fcTL")
    index = choose_frame(frame, frames, "an animated PNG")
    if index == 0:
        pixels = with_channels(interruptibly(lambda: imagecodecs.png_decode(data)))
    else:
        if bits == 16:
            lose("the later frames of a 16-bit animated PNG are read with 8 bits a sample")
        pixels = _later_frame(data, index)
    metadata = _read_metadata(others)
    return upright(Picture.of(pixels, metadata), stated_orientation(metadata))


def write(picture: Picture, file: IO[bytes], suffix: str) -> None:
    paeth = imagecodecs.PNG.FILTER.PAETH
    # imagecodecs checks even the strides of axes of length 1, which NumPy leaves arbitrary.
    pixels = picture.pixels.ravel().reshape(picture.pixels.shape)
    plain = memoryview(imagecodecs.png_encode(pixels, _DEFLATE_LEVEL, filter=paeth))
    extra = [
        struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
        for name, body in _metadata_chunks(picture.metadata)
    ]
    file.writelines([plain[:_HEADER_END], *extra, plain[_HEADER_END:]])


def _chunks(data: bytes) -> Iterator[_Chunk]:
    """Up to IEND. As in libpng, a bad checksum is fatal only in a chunk that the pixels need."""
    view, start, name = memoryview(data), len(_SIGNATURE), b""
    while name != b"IEND":
        end = start + 8 + int.from_bytes(view[start : start + 4])
        if end + 4 > len(data):
            raise ValueError("it is cut off")
        name = bytes(view[start + 4 : start + 8])
        label = name.decode("ascii") if name.isalpha() else "unnamed"
        if zlib.crc32(view[start + 4 : end]) == int.from_bytes(view[end : end + 4]):
            yield _Chunk(name, view[start + 8 : end])
        elif not name[:1].islower() or name in (b"tRNS", b"fcTL", b"fdAT"):
            raise ValueError(f"wrong checksum in its {label} chunk")
        else:
            lose(f"the PNG's {label} chunk is damaged and was left out")
        start = end + 4


def _later_frame(data: bytes, frame: int) -> Pixels:
    """Pillow composes an animation's frames."""
    from PIL.PngImagePlugin import PngImageFile

    from ..pillow import from_pillow

    with PngImageFile(io.BytesIO(data)) as image:
        image.seek(frame)
        return from_pillow(image).pixels


def _read_metadata(chunks: list[_Chunk]) -> Metadata:
    fields: dict[str, Any] = {}
    colour, seen = {}, set()
    for name, body in chunks:
        label = name.decode("latin-1")
        # Only the first of a kind counts, so that a thousand copies cannot each be unpacked.
        kind = name, name in _TEXT_CHUNKS and bytes(body[:80]).partition(b"\0")[0]
        if kind in seen:
            continue
        seen.add(kind)
        if PNG_COLOUR_CHUNKS.get(label) == len(body):
            colour[label] = bytes(body)
        elif name in (b"iCCP", b"eXIf", b"pHYs", *_TEXT_CHUNKS):
            try:
                fields |= _fields_in(name, bytes(body))
            except (ValueError, IndexError, struct.error, zlib.error):
                lose(f"the PNG's {label} chunk is damaged and was left out")
    return Metadata(**fields, png_colour=colour)


def _fields_in(name: bytes, body: bytes) -> dict[str, Any]:
    if name == b"eXIf":
        return {"exif": body.removeprefix(EXIF_PREFIX)}
    if name == b"pHYs":
        *density, in_metres = struct.unpack(">IIB", body)
        if in_metres:
            return {"dpi": as_density(density, _METRES_AN_INCH)}
        return {"aspect": as_density(density)}
    keyword, _, rest = body.partition(b"\0")
    if name == b"iCCP":
        return {"icc": _inflate(rest[1:])}
    if keyword == _XMP_KEYWORD:
        return {"xmp": _text(name, rest)}
    if keyword in _IMAGEMAGICK_EXIF_KEYWORDS:
        digits = _text(name, rest).split(b"\n", 3)[3]
        exif = bytes.fromhex(digits.decode("ascii")).removeprefix(EXIF_PREFIX)
        return {"exif": exif} if exif.startswith((b"II", b"MM")) else {}
    return {}


def _text(name: bytes, rest: bytes) -> bytes:
    """A text chunk's text, from what follows the keyword."""
    if name == b"tEXt":
        return rest
    if name == b"zTXt":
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


def _metadata_chunks(metadata: Metadata) -> Iterator[tuple[bytes, bytes]]:
    if metadata.icc:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc)
    for name, body in metadata.png_colour.items():
        if not (name == "sRGB" and metadata.icc):  # PNG allows only one of the two.
            yield name.encode("ascii"), body
    if metadata.dpi:
        yield b"pHYs", _density(metadata.dpi, 1 / _METRES_AN_INCH, in_metres=True)
    elif metadata.aspect:
        yield b"pHYs", _density(metadata.aspect, 1, in_metres=False)
    if metadata.exif:
        yield b"eXIf", metadata.exif
    if metadata.xmp:
        yield b"iTXt", _XMP_KEYWORD + bytes(5) + metadata.xmp


def _density(density: Density, scale: float, in_metres: bool) -> bytes:
    across, down = (min(max(round(value * scale), 1), 2**31 - 1) for value in density)
    return struct.pack(">IIB", across, down, in_metres)

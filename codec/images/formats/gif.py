"""GIF. Pillow codes the pixels; the blocks around them are read here."""

import re
import struct
from typing import IO

import numpy as np
from PIL import Image
from PIL.GifImagePlugin import GifImageFile

from ..guards import check_size, choose_frame
from ..losses import lose, note
from ..metadata import PNG_FIXED_POINT, unpack_list
from ..orientation import upright
from ..picture import Picture
from ..pillow import to_pillow
from . import through_pillow
from .findings import Findings

_COLOURS = 256
_EXTENSION, _IMAGE, _TRAILER = b"!", b",", b";"
_TEXT, _CONTROL, _COMMENT, _APPLICATION = 0x01, 0xF9, 0xFE, 0xFF
_LOOPS = (b"NETSCAPE2.0", b"ANIMEXTS1.0")
_PROFILE, _XMP = b"ICCRGBG1012", b"XMP DataXMP"
_GAMMA = re.compile(rb"ImageMagickgamma=(\d(?:\.\d*)?)")
_XMP_RAMP = 258
"""XMP is not cut into blocks: a ramp of bytes behind it leads any reader to its end."""


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    data = file.read()
    with Findings("GIF") as found:
        try:
            frames = _gather(data, found, max_pixels)
        except (IndexError, struct.error):
            raise ValueError("it is cut off") from None
        if not frames:
            raise ValueError("it holds no picture")
        index = choose_frame(frame, frames, "an animated GIF")
        pixels = through_pillow.decode(GifImageFile, data + _TRAILER, index, max_pixels)
    return upright(Picture.of(pixels, found.metadata()))


def write(picture: Picture, file: IO[bytes], suffix: str) -> None:
    comments = unpack_list(picture.metadata.extras.get("comment"))
    _indexed(picture).save(file, "GIF", comment=b"\n".join(comments))


def _gather(data: bytes, found: Findings, max_pixels: int) -> int:
    """Returns the number of frames."""
    width, height, flags, _, shape = struct.unpack_from("<HHBBB", data, 6)
    if shape not in (0, 49):  # A pixel's width is (shape + 15) / 64 of its height.
        found.aspect = 64, shape + 15
    place, frames, is_animated = 13 + _palette_size(flags), 0, False
    while (kind := data[place : place + 1]) not in (_TRAILER, b""):
        if kind == _IMAGE:
            left, top, across, down, flags = struct.unpack_from("<4HB", data, place + 1)
            check_size(max(width, left + across), max(height, top + down), max_pixels)
            place = _blocks(data, place + 11 + _palette_size(flags))[1]
            frames += 1
        elif kind == _EXTENSION:
            blocks, end = _blocks(data, place + 2)
            is_animated |= bool(blocks) and blocks[0] in _LOOPS
            _extension(data[place + 1], blocks, data[place + 2 : end], found)
            place = end
        elif kind == b"\0":
            place += 1
        else:
            break
    if kind != _TRAILER and frames:
        if is_animated and not kind:
            raise ValueError("it is cut off")
        note("the GIF has no end marker, but all its pixels are there")
    found.enter_bytes(data[place + (kind == _TRAILER) :])
    return frames


def _palette_size(flags: int) -> int:
    return 6 << (flags & 7) if flags & 0x80 else 0


def _blocks(data: bytes, place: int) -> tuple[list[bytes], int]:
    """A chain of blocks, and where it ends."""
    blocks = []
    while size := data[place]:
        blocks.append(data[place + 1 : place + 1 + size])
        place += 1 + size
    return blocks, place + 1


def _extension(label: int, blocks: list[bytes], whole: bytes, found: Findings) -> None:
    name = blocks[0] if blocks and label == _APPLICATION else b""
    if label == _COMMENT:
        found.comments.append(b"".join(blocks))
    elif name == _PROFILE:
        found.keep("icc", b"".join(blocks[1:]))
    elif name == _XMP:
        has_ramp = whole[-_XMP_RAMP:].startswith(b"\x01\xff\xfe")
        found.keep("xmp", whole[1 + len(name) : -_XMP_RAMP] if has_ramp else b"".join(blocks[1:]))
    elif name and (gamma := _GAMMA.fullmatch(b"".join(blocks)[:32])):
        found.keep("gAMA", round(float(gamma[1]) * PNG_FIXED_POINT).to_bytes(4))
    elif label == _TEXT:
        found.enter("text to be drawn over the picture")
    elif label != _CONTROL and name not in _LOOPS:
        found.enter(f"the extension {name.decode('latin-1') or label}")


def _indexed(picture: Picture) -> Image.Image:
    """Exact if the colours fit into the palette, of which transparency takes the last entry."""
    alpha = picture.alpha
    hidden = None if alpha is None or alpha.min() >= 128 else alpha[..., 0] < 128
    if alpha is not None and ((alpha != 0) & (alpha != 255)).any():
        lose("GIF has no partial transparency: alpha was thresholded at one half")
    room = _COLOURS - (hidden is not None)
    rgb = to_pillow(picture.colour).convert("RGB")
    indexed = rgb.quantize(room)
    if rgb.getcolors(room) is None:
        lose(f"GIF holds {_COLOURS} colours: the picture was reduced to them")
        indexed = rgb.quantize(palette=indexed)  # Only this form dithers.
    if hidden is not None:
        palette = indexed.getpalette() or []
        indexed.putpalette(palette + [0] * (3 * _COLOURS - len(palette)))
        indexed.paste(room, mask=Image.fromarray(np.ascontiguousarray(hidden)))
        indexed.info["transparency"] = room
    return indexed

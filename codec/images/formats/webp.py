"""WebP. Pillow codes the pixels; the chunks around them are read here."""

from typing import IO

from PIL.WebPImagePlugin import WebPImageFile

from ..guards import check_size, choose_frame
from ..metadata import EXIF_PREFIX
from ..orientation import upright
from ..picture import Picture
from ..pillow import to_pillow
from . import through_pillow
from .findings import Findings

_STRUCTURE = ("VP8X", "VP8 ", "VP8L", "ALPH", "ANIM")
_KEPT = {"ICCP": "icc", "EXIF": "exif", "XMP ": "xmp"}
_FRAME_HEADER = 16


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    data = file.read()
    end = 8 + int.from_bytes(data[4:8], "little")
    if end > len(data):
        raise ValueError("it is cut off")
    if data[12:16] == b"VP8X":  # The decoder allocates this canvas as it opens the file.
        width, height = (1 + int.from_bytes(data[at : at + 3], "little") for at in (24, 27))
        check_size(width, height, max_pixels)
    with Findings("WebP") as found:
        frames = _gather(memoryview(data)[12:end], found)
        found.enter_bytes(data[end:])
        index = choose_frame(frame, max(frames, 1), "an animated WebP")
        pixels = through_pillow.decode(WebPImageFile, data[:end], index, max_pixels)
    return upright(Picture.of(pixels, found.metadata()))


def write(picture: Picture, file: IO[bytes], suffix: str) -> None:
    metadata = picture.metadata
    to_pillow(picture.pixels).save(
        file,
        "WebP",
        lossless=True,
        exact=True,
        quality=25,
        method=2,
        icc_profile=metadata.icc,
        exif=EXIF_PREFIX + metadata.exif if metadata.exif else b"",
        xmp=metadata.xmp or b"",
    )


def _gather(chunks: memoryview, found: Findings, in_frame: bool = False) -> int:
    """Returns the number of animation frames."""
    frames = 0
    while len(chunks) >= 8:
        name, size = bytes(chunks[:4]).decode("latin-1"), int.from_bytes(chunks[4:8], "little")
        if 8 + size > len(chunks):
            break
        body, chunks = chunks[8 : 8 + size], chunks[8 + size + size % 2 :]
        if name in _KEPT:
            found.keep(_KEPT[name], body)
        elif name == "ANMF" and not in_frame:
            frames += 1
            _gather(body[_FRAME_HEADER:], found, in_frame=True)
        elif name not in _STRUCTURE:
            found.enter(f"the chunk {name.strip()}")
    found.enter_bytes(chunks, "after its last chunk")
    return frames

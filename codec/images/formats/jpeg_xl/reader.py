"""JPEG XL, boxed or bare. libjxl, through imagecodecs, decodes the samples."""

from typing import IO, Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from ....container.limits import MAX_METADATA_BYTES
from ....errors import ImageError
from ...conversions import from_depth, with_channels
from ...guards import check_size, choose_frame, interruptibly
from ...orientation import UPRIGHT, upright
from ...picture import Picture
from ...transparency import straighten
from ..boxes import divide
from ..findings import Findings
from .library import ALPHA, BLACK, BasicInfo, decode_into_profile, read_header, stated_size

_START = b"\xff\x0a"
_STRUCTURE = ("JXL ", "ftyp", "jxll", "jxli")
_LABELS = {"jbrd": "the data that restores the JPEG it was made of", "jhgm": "the HDR gain map"}


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    data = file.read()
    with Findings("JPEG XL") as found:
        stream = data if data.startswith(_START) else _gather(data, found)
        if not stream.startswith(_START):
            raise ValueError("it has no codestream")
        width, height = stated_size(stream)
        check_size(width, height, max_pixels)
        header = read_header(stream)
        if header is None:
            found.enter("its colour space, depth and other frames, which cannot be read here")
            samples = interruptibly(lambda: imagecodecs.jpegxl_decode(stream, frame or 0))
            return upright(Picture.of(with_channels(samples), found.metadata()), UPRIGHT)
        index = choose_frame(frame, header.frames, "an animated JPEG XL")
        check_size(width, height, max_pixels, max(len(header.extra_channels), 1))
        if BLACK in header.extra_channels:
            raise ImageError("a CMYK JPEG XL is not supported; convert it to RGB first")
        for name, blob in header.colour.items():
            found.keep(name, blob)
        for label in header.unkept:
            found.enter(label)
        if header.has_preview:
            found.enter("a preview")
        found.enter_bytes(stream[len(stream) - header.unread :])
        samples = _decode(stream, index, header, (height, width))
        for _ in range(header.colours + len(header.extra_channels) - samples.shape[2]):
            found.enter("an extra channel")
    alpha = header.extra_channels[:1] == [ALPHA] and samples.dtype.kind == "u"
    if alpha and header.is_premultiplied:
        samples = straighten(samples)
    picture = Picture.of_bands(samples, header.colours, alpha, found.metadata())
    return upright(picture, header.orientation)  # Only the codestream turns a picture.


def _gather(data: bytes, found: Findings) -> bytes:
    """Returns the codestream."""
    pieces = []
    for name, body, _ in divide(data, found):
        if name == "brob":
            name = bytes(body[:4]).decode("latin-1")
            if name in ("Exif", "xml "):
                try:
                    packed = bytes(body[4:])
                    body = memoryview(imagecodecs.brotli_decode(packed, out=MAX_METADATA_BYTES))
                except imagecodecs.BrotliError:
                    found.enter_damaged("exif" if name == "Exif" else "xmp")
                    continue
        if name in ("jxlc", "jxlp"):
            pieces.append(body[4 if name == "jxlp" else 0 :])
        elif name == "Exif":
            found.keep_boxed_exif(body)
        elif name == "xml ":
            found.keep("xmp", body)
        elif name not in _STRUCTURE:
            found.enter(_LABELS.get(name, f"the box {name.strip()}"))
    return b"".join(pieces)


def _decode(stream: bytes, index: int, header: BasicInfo, size: tuple[int, int]) -> NDArray[Any]:
    if header.needs_conversion:
        return interruptibly(lambda: decode_into_profile(stream, index, header))
    try:
        samples = interruptibly(
            lambda: imagecodecs.jpegxl_decode(stream, index, keeporientation=True)
        )
    except imagecodecs.JpegxlError as error:
        raise ValueError("it is cut off" if "NEED_MORE_INPUT" in str(error) else error) from None
    has_bands = header.extra_channels not in ([], [ALPHA])
    if has_bands and samples.shape[1:] == size:
        samples = np.moveaxis(samples, 0, 2)
    samples = with_channels(samples)
    return samples if header.is_float else from_depth(samples, header.bits, stretch=True)

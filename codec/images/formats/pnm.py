"""The Netpbm formats: PBM, PGM, PPM and PAM. Pillow reads their 16-bit colour as 8 bits."""

import math
import re
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import ImageError
from ..conversions import rescale, top_of
from ..guards import check_size, choose_frame, floating_point_error
from ..losses import lose
from ..metadata import Metadata
from ..picture import Picture

_COMMENT = rb"#[^\r\n]*+"
_NUMBER = rb"(?:\s|" + _COMMENT + rb")++(\d{1,10})"
_HEADER_END = rb"(?:" + _COMMENT + rb")?\s"
_BITMAP_HEADER = re.compile(rb"P[14]" + 2 * _NUMBER + _HEADER_END)
_PIXMAP_HEADER = re.compile(rb"P[2356]" + 3 * _NUMBER + _HEADER_END)
_PAM_HEADER = re.compile(rb"P7\n(.{0,65536}?)^ENDHDR\n", re.DOTALL | re.MULTILINE)
_NEXT_IMAGE = re.compile(rb"\s*+(?=P[1-7][\s#])")
_PAM_TYPES = {1: "GRAYSCALE", 2: "GRAYSCALE_ALPHA", 3: "RGB", 4: "RGB_ALPHA"}


class _Header(NamedTuple):
    kind: int
    """The digit after the P: 1 to 3 are text, 1 and 4 are bitmaps."""
    shape: tuple[int, int, int]
    maxval: int
    raster: int
    """Where the samples start."""

    @property
    def raster_end(self) -> int:
        height, width, _ = self.shape
        if self.kind == 4:
            return self.raster + height * -(-width // 8)
        return self.raster + math.prod(self.shape) * (1 if self.maxval < 256 else 2)


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    data = file.read()
    if data[1:2] in b"Ff":
        raise floating_point_error("PFM")
    headers = [_read_header(data, 0)]
    while headers[-1].kind > 3 and (gap := _NEXT_IMAGE.match(data, headers[-1].raster_end)):
        headers.append(_read_header(data, gap.end()))
    header = headers[choose_frame(frame, len(headers), "a PNM sequence")]
    check_size(header.shape[1], header.shape[0], max_pixels)
    samples = _binary_samples(data, header) if header.kind > 3 else _text_samples(data, header)
    if samples.max() > header.maxval:
        raise ValueError(f"a sample exceeds its maxval of {header.maxval}")
    pixels = samples.reshape(header.shape).astype(np.uint8 if header.maxval < 256 else np.uint16)
    if header.kind in (1, 4):
        return Picture.of((pixels == 0) * np.uint8(255))
    if header.maxval == top_of(pixels):
        return Picture.of(pixels)
    return Picture.of(
        rescale(pixels, header.maxval, top_of(pixels)), Metadata(maxval=header.maxval)
    )


def write(picture: Picture, file: IO[bytes], suffix: str) -> None:
    """The caller has fitted the channels to the suffix."""
    pixels = picture.pixels
    height, width, channels = pixels.shape
    top = top_of(pixels)
    if suffix == ".pbm":
        if ((pixels != 0) & (pixels != top)).any():
            lose("PBM holds black and white only: the picture was thresholded at mid-grey")
        bits = np.packbits(pixels[..., 0] <= top // 2, axis=1)
        file.write(f"P4\n{width} {height}\n".encode() + bits.tobytes())
        return
    maxval = picture.metadata.maxval or top
    if maxval != top:
        pixels = rescale(pixels, top, maxval)
    if suffix == ".pam":
        header = (
            f"P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {maxval}\n"
            f"TUPLTYPE {_PAM_TYPES[channels]}\nENDHDR\n"
        )
    else:
        header = f"P{5 if channels == 1 else 6}\n{width} {height}\n{maxval}\n"
    file.writelines([header.encode(), pixels.astype(f">u{pixels.itemsize}", copy=False).data])


def _read_header(data: bytes, start: int) -> _Header:
    kind = int(data[start + 1 : start + 2])
    if match := _BITMAP_HEADER.match(data, start):
        width, height, channels, maxval = int(match[1]), int(match[2]), 1, 1
    elif match := _PIXMAP_HEADER.match(data, start):
        width, height, maxval = map(int, match.groups())
        channels = 3 if kind in (3, 6) else 1
    elif match := _PAM_HEADER.match(data, start):
        fields = dict(re.findall(rb"(?m)^(\w+)[ \t]+(\w+)", match[1]))
        width, height, channels, maxval = (
            int(fields.get(name, 0)) for name in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")
        )
        if channels > 4 or fields.get(b"TUPLTYPE") == b"CMYK":
            raise ImageError("a PAM file must be grey or RGB, with or without alpha")
    if not match or not channels or not 0 < maxval < 65536:
        raise ValueError("its header is not valid")
    return _Header(kind, (height, width, channels), maxval, match.end())


def _binary_samples(data: bytes, header: _Header) -> NDArray[Any]:
    if header.raster_end > len(data):
        raise ValueError("it is cut off")
    raster = np.frombuffer(data, np.uint8, header.raster_end - header.raster, header.raster)
    if header.kind == 4:
        return np.unpackbits(raster.reshape(header.shape[0], -1), axis=1, count=header.shape[1])
    return raster if header.maxval < 256 else raster.view(">u2")


def _text_samples(data: bytes, header: _Header) -> NDArray[Any]:
    text = re.sub(_COMMENT, b"", data[header.raster :]).strip()
    if not re.fullmatch(rb"[\d\s]+", text):
        raise ValueError("its samples are not all numbers")
    samples: NDArray[Any]
    if header.kind == 1:
        samples = np.frombuffer(text.translate(None, b" \t\n\r\v\f"), np.uint8) - ord("0")
    else:
        samples = np.fromstring(text, np.int64, sep=" ")
    if samples.size != math.prod(header.shape):
        raise ValueError(f"it holds {samples.size} samples, not {math.prod(header.shape)}")
    return samples

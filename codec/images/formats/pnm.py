"""The Netpbm formats: PBM, PGM, PPM, PAM and PFM. Pillow reads their 16-bit colour as 8 bits."""

import math
import re
from dataclasses import replace
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..conversions import cmyk_to_rgb, rescale, top_of
from ..guards import check_size, choose_frame
from ..losses import lose
from ..metadata import unpack_list
from ..picture import Picture
from ..transparency import looks_like_alpha
from .findings import Findings

_COMMENT = rb"#[^\r\n]*+"
_NUMBER = rb"(?:\s|" + _COMMENT + rb")++(\d{1,10})"
_HEADER_END = rb"(?:" + _COMMENT + rb")?\s"
_BITMAP_HEADER = re.compile(rb"P[14]" + 2 * _NUMBER + _HEADER_END)
_PIXMAP_HEADER = re.compile(rb"P[2356]" + 3 * _NUMBER + _HEADER_END)
_PAM_HEADER = re.compile(rb"P7(.*?)^[ \t]*+ENDHDR[ \t\r]*+\n", re.DOTALL | re.MULTILINE)
_FLOAT_HEADER = re.compile(rb"P([Ff])" + 2 * _NUMBER + rb"\s++([-+.\deE]{1,40})\r?\s")
_NEXT_IMAGE = re.compile(rb"\s*+(?=P[1-7][\s#])")
_PAM_NUMBERS = (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")
_PAM_TYPES = {1: "GRAYSCALE", 2: "GRAYSCALE_ALPHA", 3: "RGB", 4: "RGB_ALPHA"}
_PAM_COLOURS = {"BLACKANDWHITE": 1, "GRAYSCALE": 1, "RGB": 3, "CMYK": 4}


class _PnmHeader(NamedTuple):
    kind: int
    """The digit after the P: 1 to 3 are text, 1 and 4 are bitmaps."""
    shape: tuple[int, int, int]
    maxval: int
    raster: int
    """Where the samples start."""
    text: bytes
    fields: dict[bytes, bytes]
    """Of a PAM header, beyond its numbers."""

    @property
    def raster_end(self) -> int:
        height, width, _ = self.shape
        if self.kind == 4:
            return self.raster + height * -(-width // 8)
        return self.raster + math.prod(self.shape) * (1 if self.maxval < 256 else 2)


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    data = file.read()
    if data[1:2] in b"Ff":
        choose_frame(frame, 1, "a PFM")
        return _read_floats(data, max_pixels)
    headers = [_read_header(data, 0)]
    while headers[-1].kind > 3 and (gap := _NEXT_IMAGE.match(data, headers[-1].raster_end)):
        headers.append(_read_header(data, gap.end()))
    header = headers[choose_frame(frame, len(headers), "a PNM sequence")]
    height, width, channels = header.shape
    check_size(width, height, max_pixels, max(channels - 3, 1))
    samples = _binary_samples(data, header) if header.kind > 3 else _text_samples(data, header)
    if samples.max() > header.maxval:
        raise ValueError(f"a sample exceeds its maxval of {header.maxval}")
    pixels = samples.reshape(header.shape).astype(np.uint8 if header.maxval < 256 else np.uint16)
    with Findings("PAM" if header.kind == 7 else "PNM") as found:
        text = header.text + (data[header.raster :] if header.kind <= 3 else b"")
        found.comments = [line[1:].removeprefix(b" ") for line in re.findall(_COMMENT, text)]
        if headers[-1].kind > 3:
            found.enter_bytes(data[headers[-1].raster_end :])
        colours, alpha = _roles(header, pixels, found)
    metadata = found.metadata()
    if header.kind in (1, 4):
        pixels = (pixels == 0) * np.uint8(255)
    elif header.maxval != top_of(pixels):
        pixels = rescale(pixels, header.maxval, top_of(pixels))
        metadata = replace(metadata, maxval=header.maxval)
    if colours == _PAM_COLOURS["CMYK"]:
        rgb = cmyk_to_rgb(pixels[..., :colours], None)
        pixels, colours = np.concatenate([rgb, pixels[..., colours:]], axis=2), 3
    return Picture.of_bands(pixels, colours, alpha, metadata)


def _roles(header: _PnmHeader, pixels: NDArray[Any], found: Findings) -> tuple[int, bool]:
    """How many samples are colour, and whether alpha follows. Any others are bands."""
    channels, kind = pixels.shape[2], header.fields.get(b"TUPLTYPE", b"").decode("latin-1")
    for name in header.fields.keys() - {b"TUPLTYPE"}:
        found.enter(f"the header line {name[:40].decode('latin-1')}")
    if not kind:
        colours = 3 if channels in (3, 4) else 1
        return colours, channels == colours + 1 and looks_like_alpha(pixels[..., -1], header.maxval)
    colours = _PAM_COLOURS.get(kind.removesuffix("_ALPHA"), 0)
    if not 0 < colours <= channels:
        found.enter(f"the tuple type {kind[:40]}")
        return 3 if channels == 3 else 1, False
    return colours, kind.endswith("_ALPHA") and channels > colours


def _read_floats(data: bytes, max_pixels: int) -> Picture:
    """The rows run upwards, and the sign of the scale gives the byte order."""
    if not (match := _FLOAT_HEADER.match(data)):
        raise ValueError("its header is not valid")
    shape, scale = (int(match[3]), int(match[2]), 3 if match[1] == b"F" else 1), float(match[4])
    check_size(shape[1], shape[0], max_pixels)
    end = match.end() + 4 * math.prod(shape)
    if end > len(data):
        raise ValueError("it is cut off")
    with Findings("PFM") as found:
        found.enter_bytes(data[end:])
        if abs(scale) != 1:
            found.enter(f"its scale of {abs(scale):g}")
    samples = np.frombuffer(data[match.end() : end], "<f4" if scale < 0 else ">f4")
    return Picture.of(samples.reshape(shape)[::-1])


def write(picture: Picture, file: IO[bytes], suffix: str) -> None:
    """The caller has fitted the channels to the suffix."""
    pixels = picture.pixels
    height, width, channels = pixels.shape
    top = top_of(pixels)
    comments = b"\n".join(unpack_list(picture.metadata.extras.get("comment")))
    lines = b"".join(b"# " + line + b"\n" for line in comments.splitlines())
    if suffix == ".pbm":
        if ((pixels != 0) & (pixels != top)).any():
            lose("PBM holds black and white only: the picture was thresholded at mid-grey")
        bits = np.packbits(pixels[..., 0] <= top // 2, axis=1)
        file.writelines([b"P4\n", lines, f"{width} {height}\n".encode(), bits.tobytes()])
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
    raster = np.ascontiguousarray(pixels, f">u{pixels.itemsize}")
    file.writelines([header[:3].encode(), lines, header[3:].encode(), raster.data])


def _read_header(data: bytes, start: int) -> _PnmHeader:
    kind = int(data[start + 1 : start + 2])
    fields: dict[bytes, bytes] = {}
    if match := _BITMAP_HEADER.match(data, start):
        width, height, channels, maxval = int(match[1]), int(match[2]), 1, 1
    elif match := _PIXMAP_HEADER.match(data, start):
        width, height, maxval = map(int, match.groups())
        channels = 3 if kind in (3, 6) else 1
    elif match := _PAM_HEADER.match(data, start):
        for line in re.sub(_COMMENT, b"", match[1]).splitlines():
            if words := line.split():
                fields[words[0]] = b" ".join(fields.get(words[0], b"").split() + words[1:])
        width, height, channels, maxval = (int(fields.pop(name, 0)) for name in _PAM_NUMBERS)
    if not match or channels < 1 or not 0 < maxval < 65536:
        raise ValueError("its header is not valid")
    return _PnmHeader(kind, (height, width, channels), maxval, match.end(), match[0], fields)


def _binary_samples(data: bytes, header: _PnmHeader) -> NDArray[Any]:
    if header.raster_end > len(data):
        raise ValueError("it is cut off")
    raster = np.frombuffer(data, np.uint8, header.raster_end - header.raster, header.raster)
    if header.kind == 4:
        return np.unpackbits(raster.reshape(header.shape[0], -1), axis=1, count=header.shape[1])
    return raster if header.maxval < 256 else raster.view(">u2")


def _text_samples(data: bytes, header: _PnmHeader) -> NDArray[Any]:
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

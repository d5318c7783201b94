"""The file formats: how each is recognised, read and written, and what it can hold."""

import os
import re
from importlib import import_module
from typing import IO, TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ..picture import Picture


class Format(NamedTuple):
    """Its modules, and so their libraries, are imported when a file of it turns up."""

    name: str
    signature: bytes
    """A pattern that matches at the start of a file."""
    suffixes: tuple[str, ...]
    modules: tuple[str, ...]
    """The one that reads, and the one that writes if that is another."""
    holds: frozenset[str]
    """Beyond one frame of 8-bit grey or RGB: "deep" (16-bit) samples, "alpha", a "grey"
    profile, "data" of any layout, a "flat" array, and metadata by its names in `KINDS`."""
    max_side: int

    def read(self, file: IO[bytes], frame: int | None, max_pixels: int) -> "Picture":
        """`file` can seek, and stays open while the picture is in use."""
        return import_module(f".{self.modules[0]}", __package__).read(file, frame, max_pixels)

    def write(self, picture: "Picture", file: IO[bytes], suffix: str) -> None:
        """The picture has been fitted to what the format holds. `file` is empty, and can seek."""
        import_module(f".{self.modules[-1]}", __package__).write(picture, file, suffix)


def _format(
    name: str, signature: bytes, suffixes: str, modules: str, holds: str = "", side: int = 2**31 - 1
) -> Format:
    """A format that `holds` nothing is only read."""
    held = frozenset(holds.split())
    return Format(name, signature, tuple(suffixes.split()), tuple(modules.split()), held, side)


_PHOTO = "icc exif xmp"
_HDR = "cICP mDCV cLLI"
_PNG = f"deep alpha grey {_PHOTO} dpi aspect gAMA cHRM sRGB {_HDR} bKGD sBIT text comment"
_JPEG = f"grey {_PHOTO} xmp-extended iptc comment dpi aspect"
_TIFF = f"deep alpha grey data {_PHOTO} dpi aspect iptc tiff geo ome imagej mask"
_AVIF = f"deep alpha grey {_PHOTO} aspect {_HDR}"
_DATA = "deep alpha data flat"
_JPEG_2000_NAMES = ".jp2 .j2k .j2c .jpc .jpx .jpf .jph"
_BRANDS = rb"....ftyp(....){0,13}"
FORMATS = (
    _format("PNG", rb"\x89PNG\r\n\x1a\n", ".png", "png", _PNG, 10**6),
    _format("JPEG", rb"\xff\xd8\xff", ".jpg .jpeg .jpe .jfif", "jpeg.picture", _JPEG, 65500),
    _format("TIFF", rb"II[*+]\0|MM\0[*+]", ".tif .tiff", "tiff.reader tiff.writer", _TIFF),
    _format("WebP", rb"RIFF....WEBP", ".webp", "webp", f"alpha {_PHOTO}", 16383),
    _format("AVIF", _BRANDS + rb"avi[fs]", ".avif", "heif.avif", _AVIF, 32768),
    _format("HEIC", _BRANDS + rb"he(i[cxms]|v[cx])", ".heic .heif .hif", "heif.heic"),
    _format("JPEG XL", rb"\xff\x0a|\0\0\0\x0cJXL \r\n\x87\n", ".jxl", "jpeg_xl.reader"),
    _format("JPEG 2000", rb"\xff\x4f\xff\x51|\0\0\0\x0cjP  ", _JPEG_2000_NAMES, "jpeg_2000"),
    _format("BMP", rb"BM.{12}[\x0c-\x7c]\0\0\0", ".bmp", "bmp", "alpha icc dpi"),
    _format("GIF", rb"GIF8[79]a", ".gif", "gif", "alpha comment", 65535),
    _format("PNM", rb"P[1-6][\s#]", ".pnm .ppm .pgm .pbm", "pnm", "deep maxval comment"),
    _format("PAM", rb"P7[ \t\r]*\n", ".pam", "pnm", "deep alpha maxval comment"),
    _format("PFM", rb"P[Ff]\s", ".pfm", "pnm"),
    _format("NPY", rb"\x93NUMPY", ".npy", "npy", _DATA),
    _format("FITS", rb"SIMPLE  =", ".fits .fit .fts", "fits.reader fits.writer", f"{_DATA} fits"),
)
BY_NAME = {format.name: format for format in FORMATS}
BY_SUFFIX = {suffix: format for format in FORMATS if format.holds for suffix in format.suffixes}
"""Of the formats that are written."""
PACKED_SIGNATURES = (b"\x1f\x8b\x08", b"BZh")
PACKED_SUFFIXES = frozenset(a + b for a in BY_NAME["FITS"].suffixes for b in (".gz", ".bz2"))
SUFFIXES = PACKED_SUFFIXES.union(suffix for format in FORMATS for suffix in format.suffixes)
HEAD_BYTES = 64
NAMES = "PNG, JPEG, TIFF, WebP, AVIF, HEIC, JPEG XL, JPEG 2000, BMP, GIF, PNM, NPY or FITS"


def format_of(head: bytes) -> Format | None:
    """From the first `HEAD_BYTES` of a file."""
    return next((each for each in FORMATS if re.match(each.signature, head, re.DOTALL)), None)


def split_suffix(name: str) -> tuple[str, str]:
    """As `os.path.splitext`, but .fits.gz is one suffix."""
    stem, suffix = os.path.splitext(name)
    shorter, before = os.path.splitext(stem)
    is_packed = (before + suffix).lower() in PACKED_SUFFIXES
    return (shorter, before + suffix) if is_packed else (stem, suffix)

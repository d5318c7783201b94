"""The file formats: how each is recognised, read and written, and what it can hold."""

import re
from importlib import import_module
from typing import IO, TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from ..picture import Picture


class Format(NamedTuple):
    """Its module, and so its libraries, are imported when a file of it turns up."""

    name: str
    signature: bytes
    """A pattern that matches at the start of a file."""
    suffixes: tuple[str, ...]
    module: str
    holds: frozenset[str]
    """Beyond one frame of 8-bit grey or RGB: "deep" (16-bit) samples, "alpha", "data" of any
    layout, a "nodata" value, and metadata by its names in `KINDS`."""
    max_side: int

    def read(self, file: IO[bytes], frame: int | None, max_pixels: int) -> "Picture":
        """`file` can seek, and stays open while the picture is in use."""
        return self._module().read(file, frame, max_pixels)

    def write(self, picture: "Picture", file: IO[bytes], suffix: str) -> None:
        """The picture has been fitted to what the format holds. `file` is empty, and can seek."""
        self._module().write(picture, file, suffix)

    def _module(self) -> Any:
        return import_module(f".{self.module}", __package__)


def _format(
    name: str,
    signature: bytes,
    suffixes: str,
    module: str,
    holds: str = "",
    max_side: int = 2**31 - 1,
) -> Format:
    return Format(
        name, signature, tuple(suffixes.split()), module, frozenset(holds.split()), max_side
    )


_PHOTO = "icc exif xmp"
_PNG = f"deep alpha {_PHOTO} dpi aspect gAMA cHRM sRGB cICP mDCV cLLI"
_TIFF = f"deep alpha data nodata {_PHOTO} dpi aspect iptc tiff geo ome imagej mask"
FORMATS = (
    _format("PNG", rb"\x89PNG\r\n\x1a\n", ".png", "png", _PNG, 10**6),
    _format(
        "JPEG", rb"\xff\xd8\xff", ".jpg .jpeg .jpe .jfif", "pillow_files", f"{_PHOTO} dpi", 65500
    ),
    _format("TIFF", rb"II[*+]\0|MM\0[*+]|IIR[OS]|MMOR|IIU\0", ".tif .tiff", "tiff", _TIFF),
    _format("WebP", rb"RIFF....WEBP", ".webp", "pillow_files", f"alpha {_PHOTO}", 16383),
    _format(
        "AVIF", rb"....ftyp(....){0,12}avi[fs]", ".avif", "pillow_files", f"alpha {_PHOTO}", 32768
    ),
    _format("BMP", rb"BM.{12}[\x0c-\x7c]\0\0\0", ".bmp", "pillow_files", "dpi"),
    _format("GIF", rb"GIF8[79]a", ".gif", "pillow_files", "alpha", 65535),
    _format("PNM", rb"P[1-6Ff][\s#]", ".pnm .ppm .pgm .pbm", "pnm", "deep maxval"),
    _format("PAM", rb"P7\n", ".pam", "pnm", "deep alpha maxval"),
    _format("NPY", rb"\x93NUMPY", ".npy", "npy", "deep alpha data nodata"),
    _format("FITS", rb"SIMPLE  =", ".fits .fit .fts", "fits", "deep alpha data nodata fits"),
)
BY_NAME = {format.name: format for format in FORMATS}
BY_SUFFIX = {suffix: format for format in FORMATS for suffix in format.suffixes}
SUFFIXES = frozenset(BY_SUFFIX)
HEAD_BYTES = 64
NAMES = "PNG, JPEG, TIFF, WebP, AVIF, BMP, GIF, PNM, NPY or FITS"


def format_of(head: bytes) -> Format | None:
    """From the first `HEAD_BYTES` of a file."""
    return next((each for each in FORMATS if re.match(each.signature, head, re.DOTALL)), None)

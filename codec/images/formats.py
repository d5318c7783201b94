"""The file formats: how each is recognised, and what it can hold."""

import re
from typing import NamedTuple


class Format(NamedTuple):
    name: str
    signature: bytes
    """A pattern that matches at the start of a file."""
    suffixes: tuple[str, ...]
    bits: int = 8
    alpha: bool = False
    metadata: bool = False
    """Holds an ICC profile, EXIF and XMP."""
    max_side: int = 2**31 - 1


FORMATS = (
    Format("PNG", rb"\x89PNG\r\n\x1a\n", (".png",), 16, alpha=True, metadata=True, max_side=10**6),
    Format("JPEG", rb"\xff\xd8\xff", (".jpg", ".jpeg", ".jpe", ".jfif"), 8, False, True, 65500),
    Format("TIFF", rb"II[*+]\0|MM\0[*+]", (".tif", ".tiff"), 16, alpha=True, metadata=True),
    Format("WebP", rb"RIFF....WEBP", (".webp",), alpha=True, metadata=True, max_side=16383),
    Format("AVIF", rb"....ftyp(....){0,12}avi[fs]", (".avif",), 8, True, True, 32768),
    Format("BMP", rb"BM.{12}[\x0c-\x7c]\0\0\0", (".bmp",)),
    Format("GIF", rb"GIF8[79]a", (".gif",), alpha=True, max_side=65535),
    Format("PNM", rb"P[1-6Ff][\s#]", (".pnm", ".ppm", ".pgm", ".pbm"), 16),
    Format("PAM", rb"P7\n", (".pam",), 16, alpha=True),
)
BY_SUFFIX = {suffix: format for format in FORMATS for suffix in format.suffixes}
SUFFIXES = frozenset(BY_SUFFIX)
NAMES = "PNG, JPEG, TIFF, WebP, AVIF, BMP, GIF or PNM"


def format_of(data: bytes) -> str | None:
    """The format's name, from the first 64 bytes of a file."""
    matches = (format for format in FORMATS if re.match(format.signature, data, re.DOTALL))
    return next((format.name for format in matches), None)

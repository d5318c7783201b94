"""Makes a `Picture` of an image file."""

import re
from typing import IO

from ..errors import ImageError
from .formats.table import HEAD_BYTES, NAMES, format_of
from .guards import failing_as
from .picture import Picture

_RAWS = {
    "Canon CR3": rb"....ftypcrx ",
    "Canon CRW": rb"II\x1a\0\0\0HEAPCCDR",
    "Fujifilm RAF": rb"FUJIFILMCCD-RAW",
    "Minolta MRW": rb"\0MRM",
    "Olympus ORF": rb"IIR[OS]|MMOR",
    "Panasonic RW2": rb"IIU\0",
    "Sigma X3F": rb"FOVb",
}
"""Those that are not plain TIFFs."""


def read_picture(file: IO[bytes], *, frame: int | None = None, max_pixels: int) -> Picture:
    """Reads an image file by its content. It must stay open while the picture is in use."""
    file.seek(0)
    head = file.read(HEAD_BYTES)
    for name, signature in _RAWS.items():
        if re.match(signature, head, re.DOTALL):
            raise ImageError(
                f"camera raw files ({name}) are not supported; develop the picture first"
            )
    format = format_of(head)
    if format is None:
        raise ImageError(f"not a {NAMES} image" if head else "the file is empty")
    file.seek(0)
    with failing_as(f"damaged or unsupported {format.name} file"):
        return format.read(file, frame, max_pixels)

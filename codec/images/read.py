"""Makes a `Picture` of an image file."""

from typing import IO

from ..errors import ImageError
from .formats.table import HEAD_BYTES, NAMES, format_of
from .guards import failing_as
from .picture import Picture


def read_picture(file: IO[bytes], *, frame: int | None = None, max_pixels: int) -> Picture:
    """Reads an image file by its content. It must stay open while the picture is in use."""
    file.seek(0)
    head = file.read(HEAD_BYTES)
    format = format_of(head)
    if format is None:
        raise ImageError(f"not a {NAMES} image" if head else "the file is empty")
    file.seek(0)
    with failing_as(f"damaged or unsupported {format.name} file"):
        return format.read(file, frame, max_pixels)

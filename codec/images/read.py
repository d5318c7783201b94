"""Makes a `Picture` of an image file."""

import re
from typing import IO

from ..errors import ImageError, OptionError
from .formats.table import HEAD_BYTES, NAMES, PACKED_SIGNATURES, format_of
from .guards import failing_as, refuse_raw
from .picture import Picture

_RAWS = {
    "Canon CR2": rb"II\*\0....CR\x02\0",
    "Canon CR3": rb"....ftypcrx ",
    "Canon CRW": rb"II\x1a\0\0\0HEAPCCDR",
    "Fujifilm RAF": rb"FUJIFILMCCD-RAW",
    "Minolta MRW": rb"\0MRM",
    "Olympus ORF": rb"IIR[OS]|MMOR",
    "Panasonic RW2": rb"IIU\0",
    "Phase One IIQ": rb"(II\*\0|MM\0\*)....(IIII.waR|MMMMRaw)",
    "Sigma X3F": rb"FOVb",
}
"""Those that their first bytes give away. The others are TIFFs, and are told by their tags."""
_ARCHIVES = (*PACKED_SIGNATURES, b"PK\x03\x04")
_DATA_FILES = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")


def read_picture(
    file: IO[bytes], *, frame: int | None = None, hdu: int | str | None = None, max_pixels: int
) -> Picture:
    """Reads an image file by its content. For a stack, it must stay open while that is in use."""
    file.seek(0)
    head = file.read(HEAD_BYTES)
    for name, signature in _RAWS.items():
        if re.match(signature, head, re.DOTALL):
            refuse_raw(name)
    format = format_of(head)
    if head.startswith(_ARCHIVES):
        raise ImageError("not an image but an archive, as .tar.gz and .npz are; unpack it first")
    if head.startswith(_DATA_FILES):
        raise ImageError("not an image but a netCDF or HDF5 file; pdec pack compresses those")
    if format is None:
        raise ImageError(f"not a {NAMES} image" if head else "the file is empty")
    if hdu is not None and format.name != "FITS":
        raise OptionError(f"hdu applies only to FITS, not to {format.name}")
    file.seek(0)
    with failing_as(f"damaged or unsupported {format.name} file"):
        if hdu is not None:
            from .formats.fits import reader

            return reader.read(file, frame, max_pixels, hdu)
        return format.read(file, frame, max_pixels)

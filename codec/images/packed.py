"""FITS files under gzip or bzip2, as astronomers keep them."""

import bz2
import gzip
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from ..errors import LimitError
from .formats.table import BY_NAME, HEAD_BYTES, format_of
from .guards import failing_as

_PIECE_BYTES = 1 << 20
_MOST_BYTES_A_PIXEL = 32
"""Room for an image of doubles, and for its errors and flags in further HDUs."""
_ROOM_FOR_HEADERS = 1 << 26


@contextmanager
def unpacked(file: IO[bytes], max_pixels: int) -> Iterator[IO[bytes]]:
    """A temporary file with the FITS file in this archive. Any other archive is given as it is."""
    file.seek(0)
    is_bzip2 = file.read(2) == b"BZ"
    file.seek(0)
    most = _MOST_BYTES_A_PIXEL * max_pixels + _ROOM_FOR_HEADERS
    stream = bz2.BZ2File(file) if is_bzip2 else gzip.GzipFile(fileobj=file, mode="rb")
    with stream, tempfile.TemporaryFile() as spool:
        with failing_as("damaged archive"):
            piece = stream.read(HEAD_BYTES)
            is_fits = format_of(piece) is BY_NAME["FITS"]
            while is_fits and spool.write(piece):
                if spool.tell() > most:
                    raise LimitError(
                        f"it unpacks to more than {most:,} bytes; --max-pixels raises that limit"
                    )
                piece = stream.read(_PIECE_BYTES)
        yield spool if is_fits else file

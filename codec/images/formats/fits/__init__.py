"""FITS: one image or cube, with its header. Only reading needs astropy."""

from typing import IO

from ...picture import Picture


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    from .reader import read_fits

    return read_fits(file, frame, max_pixels)


def write(picture: Picture, file: IO[bytes], suffix: str) -> None:
    from .writer import write_fits

    write_fits(picture, file)

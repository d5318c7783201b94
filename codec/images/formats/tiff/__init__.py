"""TIFF, with its dialects for maps and microscopes. Only reading needs tifffile."""

from typing import IO

from ...picture import Picture


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    from .reader import read_tiff

    return read_tiff(file, frame, max_pixels)


def write(picture: Picture, file: IO[bytes], suffix: str) -> None:
    from .writer import write_tiff

    write_tiff(picture, file)

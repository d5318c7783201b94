"""Finds the file that a Pillow image came from, without moving or loading the image."""

import io
import os
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from PIL import ImageFile

from ..formats.table import HEAD_BYTES, format_of
from ..picture import Picture
from ..read import read_picture

LOCK = threading.RLock()
"""Several threads may be given one image, and Pillow reads its file without a lock."""


class Source(NamedTuple):
    data: bytes
    twin: Any
    """The file, opened afresh: what the image was before its owner had it."""

    def read(self, frame: int | None, max_pixels: int) -> Picture | None:
        """The file as pdec reads it, which is often more than Pillow does."""
        if hasattr(self.twin, "whole_picture"):  # pdec's own plugin
            return self.twin.whole_picture()
        if format_of(self.data[:HEAD_BYTES]) is None:
            return None
        return read_picture(io.BytesIO(self.data), frame=frame, max_pixels=max_pixels)


def is_loaded(image: Any) -> bool:
    return not isinstance(image, ImageFile.ImageFile) or (image._im is not None and not image.tile)


def position_of(image: Any) -> int | None:
    """Its frame; None once pickling has made it forget."""
    is_pickled = isinstance(image, ImageFile.ImageFile) and "_min_frame" not in vars(image)
    return None if is_pickled else image.tell()


def frame_count(image: Any, source: Source | None, with_attachments: bool = False) -> int:
    """The image itself would count by seeking, which needs its file and undoes any drawing.

    Attachments are previews, masks and gain maps, which Pillow counts as frames.
    """
    if (position := position_of(image)) is None:
        return 1
    if source is None:
        return vars(image).get("n_frames") or vars(image).get("_n_frames") or position + 1
    if image.format == "MPO" and not with_attachments:
        from ..formats.jpeg.attachments import equal_frames

        return equal_frames(source.data)
    if image.format == "TIFF" and not with_attachments:
        import tifffile

        with tifffile.TiffFile(io.BytesIO(source.data)) as tiff:
            pages = (page.aspage() for page in tiff.pages)
            return max(sum(not (page.is_reduced or page.is_mask) for page in pages), 1)
    return max(getattr(source.twin, "n_frames", 1), position + 1)


def source_of(image: Any) -> Source | None:
    if isinstance(image, ImageFile.ImageFile):
        for data in _candidates(image):
            with suppress(Exception):  # Some plugins put decoded pixels in the file's place.
                return Source(data, type(image)(io.BytesIO(data)))
    return None


def _candidates(image: Any) -> Iterator[bytes]:
    if data := getattr(image, "file_bytes", None):  # pdec's own plugin
        yield data
    for name in ("_fp", "fp"):
        data = None
        with LOCK, suppress(Exception):  # It may be gone, closed or a stand-in that only raises.
            file = getattr(image, name)
            position = file.tell()
            file.seek(0)
            data = file.read()
            file.seek(position)
        if data:
            yield data
    # A stream that has been closed since may still know its name.
    for name in (getattr(image, "filename", ""), _name_of(vars(image).get("_fp"))):
        with suppress(OSError, ValueError):
            if os.path.isfile(name):
                with open(name, "rb") as file:
                    yield file.read()


def _name_of(stream: object) -> str:
    is_file = isinstance(stream, io.BufferedReader | io.BufferedRandom | io.FileIO)
    return name if is_file and isinstance(name := getattr(stream, "name", ""), str) else ""

"""Which frame of a Pillow image is meant, and how to get at it without moving the image."""

import io
from typing import Any

from ...errors import ImageError
from ..guards import choose_frame
from ..losses import lose
from .source import Source, frame_count, position_of


def meant_frame(image: Any, source: Source | None, frame: int | None, is_saving: bool) -> int:
    position = position_of(image)
    count = frame_count(image, source, with_attachments=bool(frame or position))
    if is_saving and position == 0 and count > 1:
        lose(f"only the first of {count} frames was saved")
    # An image that was moved off its first frame, or pickled, has had its frame chosen.
    if frame is None and (position != 0 or is_saving):
        return position or 0
    kinds = {"TIFF": "a multi-page TIFF", "MPO": "a multi-picture JPEG", "PDEC": "a stack"}
    return choose_frame(frame, count, kinds.get(image.format, f"an animated {image.format}"))


def other_frame(image: Any, source: Source | None, index: int) -> Any:
    """A new image, since seeking in the caller's would undo what was drawn on it."""
    if source:
        other = type(image)(io.BytesIO(source.data))
        other.seek(index)
        for key in source.twin.info.keys() - image.info.keys():
            other.info.pop(key, None)
    elif "_decoder" in vars(image):  # WebP and AVIF keep their file to themselves.
        pixels, info, position = image.im.copy(), dict(image.info), image.tell()
        try:
            image.seek(index)
            other = image.copy()
        finally:
            image.seek(position)
            image.load()
            image.im, image.info = pixels, info
    else:
        raise ImageError(f"frame {index} cannot be read: the image's file is closed")
    if image.format not in ("TIFF", "MPO"):  # Their frames have metadata of their own.
        other._exif = image._exif
    return other

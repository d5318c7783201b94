"""Makes a `Picture` of a caller's Pillow image."""

import struct
from typing import Any

from .guards import check_size
from .orientation import UPRIGHT, upright
from .picture import Picture
from .read import read_picture

_BITS_PER_SAMPLE, _EXIF_ORIENTATION = 0x0102, 0x0112


def from_pillow_image(image: Any, frame: int | None, max_pixels: int) -> Picture:
    from .formats.pillow_files import seek_frame
    from .pillow import from_pillow

    check_size(image.width, image.height, max_pixels)
    position = image.tell()
    # An image that was moved off its first frame has had its frame chosen.
    seek_frame(image, position if frame is None and position else frame)
    try:
        check_size(image.width, image.height, max_pixels)
        if _would_lose_depth(image):
            return read_picture(image.fp, frame=image.tell(), max_pixels=max_pixels)
        picture = from_pillow(image)
        return upright(picture, _pending_orientation(image))
    finally:
        if image.tell() != position:
            if image.format == "PNG":
                image.seek(image.n_frames - 1)  # Pillow loses its place if rewound from midway.
            image.seek(position)


def _pending_orientation(loaded: Any) -> int:
    """Pillow turns a TIFF as it loads it, and then drops the tag."""
    try:
        return loaded.getexif().get(_EXIF_ORIENTATION, UPRIGHT)
    except (SyntaxError, ValueError, struct.error):  # The EXIF data is damaged.
        return UPRIGHT


def _would_lose_depth(image: Any) -> bool:
    """Whether this is a file of 16-bit colour that Pillow has yet to load as 8 bits."""
    if not getattr(image, "tile", None) or not image.fp or len(image.getbands()) == 1:
        return False
    decoder, *_, arguments = image.tile[0]
    if image.format == "PPM":
        return decoder != "raw" and arguments[-1] > 255
    if image.format == "TIFF":
        return 16 in image.tag_v2.get(_BITS_PER_SAMPLE, ())
    return image.format == "PNG" and ";16" in arguments

"""Makes a `Picture` of a file's bytes, an array or a Pillow image.

Each format's libraries are imported when a file of that format turns up.
"""

import struct
import sys
from typing import Any

import numpy as np

from ..coded import Pixels
from ..errors import ImageError
from .formats import NAMES, format_of
from .guards import check_size, choose_frame, failing_as, floating_point_error
from .orientation import UPRIGHT, upright
from .picture import Picture
from .samples import with_channels

_BITS_PER_SAMPLE, _EXIF_ORIENTATION = 0x0102, 0x0112


def read_picture(data: bytes, *, frame: int | None = None, max_pixels: int) -> Picture:
    """Reads an image file by its content. `frame` counts from 0."""
    format = format_of(data)
    if format is None:
        raise ImageError(f"not a {NAMES} image" if data else "the file is empty")
    with failing_as(f"damaged or unsupported {format} file"):
        if format == "PNG":
            from .png import read_png

            return read_png(data, frame, max_pixels)
        if format == "TIFF":
            from .tiff import read_tiff

            return read_tiff(data, frame, max_pixels)
        if format in ("PNM", "PAM"):
            from .pnm import read_pnm

            return read_pnm(data, frame, max_pixels)
        from .pillow_files import read_with_pillow

        return read_with_pillow(format, data, frame, max_pixels)


def as_picture(image: object, *, frame: int | None = None, max_pixels: int) -> Picture:
    """Takes an array, a Pillow image or a `Picture`, and leaves it as it was."""
    pillow = sys.modules.get("PIL.Image")  # Whoever holds a Pillow image has imported it.
    if pillow and isinstance(image, pillow.Image):
        with failing_as("the Pillow image cannot be read"):
            return _from_pillow_image(image, frame, max_pixels)
    if isinstance(image, Picture):
        return Picture(_from_array(image.pixels, max_pixels), image.metadata)
    choose_frame(frame, 1, "an array")
    return Picture(_from_array(image, max_pixels))


def _from_array(image: object, max_pixels: int) -> Pixels:
    if not any(hasattr(image, name) for name in ("__array__", "__array_interface__")):
        raise ImageError(f"expected a NumPy array or a Pillow image, not {type(image).__name__}")
    array = np.asarray(image)
    if array.dtype.kind in "fc":
        raise floating_point_error(f"dtype {array.dtype}")
    if array.dtype.kind not in "ub" or array.itemsize > 2:
        raise ImageError(f"dtype {array.dtype} is not supported; use uint8, uint16 or bool")
    if array.ndim not in (2, 3) or not 1 <= with_channels(array).shape[2] <= 4:
        raise ImageError(
            f"shape {array.shape} is not supported; "
            "use (height, width) or (height, width, 1 to 4 channels)"
        )
    check_size(array.shape[1], array.shape[0], max_pixels)
    if array.dtype.kind == "b":
        array = array * np.uint8(255)
    dtype = np.uint8 if array.itemsize == 1 else np.uint16
    return np.require(with_channels(array), dtype, ["C_CONTIGUOUS", "ALIGNED"])


def _from_pillow_image(image: Any, frame: int | None, max_pixels: int) -> Picture:
    from .pillow import from_pillow
    from .pillow_files import seek_frame

    check_size(image.width, image.height, max_pixels)
    position = image.tell()
    # An image that was moved off its first frame has had its frame chosen.
    seek_frame(image, position if frame is None and position else frame)
    try:
        check_size(image.width, image.height, max_pixels)
        if _would_lose_depth(image):
            image.fp.seek(0)
            return read_picture(image.fp.read(), frame=image.tell(), max_pixels=max_pixels)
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

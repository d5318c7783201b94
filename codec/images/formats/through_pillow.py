"""Pillow as a decoder of pixels. The file around them is its own module's business."""

import io
from collections.abc import Callable
from typing import IO

from PIL import Image

from ...errors import LimitError
from ...samples.geometry import Pixels
from ..guards import check_size, interruptibly
from ..pillow import pixels_of

Opener = Callable[[IO[bytes]], Image.Image]
"""A plugin's class. `Image.open` is passed over: its pixel limit is a global, not the caller's."""


def load(opener: Opener, data: bytes, frame: int, max_pixels: int) -> Image.Image:
    try:
        image = opener(io.BytesIO(data))
        check_size(image.width, image.height, max_pixels)
        if frame:
            interruptibly(lambda: image.seek(frame))
            check_size(image.width, image.height, max_pixels)
        interruptibly(image.load)
    except Image.DecompressionBombError as error:
        raise LimitError("a frame of the image is larger than Pillow will read") from error
    return image


def decode(opener: Opener, data: bytes, frame: int, max_pixels: int) -> Pixels:
    return pixels_of(load(opener, data, frame, max_pixels))

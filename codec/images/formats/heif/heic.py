"""HEIC, which phones save. pillow-heif, an optional extra, decodes the pixels."""

import io
from typing import IO

import numpy as np

from ....errors import ImageError
from ...conversions import from_depth, with_channels
from ...guards import check_size, choose_frame, interruptibly
from ...orientation import upright_metadata
from ...picture import Picture
from ...transparency import straighten
from ..findings import Findings
from . import description
from .items import parse

_SMALLEST_SIDE = 64
"""Encoders pad a picture to this, and crop it again."""


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    try:
        import pillow_heif
    except ImportError:
        raise ImageError("reading HEIC needs pillow-heif: pip install 'pdec-codec[heic]'") from None
    data = file.read()
    with Findings("HEIC") as found:
        container = parse(data, found)
        frames = description.pictures(container)
        if container.movie is not None:
            found.enter("its sequence of pictures")
        images = pillow_heif.open_heif(
            io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False
        )
        index = choose_frame(frame, max(len(frames), 1), "a HEIC collection")
        if len(frames) == 1:
            image = images[images.primary_index]
        elif len(frames) == len(images):
            image = images[index]
        else:
            raise ValueError("its pictures cannot be told apart")
        item = frames[index]
        check_size(*image.size, max_pixels)
        description.gather(container, item, found, frames)
        size = item.find("ispe") or bytes(12)
        width, height = int.from_bytes(size[4:8]), int.from_bytes(size[8:12])
        # The decoder unpacks all of this before it crops and turns it.
        check_size(width, height, 2 * max_pixels + _SMALLEST_SIDE**2)
        if min(width, height) > _SMALLEST_SIDE:
            description.window(item, width, height, found)
        # A copy, since pillow-heif frees its buffer with the image, whoever still looks at it.
        samples = with_channels(interruptibly(lambda: np.array(image)))[:, : image.size[0]]
    pixels = from_depth(samples, image.info["bit_depth"], stretch=True)
    if image.premultiplied_alpha:
        pixels = straighten(pixels)
    return Picture.of(pixels, upright_metadata(found.metadata(), description.orientation(item)))

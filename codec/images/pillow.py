"""Pillow images to and from pixels."""

from typing import Any

import numpy as np
from PIL import Image

from ..errors import ImageError
from ..samples.geometry import Pixels
from ..samples.types import PLAIN_TYPES
from .conversions import to_8_bits, top_of, with_channels
from .losses import lose
from .transparency import straighten

_CONVERSIONS = {"1": "L", "PA": "RGBA", "RGBX": "RGB"}
_OTHER_SPACES = ("YCbCr", "HSV")


def pixels_of(image: Image.Image, key: Any = ...) -> Pixels:
    """As they are stored, and not yet turned upright. CMYK is the caller's business.

    `key` stands in for the image's "transparency".
    """
    key = image.info.get("transparency") if key is ... else key
    if image.mode == "LAB":
        raise ImageError("Pillow mode LAB is not supported; convert the image to RGB first")
    if image.mode == "P":
        image = image.copy()
        image.info = {} if key is None else {"transparency": key}
        return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
    if image.mode in _OTHER_SPACES:
        lose(f"the Pillow image was converted from {image.mode} to RGB")
        image = image.convert("RGB")
    elif image.mode in _CONVERSIONS:
        key = 255 if image.mode == "1" and key else key
        image = image.convert(_CONVERSIONS[image.mode])
    samples = with_channels(np.asarray(image))
    pixels = samples.astype(samples.dtype.newbyteorder("="), copy=False)
    if image.mode in ("La", "RGBa"):
        return straighten(pixels)
    if image.mode == "I" and _stands_for_16_bits(image, pixels):
        pixels = pixels.astype(np.uint16)
    is_key = isinstance(key, int | tuple) and pixels.shape[2] == np.size(key)
    if is_key and pixels.dtype in PLAIN_TYPES:
        opaque = (pixels != np.asarray(key)).any(axis=2, keepdims=True)
        return np.concatenate([pixels, opaque * pixels.dtype.type(top_of(pixels))], axis=2)
    return pixels


def _stands_for_16_bits(image: Image.Image, pixels: Pixels) -> bool:
    """Pillow long had no other mode for them, and still opens a 16-bit PGM so."""
    return image.format not in ("PDEC", "TIFF") and 0 <= pixels.min() <= pixels.max() <= 65535


def to_pillow(pixels: Pixels) -> Image.Image:
    """Mode L, LA, RGB, RGBA or I;16. Pillow has no other 16-bit mode, so the rest is reduced."""
    if pixels.shape[2] == 1:
        return Image.fromarray(pixels[..., 0])
    return Image.fromarray(to_8_bits(pixels, "a Pillow image with colour or alpha"))

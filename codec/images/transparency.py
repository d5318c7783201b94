"""What alpha means for the colour beneath it."""

import numpy as np

from ..samples.geometry import Pixels
from .conversions import top_of


def flatten(colour: Pixels, alpha: Pixels, white: int) -> Pixels:
    """The picture as it looks on a white page."""
    top = top_of(alpha)
    opacity = alpha[..., 0].astype(np.uint32)
    page = (top - opacity) * white + top // 2
    flat = np.empty(colour.shape, colour.dtype)
    for channel in range(colour.shape[2]):
        flat[..., channel] = (colour[..., channel] * opacity + page) // top
    return flat


def unpremultiply(colour: Pixels, alpha: Pixels) -> Pixels:
    top = top_of(alpha)
    opacity = np.maximum(alpha[..., 0], 1).astype(np.uint32)
    straight = np.empty(colour.shape, colour.dtype)
    for channel in range(colour.shape[2]):
        scaled = (colour[..., channel] * np.uint32(top) + opacity // 2) // opacity
        straight[..., channel] = np.minimum(scaled, top)
    return straight

"""What alpha means for the colour beneath it."""

import numpy as np

from ..samples.geometry import Pixels
from .conversions import shown_white, top_of
from .losses import lose, note

STRAIGHTENED = "premultiplied alpha was converted to straight alpha"


def flatten(colour: Pixels, alpha: Pixels) -> Pixels:
    """The picture as it looks on a white page."""
    top = top_of(alpha)
    opacity = alpha[..., 0].astype(np.uint32)
    page = (top - opacity) * shown_white(colour) + top // 2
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


def straighten(pixels: Pixels) -> Pixels:
    """Of grey or RGB with premultiplied alpha."""
    lose(STRAIGHTENED)
    alpha = pixels[..., -1:]
    return np.concatenate([unpremultiply(pixels[..., :-1], alpha), alpha], axis=2)


def looks_like_alpha(channel: Pixels, white: int) -> bool:
    """For a last channel that its file does not explain. A measured band is seldom white."""
    if channel.max() < white:
        return False
    if not channel.all():
        note("the file does not say what its last channel is: it was taken for alpha")
    return True

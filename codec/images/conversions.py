"""Conversions of depth and colour."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..samples.geometry import Pixels
from .losses import lose

DIM_BITS = 12
"""16-bit samples that need no more bits than this are sensor counts, not a dark picture."""


def top_of(samples: NDArray[Any]) -> int:
    return (1 << 8 * samples.itemsize) - 1


def with_channels(samples: NDArray[Any]) -> NDArray[Any]:
    return samples[..., None] if samples.ndim == 2 else samples


def rescale(samples: NDArray[Any], white: int, new_white: int) -> Pixels:
    """Maps 0..white to 0..new_white, to the nearest, in the narrowest type that holds it."""
    levels = np.minimum(np.arange(top_of(samples) + 1, dtype=np.int64), white)
    table = (2 * levels * new_white + white) // (2 * white)
    return table.astype(np.uint8 if new_white < 256 else np.uint16)[samples]


def shown_white(colour: Pixels) -> int:
    """The sample value to show as white."""
    bits = max(int(colour.max()).bit_length(), 8)
    return (1 << bits) - 1 if bits <= DIM_BITS else top_of(colour)


def to_8_bits(pixels: Pixels, holder: str) -> Pixels:
    """`holder` names what cannot take more, for the note."""
    if pixels.itemsize == 1:
        return pixels
    colours = 1 if pixels.shape[2] < 3 else 3
    white = shown_white(pixels[..., :colours])
    lose(f"{holder} holds 8 bits a sample: 0..{white} was scaled to 0..255")
    reduced = rescale(pixels, white, 255)
    reduced[..., colours:] = rescale(pixels[..., colours:], top_of(pixels), 255)
    return reduced


def to_grey(rgb: Pixels) -> Pixels:
    """Luma with the weights of BT.601, as in JPEG."""
    luma = np.full(rgb.shape[:2], 500, np.uint32)
    for channel, weight in enumerate((299, 587, 114)):
        luma += rgb[..., channel] * np.uint32(weight)
    return (luma // 1000).astype(rgb.dtype)[..., None]


def profile_space(icc: bytes | None) -> bytes:
    """The colour space that an ICC profile describes: b"RGB ", b"GRAY", b"CMYK"..."""
    return (icc or b"")[16:20]


def cmyk_to_rgb(inks: Pixels, icc: bytes | None) -> Pixels:
    """sRGB. The profile describes the inks, so the caller must not keep it."""
    if icc and profile_space(icc) == b"CMYK":
        import imagecodecs

        with suppress(imagecodecs.CmsError):
            rgb = imagecodecs.cms_transform(
                np.ascontiguousarray(inks),
                icc,
                imagecodecs.cms_profile("srgb"),
                colorspace="cmyk",
                outcolorspace="rgb",
            )
            lose("CMYK was converted to sRGB through its ICC profile")
            return rgb
    lose("CMYK was converted to RGB; without a usable ICC profile the colours are approximate")
    top = top_of(inks)
    paper = top - inks[..., 3].astype(np.uint32)
    planes = [((top - inks[..., ink]) * paper + top // 2) // top for ink in range(3)]
    return np.stack(planes, axis=-1, dtype=inks.dtype, casting="unsafe")

"""Conversions of depth and colour."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..samples.geometry import Pixels
from .losses import lose

DIM_BITS = 12
"""16-bit samples that need no more bits than this are sensor counts, not a dark picture."""
_STRAY_SHARE, _OVERSHOOT = 0.002, 1.08
_SAMPLES_COUNTED = 1 << 22


def top_of(samples: NDArray[Any]) -> int:
    return (1 << 8 * samples.itemsize) - 1


def with_channels(samples: NDArray[Any]) -> NDArray[Any]:
    return samples[..., None] if samples.ndim == 2 else samples


def rescale(samples: NDArray[Any], white: int, new_white: int) -> Pixels:
    """Maps 0..white to 0..new_white, to the nearest, in the narrowest type that holds it."""
    levels = np.minimum(np.arange(top_of(samples) + 1, dtype=np.int64), white)
    table = (2 * levels * new_white + white) // (2 * white)
    return table.astype(np.uint8 if new_white < 256 else np.uint16)[samples]


def from_depth(samples: NDArray[Any], bits: int, *, stretch: bool) -> Pixels:
    """Up to 8 bits always fill 8. More fill 16 if `stretch`, and are else left as counts."""
    white = 255 if bits <= 8 else 65535
    if bits == 8 * samples.itemsize or (bits > 8 and not stretch):
        return samples
    return rescale(samples, (1 << bits) - 1, white)


def shown_white(colour: Pixels) -> int:
    """The sample value to show as white."""
    highest = int(colour.max())
    if highest >> DIM_BITS:
        # Hot pixels, and the overshoot of lossy coding, do not make counts a 16-bit picture.
        rows = colour[:: max(colour.size // _SAMPLES_COUNTED, 1)]
        bulk = int(np.quantile(rows, 1 - _STRAY_SHARE, method="lower") / _OVERSHOOT)
        is_widened = not (rows % 257).any()
        highest = highest if bulk < 256 or is_widened else bulk
    bits = max(highest.bit_length(), 8)
    return (1 << bits) - 1 if bits <= DIM_BITS else top_of(colour)


def reduce_depth(pixels: Pixels, bits: int, holder: str) -> Pixels:
    """`holder` names what cannot take more than `bits`, for the note."""
    if pixels.itemsize == 1:
        return pixels
    colours, top = 1 if pixels.shape[2] < 3 else 3, (1 << bits) - 1
    white = shown_white(pixels[..., :colours])
    reduced = rescale(pixels, white, top)
    reduced[..., colours:] = rescale(pixels[..., colours:], top_of(pixels), top)
    if bits == 8 or not np.array_equal(rescale(reduced, top, top_of(pixels)), pixels):
        above = np.count_nonzero(pixels[..., :colours] > white)
        clipped = f", and {above:,} higher samples were clipped" if above else ""
        lose(f"{holder} holds {bits} bits a sample: 0..{white} was scaled to 0..{top}{clipped}")
    return reduced


def to_8_bits(pixels: Pixels, holder: str) -> Pixels:
    return reduce_depth(pixels, 8, holder)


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

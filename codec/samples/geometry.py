"""The planes of integers that a model codes."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[Any]
"""C-contiguous native samples of shape (height, width, channels). Models get unsigned ones."""

Visible = NDArray[np.bool_] | None
"""Which pixels' values count, as (height, width); None when that is all of them."""

Window = tuple[slice, slice]
"""The rows and the columns of a rectangle."""

STRIP_PIXELS = 1 << 17
WIDE_BITS = 24
"""What samples of 32 bits may use. Only the exact model takes those."""

LUMA = np.array([0.299, 0.587, 0.114], np.float32)
"""The shares of red, green and blue in BT.601."""


class Geometry(NamedTuple):
    """The planes that one model codes: 1 (grey or alpha) or 3 (RGB), in 8, 16 or 32 bits."""

    height: int
    width: int
    channels: int
    bits: int

    @classmethod
    def of(cls, pixels: Pixels) -> "Geometry":
        height, width, channels = pixels.shape
        return cls(height, width, channels, 8 * pixels.itemsize)

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.height, self.width, self.channels

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(f"u{self.bits // 8}")

    @property
    def max_sample(self) -> int:
        return (1 << min(self.bits, WIDE_BITS)) - 1


def row_strips(pixels: Pixels, multiple: int = 1) -> Iterator[slice]:
    """Arithmetic that goes a strip at a time needs next to no memory."""
    height, width = pixels.shape[:2]
    rows = max(STRIP_PIXELS // width // multiple, 1) * multiple
    return (slice(top, top + rows) for top in range(0, height, rows))


def even_tiles(height: int, width: int, longest_side: int) -> list[Window]:
    """The fewest tiles of about one size that cover a picture, row by row."""

    def parts(length: int) -> list[slice]:
        count = -(-length // longest_side)
        return [slice(*ends) for ends in pairwise(length * k // count for k in range(count + 1))]

    return list(product(parts(height), parts(width)))


def visible_strips(pixels: Pixels, visible: Visible) -> Iterator[Pixels]:
    for rows in row_strips(pixels):
        yield pixels[rows] if visible is None else pixels[rows][visible[rows]]


def distinct_channels(pixels: Pixels, visible: Visible = None) -> Pixels:
    """One channel for a grey picture that is stored as RGB."""
    patterns = pixels.view(f"u{pixels.itemsize}")  # so that NaN equals NaN
    for strip in visible_strips(patterns, visible) if pixels.shape[2] > 1 else ():
        if (strip[..., 1:] != strip[..., :1]).any():
            return pixels
    return pixels[..., :1]


def colour_keys(pixels: Pixels) -> NDArray[np.int64]:
    """One number for each pixel, with 16 bits a channel and the first highest."""
    keys = pixels[..., 0].astype(np.int64)
    for channel in range(1, pixels.shape[-1]):
        keys <<= 16
        keys |= pixels[..., channel]
    return keys

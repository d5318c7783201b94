"""A small U-Net, written once for NumPy's arrays and for those of the trainer.

Images are (..., row, column, feature). The network works on squares of 2x2 pixels.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..transforms import Floats
from .layers import Layers, stored_layers

LEVELS = 3
COLOURS = 3
SOFT_LIMIT = 4
"""Contrast beyond this many sigmas is compressed: an edge is an edge, however strong."""


def fold(image: Any) -> Any:
    """Half the size, with the features of four pixels in one."""
    *outer, height, width, depth = image.shape
    squares = image.reshape(*outer, height // 2, 2, width // 2, 2 * depth).swapaxes(-2, -3)
    return squares.reshape(*outer, height // 2, width // 2, 4 * depth)


def unfold(image: Any) -> Any:
    *outer, height, width, depth = image.shape
    squares = image.reshape(*outer, height, width, 2, depth // 2).swapaxes(-2, -3)
    return squares.reshape(*outer, 2 * height, 2 * width, depth // 4)


def u_net(layers: Layers, features: Any) -> Any:
    """From the features of each square to a correction for each pixel's three colours."""

    def refined(name: str, image: Any) -> Any:
        return image + layers(f"{name}_out", layers(f"{name}_in", image).clip(min=0))

    def descend(level: int, image: Any) -> Any:
        image = refined(f"before{level}", image)
        if level == LEVELS - 1:
            return image
        coarse = descend(level + 1, layers(f"down{level}", fold(image)))
        return refined(f"after{level}", image + unfold(layers(f"up{level}", coarse)))

    return unfold(layers("last", descend(0, layers("first", features)))[..., : 4 * COLOURS])


def correction(network: str, features_of: Callable[..., Floats], *planes: Floats) -> Floats:
    """Runs a stored U-Net on `features_of(*planes)`. Planes are (colour, row, column), any size."""
    _, height, width = planes[0].shape
    padding = [(0, 0), (0, -height % 2**LEVELS), (0, -width % 2**LEVELS)]
    features = features_of(*(np.pad(each, padding, "symmetric") for each in planes))
    return u_net(stored_layers(network), features)[:height, :width].transpose(2, 0, 1)


def corners(planes: Floats) -> list[Floats]:
    """The four pixels of each square."""
    return [planes[:, row::2, column::2] for row in (0, 1) for column in (0, 1)]


def contrasts(planes: Floats) -> list[Floats]:
    """For each square: three differences within it, and two from ever wider surroundings."""
    a, b, c, d = corners(planes)
    mean = (a + b + c + d) / 4
    near = _blurred(mean, 1)
    far = _blurred(_blurred(near, 2), 4)
    bands = (a - b + c - d) / 2, (a + b - c - d) / 2, (a - b - c + d) / 2, 2 * (mean - near)
    return [softened(band) for band in (*bands, 2 * (near - far))]


def softened(values: Floats) -> Floats:
    return values / np.sqrt(1 + np.abs(values) / SOFT_LIMIT)


def as_image(features: list[Floats]) -> Floats:
    return np.concatenate(features, dtype=np.float32).transpose(1, 2, 0)


def _blurred(planes: Floats, gap: int) -> Floats:
    padded = np.pad(planes, [(0, 0), (gap, gap), (gap, gap)], "symmetric")
    for _ in range(2):
        padded = padded[:, gap:] + padded[:, :-gap]
        padded = padded[..., gap:] + padded[..., :-gap]
    return padded / 16

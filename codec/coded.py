"""What every model exchanges with the layer above it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[Any]
"""C-contiguous native uint8 or uint16 samples of shape (height, width, channels)."""

Progress = Callable[[float], None]
"""Told the finished fraction of a job, from 0 to 1."""


def no_progress(fraction: float) -> None:
    """The `Progress` that tells nobody."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """For a step that takes the job from the fraction `start` to `end`."""
    return lambda fraction: progress(start + fraction * (end - start))


class Geometry(NamedTuple):
    """The planes that one model codes: 1 (grey or alpha) or 3 (RGB), of 8 or 16 bits."""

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
    def dtype(self) -> type[np.uint8] | type[np.uint16]:
        return np.uint8 if self.bits == 8 else np.uint16

    @property
    def max_sample(self) -> int:
        return (1 << self.bits) - 1


class Coded(NamedTuple):
    """A model's payload, and the pixels that its decoder gives for it."""

    payload: bytes
    decoded: Pixels

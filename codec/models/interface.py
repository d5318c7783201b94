"""What every model offers, and what it exchanges with the layer above."""

from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..machine.progress import Progress, no_progress
from ..machine.workers import Workers
from ..samples.fidelity import psnr
from ..samples.geometry import Geometry, Pixels, Visible
from .targets import Target

Holes = NDArray[np.bool_] | None
"""Pixels without a value, as (height, width). The decoder knows them, so they need cost nothing."""

DEFAULT_EFFORT = 5


class Raster(NamedTuple):
    """What a model codes. Pixels that are not `visible`, the holes among them, are filled in."""

    pixels: Pixels
    visible: Visible = None
    holes: Holes = None
    planes: int = 1
    """The rows are this many planes of a stack, one below the other."""
    peak: float = 255
    """What a PSNR refers to."""
    linear_light: bool = False
    """The samples are proportional to light, and are shown through a tone curve."""
    is_picture: bool = False
    """It may be drawn and repeat itself, which a measurement seldom does."""

    def psnr(self, coded: "Coded") -> float:
        return psnr(self.pixels, coded.decoded, self.peak, self.visible)


class Job(NamedTuple):
    target: Target
    effort: int = DEFAULT_EFFORT
    tune: str | None = None
    """Errors are weighed as by the eye with "visual", and otherwise all alike."""
    method: str | None = None
    """The model's name, if the user has given one."""


class Coded(NamedTuple):
    """A chunk, and the pixels that its decoder gives for it."""

    chunk: str
    payload: bytes
    decoded: Pixels


class Stored(NamedTuple):
    """A chunk, and all else that its decoder is told."""

    chunk: str
    payload: bytes
    geometry: Geometry
    holes: Holes = None
    planes: int = 1


class Masks(NamedTuple):
    points: list[NDArray[np.bool_]]
    """For each scale, finest first, as (height, width, channels)."""
    cuts: NDArray[np.bool_] | None = None
    """As (height, width, 2): whether the link to the right, and the one below, is cut."""

    @classmethod
    def of(cls, scales: list[NDArray[np.uint8]], channels: int) -> "Masks":
        """From libpdec's, which have a bit for each channel."""
        bits = 1 << np.arange(channels, dtype=np.uint8)
        return cls([sites[..., None] & bits != 0 for sites in scales])


@dataclass(frozen=True)
class Model:
    """libpdec decodes it. Its modules here are imported on first use."""

    name: str
    chunks: tuple[str, ...]
    decoder_module: str
    encoder_module: str
    stepped: bool = False
    """Codes to a quality, a size or a PSNR, and is asked for by its name."""
    has_tunings: bool = False
    takes_a_bound: bool = False
    """Named beside one, it is used with corrections."""

    def encode(
        self, raster: Raster, job: Job, workers: Workers, progress: Progress = no_progress
    ) -> Coded:
        return _load(self.encoder_module).encode(raster, job, workers, progress)

    def describe(self, stored: Stored, workers: Workers) -> dict[str, Any]:
        """Its own parameters, the number of "points", and the bytes of the payload's "parts"."""
        return _load(self.decoder_module).describe(stored, workers)

    def masks(self, stored: Stored, workers: Workers) -> Masks | None:
        """None if it stores every pixel."""
        return _load(self.decoder_module).masks(stored, workers)


@cache
def _load(module: str) -> Any:
    return import_module(f".{module}", __package__)

"""From samples to tones, and the planes that those are mixed from."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ....samples.geometry import Pixels
from ..tones import LIGHT_OF_CONES, TOP_TONE, Space, light_of_srgb, srgb_of_light
from .filters import cube_root

OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]).T / np.sqrt([3, 2, 6])
SAMPLED_PIXELS = 30_000
DARK_ROOT, ROOT_RANGE = 0.15595, 0.84531
"""A cone's light is (DARK_ROOT + ROOT_RANGE x tone)^3 - DARK_ROOT^3, to five places."""


def tones_of(pixels: Pixels, space: Space, white: int) -> Pixels:
    """What the decoder turns into `pixels`."""
    if not space.is_curved:
        return pixels
    shares = _shares(space, white).take(pixels, mode="clip")
    if space.cones:
        mixing = np.linalg.inv(LIGHT_OF_CONES).T.astype(np.float32, order="C")
        shares = shares @ mixing  # row by row: one large product would wake the threads of BLAS
        shares += DARK_ROOT**3
        shares = cube_root(shares)
        shares -= DARK_ROOT
        shares /= ROOT_RANGE
    shares *= TOP_TONE
    shares += 0.5
    return shares.clip(0, TOP_TONE, out=shares).astype(np.uint16)


@lru_cache(maxsize=4)
def _shares(space: Space, white: int) -> NDArray[np.float32]:
    """For each sample: its light if the space has cones, and otherwise its tone, from 0 to 1."""
    shares = np.arange(white + 1) / white
    if space.cones != space.linear:
        shares = (light_of_srgb if space.cones else srgb_of_light)(shares)
    return shares.astype(np.float32)


def principal_colours(pixels: Pixels) -> tuple[int, ...]:
    """The header's matrix: the principal axes of the colour differences across short distances."""
    height, width, channels = pixels.shape
    if channels == 1:
        return (128,)
    spacing = max(1, round((height * width / SAMPLED_PIXELS) ** 0.5))
    differences = np.concatenate(
        [
            (image[2::spacing, ::spacing].astype(np.int64) - image[:-2:spacing, ::spacing]).reshape(
                -1, 3
            )
            for image in (pixels, pixels.swapaxes(0, 1))
        ]
    )
    moments = (differences.T @ differences).astype(np.float64)
    # A slight lean to the usual opponent axes settles grey and flat pictures.
    moments += OPPONENT * [3, 2, 1] @ OPPONENT.T * (1e-6 * moments.trace() + 1)
    axes = np.linalg.eigh(moments).eigenvectors[:, ::-1]
    axes = axes * np.where((axes * OPPONENT).sum(axis=0) < 0, -1, 1)
    return tuple(np.rint(128 * axes).clip(-127, 127).astype(int).ravel().tolist())

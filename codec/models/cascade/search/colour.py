"""Chooses the planes that an image's channels are mixed from."""

import numpy as np

from ....samples.geometry import Pixels

OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]).T / np.sqrt([3, 2, 6])
SAMPLED_PIXELS = 30_000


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

"""A rough idea, from a histogram of the image's detail, of the size and error at each step."""

import numpy as np
from numpy.typing import NDArray

from ....samples.geometry import Pixels
from .colour import principal_colours

SAMPLED_ROWS = 128
PATCH = 32
BINS_PER_OCTAVE = 4

# Fitted to the encoder's results on the training images.
NOTICED_STEPS = 0.7
BYTES_PER_BIT = 0.34
ERROR_STEPS = 0.35


class HistogramForecast:
    def __init__(self, pixels: Pixels) -> None:
        height, width, channels = pixels.shape
        colours = np.reshape(principal_colours(pixels), (channels, channels))
        rows, columns = _sample(height), _sample(width)
        planes = pixels[rows[:, None], columns] @ (colours.astype(np.float32) / 128)
        details = [np.zeros(1, np.float32)]
        for _ in range(PATCH.bit_length() - 1):
            for _ in range(2):
                planes = planes.swapaxes(0, 1)
                if len(planes) > 1:
                    first, second = planes[:-1:2], planes[1::2]
                    details.append(np.abs(first - second).ravel() * 0.5**0.5)
                    planes = (first + second) * 0.5**0.5
        octaves = np.log2(np.concatenate(details) + 1 / 16) + 4
        counts = np.bincount(np.rint(BINS_PER_OCTAVE * octaves).astype(np.intp))
        self._sizes = np.exp2(np.arange(len(counts)) / BINS_PER_OCTAVE - 4)
        self._shares = counts / counts.sum()
        self._samples = pixels.size

    def payload_bytes(self, steps: NDArray[np.float64]) -> NDArray[np.float64]:
        bits = np.log2(1 + (self._sizes / (NOTICED_STEPS * steps[:, None])) ** 2) / 2
        return BYTES_PER_BIT * self._samples * (bits * self._shares).sum(axis=1)

    def mean_squared_error(self, steps: NDArray[np.float64]) -> NDArray[np.float64]:
        errors = 1 / (self._sizes**-2.0 + (ERROR_STEPS * steps[:, None]) ** -2.0)
        return (errors * self._shares).sum(axis=1)


def _sample(length: int) -> NDArray[np.intp]:
    """Evenly spread runs of PATCH neighbours."""
    if length <= 2 * SAMPLED_ROWS:
        return np.arange(length)
    starts = np.linspace(0, length - PATCH, 2 * SAMPLED_ROWS // PATCH).astype(np.intp)
    return (starts[:, None] + np.arange(PATCH)).ravel()

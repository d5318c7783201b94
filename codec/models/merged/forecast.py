"""The shape of the curves of size and error, for a plain quantiser of the pixels."""

import math

import numpy as np

from ...samples.geometry import Pixels
from ..rate_control import Floats

SAMPLED_ROWS, SAMPLED_DIFFERENCES = 64, 2048


class RoundingForecast:
    def __init__(self, pixels: Pixels) -> None:
        rows = pixels[:: math.ceil(len(pixels) / SAMPLED_ROWS)].astype(np.float32)
        sizes = np.abs(np.diff(rows, axis=1, prepend=0)).max(axis=2).ravel()
        self._sizes = np.sort(sizes)[:: -math.ceil(len(sizes) / SAMPLED_DIFFERENCES)]
        self._pixels = pixels[..., 0].size

    def payload_bytes(self, steps: Floats) -> Floats:
        return self._pixels * np.log2(1 + self._sizes / steps[:, None]).mean(axis=1) / 8

    def mean_squared_error(self, steps: Floats) -> Floats:
        return steps**2 / 12

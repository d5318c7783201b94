"""The tables as real numbers that training can move, and their rounding to the stored words."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from pdec.models.cascade.tables import (
    BLOCK_CONTEXTS,
    CLASS_SHAPES,
    CLASSES,
    CONTEXTS,
    LOGISTIC_SIZE,
    Tables,
)

from .soap import Soap

WEIGHT_UNIT, BIAS_UNIT = 1024, 256
LARGEST_WEIGHT = 6
DECAY = 0.02
PACES = (1, 0.9, 0.6, 0.3)
"""Coarse scales have few sites in a crop, so their slopes are noisier."""

SPARSE_MASK_LOGITS = (-2, 0, -1.5, -1.5, -1, -1, -1, -1)


class Layer:
    """A row of weights for each input, then the biases."""

    def __init__(self, numbers: NDArray[np.float64], pace: float) -> None:
        self.numbers, self.pace = numbers, pace
        self.soap = Soap(*numbers.shape)

    def learn(self, slopes: NDArray[np.float32], rate: float) -> None:
        direction = self.soap.direction(slopes.reshape(self.numbers.shape).astype(np.float64))
        self.numbers -= rate * (self.pace * direction + DECAY * self.numbers)
        self.numbers.clip(-LARGEST_WEIGHT, LARGEST_WEIGHT, out=self.numbers)

    def words(self) -> NDArray[np.int16]:
        scaled = np.append(WEIGHT_UNIT * self.numbers[:-1], BIAS_UNIT * self.numbers[-1])
        return np.rint(scaled).astype(np.int16)


class Parameters:
    def __init__(self, random: np.random.Generator, diffusion: bool) -> None:
        """Starts with no diffusion at all, and with contexts that expect a sparse mask."""
        self.layers = []
        for shapes, pace in zip(CLASS_SHAPES, PACES, strict=True):
            for shape in shapes:
                first, second, last = (
                    random.normal(0, inputs**-0.5, (inputs + 1, outputs))
                    for inputs, outputs in pairwise(shape.widths)
                )
                first[-1], second[-1], last[:] = 0, 0.2, 0
                if shape in CONTEXTS:
                    last[-1] = SPARSE_MASK_LOGITS
                learns = diffusion or shape in CONTEXTS
                self.layers += [Layer(numbers, pace * learns) for numbers in (first, second, last)]
        self.block_counts = np.zeros((CLASSES, 3, BLOCK_CONTEXTS, 2))

    def learn(self, slopes: NDArray[np.float32], rate: float) -> None:
        start = 0
        for layer in self.layers:
            layer.learn(slopes[start : start + layer.numbers.size], rate)
            start += layer.numbers.size

    def words(self) -> NDArray[np.int16]:
        counts = self.block_counts + 0.4
        odds = counts[..., 1] / counts.sum(axis=-1)
        logits = (np.arange(LOGISTIC_SIZE) - (LOGISTIC_SIZE - 1) / 2) / 32
        probabilities = np.append(odds, 1 / (1 + np.exp(-logits)))
        stored = np.rint(65536 * probabilities).clip(1, 65535).astype(np.uint16).view(np.int16)
        return np.concatenate([*(layer.words() for layer in self.layers), stored])

    def tables(self) -> Tables:
        return Tables(self.words())

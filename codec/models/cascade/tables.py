"""The trained tables: diffusion and context networks, and the odds that a block is occupied."""

from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import FormatError

Numbers = NDArray[np.int16]

CURRENT_SET = 1
FILES = {1: Path(__file__).with_name("tables_1.bin")}


class Shape(NamedTuple):
    widths: tuple[int, int, int, int]
    folded: int
    """How many units of the first layer take the absolute value, not the positive part."""

    @property
    def size(self) -> int:
        return sum((inputs + 1) * outputs for inputs, outputs in pairwise(self.widths))


# For scales 0, 1, 2 and all coarser ones: the fewer the sites, the more work each can have.
CONTEXTS = [
    Shape((40, 16, 8, 8), 8),
    Shape((40, 16, 16, 8), 8),
    Shape((40, 24, 16, 8), 8),
    Shape((40, 32, 16, 8), 16),
]
DIFFUSION = [
    [Shape((32, 16, 8, 24), 16)],
    [Shape((32, 16, 16, 24), 16)] * 2,
    [Shape((32, 24, 24, 24), 24)] * 3,
    [Shape((32, 32, 32, 24), 24)] * 3,
]

CLASSES = len(DIFFUSION)
CLASS_SHAPES = [
    [context, context, *steps] for context, steps in zip(CONTEXTS, DIFFUSION, strict=True)
]
SHAPES = [shape for shapes in CLASS_SHAPES for shape in shapes]
BLOCK_CONTEXTS = 32
LOGISTIC_SIZE = 768


class Network:
    def __init__(self, shape: Shape, parameters: Numbers) -> None:
        self.shape = shape
        self.parameters = parameters
        # Made at once: kernels point into these, and threads that raced to make them lazily would
        # free one another's.
        layers = self.layers()
        self.packed = np.concatenate([_pack(layer[:-1], layer[-1]) for layer in layers])
        self.transposed = np.concatenate([_pack(each[:-1].T, 0 * each[:-1, 0]) for each in layers])
        """The layers that carry slopes from the outputs back to the inputs."""

    def layers(self) -> list[Numbers]:
        """For each layer a row of weights for each input, then a row of biases."""
        layers, start = [], 0
        for inputs, outputs in pairwise(self.shape.widths):
            stop = start + (inputs + 1) * outputs
            layers.append(self.parameters[start:stop].reshape(inputs + 1, outputs))
            start = stop
        return layers


def _pack(weights: Numbers, biases: Numbers) -> Numbers:
    paired = weights.reshape(-1, 2, len(biases)).transpose(0, 2, 1)
    return np.concatenate([paired.ravel(), biases])


class ScaleTables(NamedTuple):
    contexts: tuple[Network, Network, Network]
    diffusion: list[Network]
    block_odds: NDArray[np.uint16]
    logistic: NDArray[np.uint16]
    diffuses_everywhere: bool


class Tables:
    """A set of tables over its 16-bit words, in the order of the format's specification."""

    def __init__(self, words: Numbers) -> None:
        *parameters, odds, logistic = np.split(
            words, np.cumsum([*(shape.size for shape in SHAPES), CLASSES * 3 * BLOCK_CONTEXTS])
        )
        self.networks = [Network(*pair) for pair in zip(SHAPES, parameters, strict=True)]
        remaining = iter(self.networks)
        self._classes: list[ScaleTables] = []
        for steps, block_odds in zip(
            DIFFUSION, odds.view(np.uint16).reshape(CLASSES, 3, -1), strict=True
        ):
            luma, chroma = next(remaining), next(remaining)
            diffusion = [next(remaining) for _ in steps]
            self._classes.append(
                ScaleTables(
                    (luma, chroma, chroma),
                    diffusion,
                    block_odds,
                    logistic.view(np.uint16),
                    bool(self._classes),
                )
            )

    def of_scale(self, scale: int) -> ScaleTables:
        return self._classes[min(scale, CLASSES - 1)]


def read_tables(path: Path) -> Tables:
    return Tables(np.fromfile(path, "<i2").astype(np.int16))


@cache
def load_tables(number: int) -> Tables:
    if number not in FILES:
        raise FormatError(f"the file uses trained table set {number}, which needs a newer pdec")
    return read_tables(FILES[number])

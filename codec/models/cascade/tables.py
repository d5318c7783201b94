"""The trained tables: diffusion and context networks, and the odds that a block is occupied.

A set is two files in sets/: its design as JSON, and the numbers that fill it.
"""

import json
from dataclasses import dataclass
from functools import cache
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import FormatError
from .stencils import Stencil

Numbers = NDArray[np.int16]

FOLDER = Path(__file__).with_name("sets")
SETS = (1, 2, 3, 4)
BLOCK_CONTEXTS = 32
LOGISTIC_SIZE = 768


class Shape(NamedTuple):
    stencil: Stencil
    widths: tuple[int, ...]
    """Of the input, and of each layer's output."""
    folded: int
    """How many units of the first layer take the absolute value, not the positive part."""

    @property
    def size(self) -> int:
        return sum((inputs + 1) * outputs for inputs, outputs in pairwise(self.widths))


class Design:
    """For each class of scales: the contexts of plane 0 and of the others, then the steps."""

    def __init__(self, entries: dict[str, Any]) -> None:
        stencils = {name: Stencil.parse(entry) for name, entry in entries["stencils"].items()}

        def shape(line: str) -> Shape:
            name, *numbers = line.split()
            *widths, folded = map(int, numbers)
            return Shape(stencils[name], (stencils[name].taps.shape[1], *widths), folded)

        self.classes = [list(map(shape, lines)) for lines in entries["classes"]]
        self.shadows: list[int] = entries["shadows"]
        self.shapes = [each for shapes in self.classes for each in shapes]


@dataclass(frozen=True, eq=False)
class Network:
    shape: Shape
    parameters: Numbers

    def layers(self) -> list[Numbers]:
        """For each layer a row of weights for each input, then a row of biases."""
        layers, start = [], 0
        for inputs, outputs in pairwise(self.shape.widths):
            stop = start + (inputs + 1) * outputs
            layers.append(self.parameters[start:stop].reshape(inputs + 1, outputs))
            start = stop
        return layers


class ScaleTables(NamedTuple):
    luma: Network
    chroma: Network
    diffusion: list[Network]
    block_odds: NDArray[np.uint16]
    logistic: NDArray[np.uint16]
    bends: NDArray[np.uint16]
    """What the softplus function adds to the positive part."""
    shadow: int
    """A block without points diffuses if its shadow has so many."""

    def context(self, plane: int) -> tuple[Network, NDArray[np.int32]]:
        """The plane's network, and the taps that feed it."""
        network = self.chroma if plane else self.luma
        return network, network.shape.stencil.taps[max(plane - 1, 0)]


class Tables:
    """A set of tables over its 16-bit words, in the order of the format's specification."""

    def __init__(self, design: Design, words: Numbers) -> None:
        self.design, classes = design, len(design.classes)
        sizes = [shape.size for shape in design.shapes]
        *parameters, rest = np.split(words, np.cumsum(sizes))
        ends = np.cumsum([classes * 3 * BLOCK_CONTEXTS, LOGISTIC_SIZE])
        odds, logistic, bends = np.split(rest.view(np.uint16), ends)
        self.networks = [Network(*pair) for pair in zip(design.shapes, parameters, strict=True)]
        remaining = iter(self.networks)
        self.classes: list[ScaleTables] = []
        for shapes, block_odds, shadow in zip(
            design.classes, odds.reshape(classes, 3, -1), design.shadows, strict=True
        ):
            luma, chroma, *steps = islice(remaining, len(shapes))
            self.classes.append(
                ScaleTables(luma, chroma, steps, block_odds, logistic, bends, shadow)
            )

    def of_scale(self, scale: int) -> ScaleTables:
        return self.classes[min(scale, len(self.classes) - 1)]


def read_design(path: Path) -> Design:
    return Design(json.loads(path.read_bytes()))


def read_tables(path: Path) -> Tables:
    """`path` is that of the numbers; the design lies beside it."""
    return Tables(read_design(path.with_suffix(".json")), np.fromfile(path, "<i2").astype(np.int16))


@cache
def load_tables(number: int) -> Tables:
    if number not in SETS:
        raise FormatError(f"the file uses trained table set {number}, which needs a newer pdec")
    return read_tables(FOLDER / f"{number}.bin")

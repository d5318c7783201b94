"""A set of tables as training sees it, and its two files ("Trained tables" in format_spec.md)."""

import json
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pdec.models.cascade.search.tables_kernel import Tables, make_tables

Words = NDArray[np.int16]

RELEASED = Path(__file__).resolve().parents[1] / "libpdec/src/cascade/sets"
BLOCK_CONTEXTS = 32
LOGISTIC_SIZE = 768
COUNT_BYTES = 3
BYTES_A_LINE = 4096


class NetworkShape(NamedTuple):
    taps: list[tuple[str, ...]]
    """For each input, what it is in each plane that shares the network."""
    has_fluxes: bool
    widths: tuple[int, ...]
    """Of the input, and of each layer's output."""
    folded: int
    """How many units of the first layer take the absolute value, not the positive part."""
    place: slice
    """Among the set's words."""

    def layers(self, words: Words) -> list[Words]:
        """For each layer a row of weights for each input, then a row of biases."""
        shapes = [(inputs + 1, outputs) for inputs, outputs in pairwise(self.widths)]
        parts = np.split(words[self.place], np.cumsum(np.prod(shapes, axis=1))[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]


class Design:
    def __init__(self, path: Path) -> None:
        self.lines: list[str] = _read_list(path.with_suffix(".design"))
        self.classes: list[list[NetworkShape]] = []
        """For each class of scales: the contexts of plane 0 and of the others, then the steps."""
        self.network_words = 0
        stencils: dict[str, dict[str, list[list[str]]]] = {}
        for keyword, *fields in map(str.split, self.lines):
            if keyword == "stencil":
                stencil = stencils[fields[0]] = {"inputs": [], "fluxes": []}
            elif keyword == "class":
                self.classes.append([])
            elif keyword == "network":
                self._add_network(*map(int, fields[1:]), **stencils[fields[0]])
            else:
                stencil[keyword].append(fields)

    def _add_network(self, *numbers: int, inputs: list[list[str]], fluxes: list[list[str]]) -> None:
        taps, start = list(zip(*inputs, strict=True)), self.network_words
        widths, folded = (len(taps), *numbers[:-1]), numbers[-1]
        self.network_words += sum((rows + 1) * columns for rows, columns in pairwise(widths))
        place = slice(start, self.network_words)
        self.classes[-1].append(NetworkShape(taps, bool(fluxes), widths, folded, place))

    def block_odds(self, words: Words) -> NDArray[np.uint16]:
        """By class, plane and context."""
        odds = words[self.network_words :][: len(self.classes) * 3 * BLOCK_CONTEXTS]
        return odds.view(np.uint16).reshape(-1, 3, BLOCK_CONTEXTS)


def read_tables(path: Path) -> Tables:
    """`path` is that of the words; the design lies beside it."""
    return make_tables(Design(path).lines, read_words(path))


def read_words(path: Path) -> Words:
    packed = np.array(_read_list(path), np.uint8)
    count = int.from_bytes(packed[:COUNT_BYTES].tobytes(), "little")
    flags, rest = np.split(packed[COUNT_BYTES:], [-(-count // 8)])
    low, high = rest.reshape(2, -1).astype(np.int32)
    folded = np.zeros(count, np.int32)
    folded[np.unpackbits(flags, count=count, bitorder="little") > 0] = low + 256 * high
    return (folded >> 1 ^ -(folded & 1)).astype(np.int16)


def write_words(path: Path, words: Words) -> None:
    kept = words[words != 0].astype(np.int32)
    folded = kept << 1 ^ kept >> 15
    count, flags = len(words).to_bytes(COUNT_BYTES, "little"), words != 0
    packed = [*count, *np.packbits(flags, bitorder="little"), *(folded & 255), *(folded >> 8)]
    lines = (packed[start : start + BYTES_A_LINE] for start in range(0, len(packed), BYTES_A_LINE))
    path.write_text(",\n".join(",".join(map(str, line)) for line in lines) + "\n", newline="\n")


def _read_list(path: Path) -> list:
    return json.loads(f"[{path.read_text(encoding='ascii')}]")

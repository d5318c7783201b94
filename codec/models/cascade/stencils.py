"""What a network reads around a site, and which fluxes it drives, as a table set writes them."""

import re
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

KINDS = "DSMAPCF"
"""In the order of `Kind` in inputs.pxd."""


@dataclass(frozen=True, eq=False)
class Stencil:
    taps: NDArray[np.int32]
    """For each plane that shares the network, rows of (kind, plane, rows down, columns right)."""
    fluxes: NDArray[np.int32]
    """Rows of (plane that changes, tap that drives it, output that is the conductance)."""
    own_fluxes: NDArray[np.int32]
    """Those from plane 0 to itself."""
    mark_taps: int
    """So many of the first taps read this scale's marks."""

    @classmethod
    def parse(cls, entry: dict[str, Any]) -> Self:
        taps = [
            [(KINDS.index(tap[0]), *_numbers(tap)) for tap in inputs.split()]
            for inputs in entry["inputs"]
        ]
        table = np.array(taps, np.int32)
        fluxes = np.array(_numbers(entry.get("fluxes", "")), np.int32).reshape(-1, 3)
        own_fluxes = fluxes[(fluxes[:, 0] == 0) & (table[0, fluxes[:, 1], 1] == 0)]
        marks = takewhile(lambda tap: KINDS[tap[0]] in "SMA", taps[0])
        return cls(table, fluxes, own_fluxes, len(list(marks)))


def _numbers(text: str) -> list[int]:
    return list(map(int, re.findall(r"-?\d+", text)))

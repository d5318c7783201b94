"""What a network reads around a site, and which fluxes it drives, as a table set writes them."""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

KINDS = "DSMAPC"
"""In the order of `Kind` in inputs.pxd."""


@dataclass(frozen=True, eq=False)
class Stencil:
    taps: NDArray[np.int32]
    """For each plane that shares the network, rows of (kind, plane, rows down, columns right)."""
    fluxes: NDArray[np.int32]
    """Rows of (plane that changes, tap that drives it, output that is the conductance)."""

    @classmethod
    def parse(cls, entry: dict[str, Any]) -> Self:
        taps = [
            [(KINDS.index(tap[0]), *_numbers(tap)) for tap in inputs.split()]
            for inputs in entry["inputs"]
        ]
        fluxes = _numbers(entry.get("fluxes", ""))
        return cls(np.array(taps, np.int32), np.array(fluxes, np.int32).reshape(-1, 3))


def _numbers(text: str) -> list[int]:
    return list(map(int, re.findall(r"-?\d+", text)))

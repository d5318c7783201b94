"""A step that varies across the picture: each cell has one of a few factors on it."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .grid import PAD, Grid

CELL_BITS = 4
CELL = 1 << CELL_BITS
MAPPED_SCALES = 4
FACTORS = np.array([128, 181, 256, 362, 512, 724], np.int16)
"""For each rung, in 1/256."""
INVERSES = np.array([32767, 23170, 16384, 11585, 8192, 5793], np.int16)
"""In 1/16384."""
OVERRUN = 16

Rungs = NDArray[np.uint8]
"""For each cell of CELL x CELL pixels."""


def cells(height: int, width: int) -> tuple[int, int]:
    return -(-height // CELL), -(-width // CELL)


class LocalSteps(NamedTuple):
    """One scale's factors: a row, laid out as the grid's are, for each row of cells."""

    factors: NDArray[np.int16]
    inverses: NDArray[np.int16]
    row_shift: int

    @classmethod
    def of(cls, rungs: Rungs | None, scale: int, grid: Grid) -> Self | None:
        if rungs is None or scale >= MAPPED_SCALES:
            return None
        shift = CELL_BITS - scale
        columns = np.arange(-PAD, grid.width + PAD + OVERRUN).clip(0, grid.width - 1) >> shift
        spread = rungs.take(columns, axis=1)
        return cls(FACTORS[spread], INVERSES[spread], shift)

"""A step that varies across the picture: each cell has one of a few factors on it, its rung."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..header import BLOCK, Rungs
from .grid import SiteGrid
from .scale_kernel import spread_steps

CELL_BITS = 4
MAPPED_SCALES = 4
RUNGS, PLAIN_RUNG = 6, 2


class LocalSteps(NamedTuple):
    """One scale's part of the map, as `local_steps` in libpdec's step_map.h."""

    factors: NDArray[np.int16]
    inverses: NDArray[np.int16]
    row_shift: int

    @classmethod
    def of(cls, rungs: Rungs | None, scale: int, grid: SiteGrid) -> Self | None:
        if rungs is None or scale >= MAPPED_SCALES:
            return None
        factors, inverses = np.empty((2, len(rungs), grid.width + BLOCK), np.int16)
        steps = cls(factors, inverses, CELL_BITS - scale)
        spread_steps(np.ascontiguousarray(rungs), steps)
        return steps

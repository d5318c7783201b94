"""A multigrid preconditioner for shift - Lap with u = 0 on a mask.

No coarse cell is held at 0. It drains through a sink instead, as strong as the mask pixels inside
it look from that far away. So all grids share one stencil and need one coefficient a cell, and
convergence hardly depends on the mask's density.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..native.kernels import load_kernel
from .equation import Mask

Grid = NDArray[np.float32]
"""A plane inside a frame one cell wide."""

SPREADING = 0.11  # ln 2 / 2 pi: the resistance around a point between one radius and twice that
SMOOTHING_SUFFICES = 0.7  # from this shift on, errors are too local for a coarser grid to help


class Level(NamedTuple):
    z: Grid
    r: Grid
    gain: Grid
    scale: float  # what the next grid's equation is multiplied by


class Multigrid:
    """`cycle` turns the residual in `finest.r` into an estimate of the error in `finest.z`."""

    def __init__(self, mask: Mask, shift: float) -> None:
        self._kernel = load_kernel(__package__, "multigrid_kernel")
        self.finest = _level(mask.shape, shift, held=mask)
        self._levels = [self.finest]
        sinks = None
        while shift < SMOOTHING_SUFFICES and self._levels[-1].z.shape != (3, 3):
            if sinks is None:
                sinks = _sum_blocks(mask.view(np.uint8)) * np.float32(1 / SPREADING)
            else:
                sinks = _sum_blocks(sinks / (1 + SPREADING * sinks))
            sinks *= self._levels[-1].scale
            shift *= 4
            self._levels.append(_level(sinks.shape, sinks + shift))

    def cycle(self) -> tuple[float, float]:
        """One V-cycle. Returns z . r and max |z|."""
        pairs = list(zip(self._levels, [*self._levels[1:], None], strict=True))
        for level, coarse in pairs:
            self._kernel.descend(level.z, level.r, level.gain, coarse and coarse.r, level.scale)
        for level, coarse in reversed(pairs):
            measures = self._kernel.ascend(level.z, level.r, level.gain, coarse and coarse.z)
        return measures


def _level(shape: tuple[int, ...], reaction: float | Grid, held: Mask | None = None) -> Level:
    z, r, gain = (np.zeros((shape[0] + 2, shape[1] + 2), np.float32) for _ in range(3))
    diagonal = gain[1:-1, 1:-1]
    diagonal[:] = 4
    for border in (diagonal[0], diagonal[-1], diagonal[:, 0], diagonal[:, -1]):
        border -= 1
    diagonal += reaction
    if held is None:
        np.reciprocal(diagonal, out=diagonal)
    else:
        diagonal += held  # or a 1 x 1 image would give 0 / 0
        np.divide(~held, diagonal, out=diagonal)
    # Halving rounds an odd side up, which makes a narrow strip conduct too well.
    narrow = min(shape)
    return Level(z, r, gain, scale=(narrow + narrow % 2) / narrow)


def _sum_blocks(cells: NDArray[Any]) -> NDArray[Any]:
    rows = cells[::2].copy()
    rows[: cells.shape[0] // 2] += cells[1::2]
    blocks = rows[:, ::2].copy()
    blocks[:, : cells.shape[1] // 2] += rows[:, 1::2]
    return blocks

"""One scale as the search holds it."""

import numpy as np
from numpy.typing import NDArray

from ..header import Header
from .filters import Floats, enlarge, halve
from .grid import PAD, UNIT, Planes, SiteGrid
from .step_map import LocalSteps
from .tables_kernel import Tables

TILE_SITES = 64

OVERLAP = 0.78
"""How much of the next coarser scale's weights a point has to reckon with."""
STEADY_SHARE = 0.28
"""And the least share of the weights of all scales together."""

SPECK_SURCHARGE, SPECK_SCALES = 1.15, 2
"""For the eye, unexpected points cost more: the few peaks of grain that pay show as specks."""


class Level:
    """One scale's values, what the decoder makes of them, and the cost's gradients along both."""

    def __init__(
        self,
        grid: SiteGrid,
        scale: int,
        header: Header,
        tables: Tables,
        finer: "Level | None",
    ) -> None:
        self.grid, self.scale, self.tables = grid, scale, tables
        self.refinement = header.refinement(scale)
        self.gains = self.refinement.gains()
        channels = len(self.gains)
        self.curvatures: NDArray[np.float64] = np.ones(channels)
        """For each plane, the squared error that a point of 1 makes on the finest level."""
        if finer:
            sites = min(finer.grid.height, 2) * min(finer.grid.width, 2)
            self.curvatures = finer.curvatures * np.square(finer.gains) * sites
        self.depth: int = finer.depth + 1 if finer else 0

        self.local = local = LocalSteps.of(header.rungs, scale, grid)
        factors = np.full((1, grid.stride), UNIT)
        if local:
            factors = np.hstack([local.factors[:, :1].repeat(PAD, axis=1), local.factors])
        self.own_steps = (factors / UNIT).astype(np.float32)
        self.row_shift = local.row_shift if local else 31
        """Row y takes row `y >> row_shift` of `own_steps`."""

        shape = channels, grid.size
        self.values, self.gradients, self.change = np.zeros((3, *shape), np.float32)
        self.prediction, placed = np.zeros((2, *shape), np.int32)
        counts = tables.own_flux_counts(scale)
        self.steps = range(len(counts))
        self.states = [(placed, self.prediction)[step % 2] for step in range(1 + len(counts))]
        """Before and after each step of diffusion, the first of which overwrites the prediction."""
        self.busy = np.zeros(grid.blocks(), np.uint8)
        tiles = 2 * self.busy.shape[0], self.busy.shape[1]
        self.conductances = [np.empty((*tiles, count, TILE_SITES), np.int16) for count in counts]
        """For each step of diffusion and tile, those of the fluxes from plane 0 to itself."""
        self.marks, self.state_gradients = np.zeros((2, *shape), np.int16)
        self.mark_gradients, self.magnitude_gradients = np.zeros((2, *shape), np.int16)
        self.prices = np.empty((channels, 3, grid.size), np.int16)
        """Of a move from 0 to 1, from 0 to -1, and of each further one."""

        self.surcharge = SPECK_SURCHARGE if local and scale < SPECK_SCALES else 0

        self.weights: Floats | None = None
        """If the error is weighted: for squares of 2x2 sites, the sum of its weights on this scale
        and the finer ones."""
        self.ease: Floats | None = None
        self.own_weights: Floats | None = None
        self.drift: Planes | None = None
        self.pull: Planes | None = None
        """On a coarse scale with weights of its own: the gradient that it and coarser ones add."""

    def forget_gradients(self) -> None:
        self.gradients.fill(0)
        if self.drift is not None:
            self.drift.fill(0)


def spread_weights(levels: list[Level], weights: list[Floats]) -> None:
    """A level's `ease` shortens its moves where coarser scales would feel them, or they diverge."""
    totals = [weights[0]]
    for depth in range(1, len(levels)):
        totals.append(halve(totals[-1]) + (weights[depth] if depth < len(weights) else 0))
    felt: Floats | int = 0
    coarser: Floats | int = 0
    for depth, level in reversed(list(enumerate(levels))):
        level.weights = total = totals[depth]
        level.ease = 1 / np.maximum(total + felt, np.float32(STEADY_SHARE) * (total + coarser))
        if 0 < depth < len(weights):
            level.own_weights = weights[depth]
            level.drift, level.pull = np.zeros((2, *level.values.shape), np.float32)
            finer = totals[depth - 1].shape
            felt = enlarge(np.float32(OVERLAP) * (felt + weights[depth]), finer)
            coarser = enlarge(coarser + weights[depth], finer)

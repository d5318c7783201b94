"""One scale as the search holds it, and the linear model's moves between scales."""

import numpy as np
from numpy.typing import NDArray

from ....machine.kernels import load_kernel
from ..grid import SLOPE_UNIT, UNIT, Grid, Planes
from ..header import Header
from ..scale import Step
from ..step_map import LocalSteps
from ..tables import Tables
from .efforts import Round
from .vision import Floats, enlarge, halve

relax_kernel = load_kernel(__package__, "relax_kernel")

OPENING_BITS = (3, 3, 2.3)
"""A level's `prices` until the context networks have been asked."""

FINEST_MANNER, COARSE_MANNER = (1.2, 1.0), (0.9, 1.3)
"""Factors on a round's hardness and on its damping."""

OVERLAP = 0.5
"""How much of the next coarser scale's weights a point has to reckon with."""
STEADY_SHARE = 1 / 3
"""And the least share of the weights of all scales together."""


class Level:
    """One scale's values, what the decoder makes of them, and the cost's slopes along both."""

    def __init__(
        self,
        grid: Grid,
        scale: int,
        header: Header,
        tables: Tables,
        bit_price: float,
        finer: "Level | None",
    ) -> None:
        self.grid, self.tables = grid, tables.of_scale(scale)
        self.refinement = header.refinement(scale)
        self.gains = self.refinement.gains()
        channels = len(self.gains)
        self.curvatures: NDArray[np.float64] = np.ones(channels)
        """For each plane, the squared error that a point of 1 makes on the finest level."""
        if finer:
            sites = min(finer.grid.height, 2) * min(finer.grid.width, 2)
            self.curvatures = finer.curvatures * np.square(finer.gains) * sites
        self.stiffness, self.caution = COARSE_MANNER if finer else FINEST_MANNER
        self.fixed_rows = self.fixed_columns = 0
        """Those at the top and on the left keep their values."""

        self.local = local = LocalSteps.of(header.rungs, scale, grid)
        factors = local.factors if local else np.full((1, grid.stride), UNIT)
        self.own_steps = (factors / UNIT).astype(np.float32)
        self.row_shift = local.row_shift if local else 31
        """Row y takes row `y >> row_shift` of `own_steps`."""

        shape = channels, grid.size
        self.values, self.slopes, self.change = np.zeros((3, *shape), np.float32)
        self.prediction, *self.states = np.zeros((2 + len(self.tables.diffusion), *shape), np.int32)
        self.marks, self.state_slopes = np.zeros((2, *shape), np.int16)
        self.mark_slopes, self.magnitude_slopes = np.zeros((2, *shape), np.int16)
        self.prices = np.empty((channels, 3, grid.size), np.int16)
        """Of a move from 0 to 1, from 0 to -1, and of each further one."""
        self.prices[:] = (SLOPE_UNIT * bit_price * np.array(OPENING_BITS)).astype(np.int16)[:, None]

        self.weights: Planes | None = None
        """If the error is weighted: the sum of its weights on this scale and the finer ones."""
        self.pull: Planes | None = None
        """On a coarse scale with weights of its own: the slope that it and coarser ones add."""
        self.ease = self.own_weights = self.drift = np.zeros((channels, 0), np.float32)

    def steps(self, parent: "Level") -> list[Step]:
        shadows = None if self.tables.diffuses_everywhere else parent.marks
        return [
            Step(network, state, self.marks, self.local, shadows)
            for network, state in zip(self.tables.diffusion, self.states[:-1], strict=True)
        ]

    def restrict(self, parent: "Level", plane: int) -> None:
        relax_kernel.restrict(
            self.grid, self.change[plane], self.gains[plane], parent.change[plane]
        )

    def relax(self, parent: "Level", plane: int, settings: Round) -> None:
        settings = settings._replace(damping=settings.damping * self.caution)
        if self.pull is None:
            relax_kernel.relax(self, parent, plane, *settings)
            return
        # The error here has drifted by the earlier rounds' changes, and moves by this one's.
        self.drift[plane] += self.change[plane] / np.float32(self.curvatures[plane])
        relax_kernel.relax(self, parent, plane, *settings)
        np.add(self.drift[plane], self.change[plane], out=self.pull[plane])
        self.pull[plane] *= self.own_weights[plane]
        self._add_pull(parent, plane, self.pull)

    def weigh_error(self, parent: "Level", plane: int) -> None:
        """From the error in `change` to the slope of its weighted squares, coarser ones included.

        The finest level leaves that in `change`, and the others in `pull`.
        """
        assert self.weights is not None
        if self.pull is None:
            self.change[plane] *= self.weights[plane]
            self._add_pull(parent, plane, self.change)
        else:
            self.drift[plane] = 0
            np.multiply(self.change[plane], self.own_weights[plane], out=self.pull[plane])
            self.pull[plane] /= np.float32(self.curvatures[plane])
            self._add_pull(parent, plane, self.pull)

    def _add_pull(self, parent: "Level", plane: int, total: Planes) -> None:
        if parent.pull is not None:
            relax_kernel.add_prolonged(
                self.grid, parent.pull[plane], self.gains[plane], total[plane]
            )


def spread_weights(levels: list[Level], weights: list[Floats]) -> None:
    """A level's `ease` shortens its moves where coarser scales would feel them, or they diverge."""
    totals = [weights[0]]
    for depth in range(1, len(levels)):
        totals.append(halve(totals[-1]) + (weights[depth] if depth < len(weights) else 0))
    felt: Floats | int = 0
    coarser: Floats | int = 0
    for depth, level in reversed(list(enumerate(levels))):
        grid, shape, total = level.grid, level.values.shape, totals[depth]
        level.weights, level.ease = np.zeros((2, *shape), np.float32)
        grid.inside(level.weights)[:] = total
        steady = np.float32(STEADY_SHARE) * (total + coarser)
        np.divide(1, np.maximum(total + felt, steady, out=steady), out=grid.inside(level.ease))
        if 0 < depth < len(weights):
            level.own_weights, level.drift, level.pull = np.zeros((3, *shape), np.float32)
            grid.inside(level.own_weights)[:] = weights[depth]
            felt = enlarge(np.float32(OVERLAP) * (felt + weights[depth]), levels[depth - 1].grid)
            coarser = enlarge(coarser + weights[depth], levels[depth - 1].grid)

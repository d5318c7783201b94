"""Finds the masks and values: minimises squared error plus the price of the bits.

Values start as real numbers and are drawn to integers by degrees. A `refresh` runs the real
decoder and its adjoint for the true slopes and prices; between two of these, cheap rounds of
`relax` treat the decoder as linear.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ....machine.kernels import load_kernel
from ....machine.workers import Workers
from ..grid import SLOPE_UNIT, UNIT, Grid, Planes
from ..header import Header, Refinement
from ..scale import Step, diffuse, diffusion_kernel, grid_kernel, prolong
from ..step_map import LocalSteps
from ..tables import Network, ScaleTables, Tables
from .efforts import PLACING_ROUNDS, Plan, Round
from .target import Target
from .vision import enlarge, halve

rate_kernel = load_kernel(__package__, "rate_kernel")
relax_kernel = load_kernel(__package__, "relax_kernel")
slope_kernel = load_kernel(__package__, "slope_kernel")

OPENING_BITS = (3, 3, 2.3)
"""A level's `prices` until the context networks have been asked."""

STIFFNESS = 1.2, 0.9
CAUTION = 1.0, 1.3
"""Factors on a round's hardness and on its damping: for the finest level, and for the others."""

OVERLAP = 0.5
"""The share of a point's energy that the next coarser scale's weights see."""

Learned = dict[Network, NDArray[np.float32]]


class Level:
    """One scale's values, what the decoder makes of them, and the cost's slopes along both."""

    def __init__(
        self, grid: Grid, tables: ScaleTables, refinement: Refinement, bit_price: float
    ) -> None:
        self.grid, self.tables, self.refinement = grid, tables, refinement
        self.gains = refinement.gains()
        channels = len(self.gains)
        self.curvatures: NDArray[np.float64] = np.ones(channels)
        self.stiffness = self.caution = 1.0
        self.local: LocalSteps | None = None
        self.own_steps: Planes = np.ones((1, grid.stride), np.float32)
        """The factors of `local` as real numbers, of which row y takes row `y >> row_shift`."""
        self.row_shift = 31
        self.fixed_rows = self.fixed_columns = 0
        """Those at the top and on the left keep their values."""
        shape = channels, grid.size
        self.values, self.slopes, self.change = np.zeros((3, *shape), np.float32)
        self.prediction, *self.states = np.zeros((2 + len(tables.diffusion), *shape), np.int32)
        self.marks, self.state_slopes, self.mark_slopes, self.magnitude_slopes = np.zeros(
            (4, *shape), np.int16
        )
        self.prices = np.empty((channels, 3, grid.size), np.int16)
        """Of a move from 0 to 1, from 0 to -1, and of each further one."""
        self.prices[:] = SLOPE_UNIT * bit_price * np.array(OPENING_BITS)[:, None]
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


def _restrict(level: Level, parent: Level, plane: int) -> None:
    relax_kernel.restrict(level.grid, level.change[plane], level.gains[plane], parent.change[plane])


def _add_pull(level: Level, parent: Level, plane: int, total: Planes) -> None:
    if parent.pull is not None:
        relax_kernel.add_prolonged(level.grid, parent.pull[plane], level.gains[plane], total[plane])


def _relax_level(level: Level, parent: Level, plane: int, settings: Round) -> None:
    settings = settings._replace(damping=settings.damping * level.caution)
    if level.pull is None:
        relax_kernel.relax(level, parent, plane, *settings)
        return
    # The error on this scale has drifted by the earlier rounds' changes, and moves by this one's.
    level.drift[plane] += level.change[plane] / np.float32(level.curvatures[plane])
    relax_kernel.relax(level, parent, plane, *settings)
    np.add(level.drift[plane], level.change[plane], out=level.pull[plane])
    level.pull[plane] *= level.own_weights[plane]
    _add_pull(level, parent, plane, level.pull)


class Search:
    def __init__(
        self, target: Target, scales: range, header: Header, tables: Tables, workers: Workers
    ) -> None:
        self.target, self.workers = target, workers
        channels, height, width = target.samples.shape
        self.levels: list[Level] = []
        grid = Grid(height, width)
        curvatures: NDArray[np.float64] = np.ones(channels)
        for scale in range(scales.start, scales.stop + 1):
            level = Level(grid, tables.of_scale(scale), header.refinement(scale), target.bit_price)
            level.curvatures = curvatures
            if local := LocalSteps.of(header.rungs, scale, grid):
                level.local, level.row_shift = local, local.row_shift
                level.own_steps = local.factors / np.float32(UNIT)
            level.stiffness, level.caution = (
                STIFFNESS[bool(self.levels)],
                CAUTION[bool(self.levels)],
            )
            self.levels.append(level)
            curvatures = (
                curvatures * np.square(level.gains) * min(grid.height, 2) * min(grid.width, 2)
            )
            grid = grid.coarser()
        self.above = self.levels.pop()
        """Holds the given state and marks of the scale above the searched ones."""
        self.pairs = list(zip(self.levels, [*self.levels[1:], self.above], strict=True))
        if target.weights:
            self._spread_weights(target.weights)

    def _spread_weights(self, weights: list[NDArray[np.float32]]) -> None:
        totals = [weights[0]]
        for depth in range(1, len(self.levels)):
            totals.append(halve(totals[-1]) + (weights[depth] if depth < len(weights) else 0))
        felt: NDArray[np.float32] | int = 0
        for depth, level in reversed(list(enumerate(self.levels))):
            grid, total = level.grid, totals[depth]
            level.weights, level.ease = np.zeros((2, *level.values.shape), np.float32)
            grid.inside(level.weights)[:] = total
            np.divide(1, total + felt, out=grid.inside(level.ease))
            if 0 < depth < len(weights):
                level.own_weights, level.drift, level.pull = np.zeros(
                    (3, *level.values.shape), np.float32
                )
                grid.inside(level.own_weights)[:] = weights[depth]
                felt = enlarge(
                    np.float32(OVERLAP) * (felt + weights[depth]), self.levels[depth - 1].grid
                )

    def run(self, plan: Plan, from_blank: bool = True) -> Iterator[float]:
        """Pauses after each stage, yielding the share of the work that it stands for."""
        if not from_blank:
            self.run_decoder()
        # Rounds hold a pixel without an error where it is, so at first hidden ones count too.
        filled = self.target._replace(visible=np.ones_like(self.target.visible))
        self._measure_error(filled)
        opening = plan.opening()
        self.relax(opening[:PLACING_ROUNDS])
        self.run_decoder()  # what diffusion does to the large values is far from linear
        self._measure_error(filled)
        for level in self.levels:
            level.slopes.fill(0)
            level.drift.fill(0)
        self.relax(opening[PLACING_ROUNDS:])
        yield 1 / (1 + plan.refreshes)
        for refresh in range(plan.refreshes):
            self.refresh()
            self.relax(plan.stage(refresh))
            yield 1 / (1 + plan.refreshes)
        for level in self.levels:
            np.rint(level.values, out=level.values)

    def run_decoder(self) -> None:
        for level, parent in reversed(self.pairs):
            grid, states = level.grid, level.states
            prolong(grid, parent.states[-1], level.refinement, level.prediction, self.workers)
            grid.sweep(self.workers, slope_kernel.place_values, level)
            grid_kernel.fill_border(grid, states[0])
            for step, result in zip(level.steps(parent), states[1:], strict=True):
                diffuse(grid, step, result, self.workers)

    def _measure_error(self, target: Target) -> float:
        finest = self.levels[0]
        arguments = finest.states[-1], target, finest.change
        return float(sum(finest.grid.sweep(self.workers, slope_kernel.measure_error, *arguments)))

    def refresh(self, learned: Learned | None = None) -> tuple[float, float]:
        """Returns the squared error and the bits. Training passes `learned` for its own slopes."""
        self.run_decoder()
        error, bits = self._measure_error(self.target), 0.0
        if self.target.weights:
            self.workers.map(self._weigh_error, range(len(self.above.change)))
        for level, parent in self.pairs:
            bits += self.trace_back(level, parent, learned or {})
            self.workers.map(partial(_restrict, level, parent), range(len(level.change)))
        self.levels[0].change.fill(0)
        return error, bits

    def _weigh_error(self, plane: int) -> None:
        """Turns the error in the finest level's `change` into the slope of its weighted squares."""
        pairs = self.pairs[: len(self.target.weights)]
        for level, parent in pairs[:-1]:
            _restrict(level, parent, plane)
        for level, parent in reversed(pairs):
            level.drift[plane] = 0
            if level.pull is None:
                assert level.weights is not None
                level.change[plane] *= level.weights[plane]
                _add_pull(level, parent, plane, level.change)
            else:
                np.multiply(level.change[plane], level.own_weights[plane], out=level.pull[plane])
                level.pull[plane] /= np.float32(level.curvatures[plane])
                _add_pull(level, parent, plane, level.pull)

    def trace_back(self, level: Level, parent: Level, learned: Learned) -> float:
        """Carries the slopes in `level.change` from the end of the scale back to its prediction."""
        grid, workers = level.grid, self.workers
        for step in reversed(level.steps(parent)):
            arguments = step, level, learned.get(step.network)
            grid.sweep_apart(workers, diffusion_kernel.diffuse_back, *arguments)
            slope_kernel.absorb_state_slopes(level)
            relax_kernel.fold_border(grid, level.change)
        price = self.target.bit_price
        bits = grid.sweep_apart(workers, rate_kernel.price_values, level, parent, price, learned)
        grid.sweep(workers, slope_kernel.absorb_context_slopes, level)
        slope_kernel.absorb_state_slopes(level)
        relax_kernel.fold_border(grid, level.change)
        return float(sum(bits))

    def relax(self, rounds: list[Round]) -> None:
        """The linear model does not couple the planes, so each has a thread of its own."""

        def relax_plane(job: tuple[int, list[Round]]) -> None:
            plane, part = job
            for settings in part:
                for level, parent in self.pairs[:-1]:
                    _restrict(level, parent, plane)
                self.above.change[plane] = 0
                for level, parent in reversed(self.pairs):
                    _relax_level(level, parent, plane, settings)

        turns = [[(plane, rounds) for plane in range(len(self.above.change))]]
        if len(turns[0]) == 3 and self.workers.threads == 2:  # in halves, so that neither waits
            early, late = rounds[: len(rounds) // 2], rounds[len(rounds) // 2 :]
            turns = [[(0, early), (1, early)], [(2, early), (0, late)], [(1, late), (2, late)]]
        for jobs in turns:
            self.workers.map(relax_plane, jobs)

    def values(self) -> list[NDArray[np.int16]]:
        return [level.grid.inside(level.values).astype(np.int16) for level in self.levels]

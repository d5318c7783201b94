"""Finds the masks and values: minimises squared error plus the price of the bits.

Values start as real numbers and are drawn to integers by degrees. A `refresh` runs the real
decoder and its adjoint for the true slopes and prices; between two of these, cheap rounds of
`relax` treat the decoder as linear.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....machine.kernels import load_kernel
from ....machine.workers import Workers
from ..grid import Grid
from ..scale import Step, diffuse, diffusion_kernel, grid_kernel, prolong
from ..tables import Network, ScaleTables, Tables
from .efforts import PLACING_ROUNDS, Plan, Round

rate_kernel = load_kernel(__package__, "rate_kernel")
relax_kernel = load_kernel(__package__, "relax_kernel")
slope_kernel = load_kernel(__package__, "slope_kernel")

BIT_PRICE = 0.045
"""What one bit is worth, in halves of a squared step of error."""

OPENING_BITS = (3, 3, 2.3)
"""A level's `prices` until the context networks have been asked."""

COARSE_STIFFNESS = 0.8
"""A prolonged point carries this share of the energy of one on the finest scale."""

Learned = dict[Network, NDArray[np.float32]]


class Target(NamedTuple):
    """What the finest level should come to, in its own steps."""

    samples: NDArray[np.float32]
    visible: NDArray[np.uint8]
    mixing: NDArray[np.float32]
    black: float
    white: float


class Level:
    """One scale's values, what the decoder makes of them, and the cost's slopes along both."""

    def __init__(self, grid: Grid, channels: int, tables: ScaleTables, step_doubles: bool) -> None:
        self.grid, self.tables, self.step_doubles = grid, tables, step_doubles
        self.gain = 0.5 if step_doubles else 1.0
        self.curvature = self.stiffness = 1.0
        self.fixed_rows = self.fixed_columns = 0
        """Those at the top and on the left keep their values."""
        shape = channels, grid.size
        self.values, self.slopes, self.change, self.spare = np.zeros((4, *shape), np.float32)
        self.mark_slopes, self.magnitude_slopes = np.zeros((2, *shape), np.float32)
        self.prediction, *self.states = np.zeros((2 + len(tables.diffusion), *shape), np.int32)
        self.marks = np.zeros(shape, np.int16)
        self.prices = np.empty((channels, 3, grid.size), np.float32)
        """Of a move from 0 to 1, from 0 to -1, and of each further one."""
        self.prices[:] = BIT_PRICE * np.array(OPENING_BITS, np.float32)[:, None]

    def steps(self, parent: "Level") -> list[Step]:
        return [
            Step.of(self.tables, network, state, self.marks, parent.marks)
            for network, state in zip(self.tables.diffusion, self.states[:-1], strict=True)
        ]


def _restrict(level: Level, parent: Level, plane: int) -> None:
    relax_kernel.restrict(level.grid, level.change[plane], level.gain, parent.change[plane])


class Search:
    def __init__(
        self, target: Target, scales: range, doublings: int, tables: Tables, workers: Workers
    ) -> None:
        self.target, self.workers = target, workers
        channels, height, width = target.samples.shape
        self.levels: list[Level] = []
        grid, curvature = Grid(height, width), 1.0
        for scale in range(scales.start, scales.stop + 1):
            level = Level(grid, channels, tables.of_scale(scale), scale < doublings)
            level.curvature = curvature
            level.stiffness = COARSE_STIFFNESS if self.levels else 1.0
            self.levels.append(level)
            curvature *= level.gain**2 * min(grid.height, 2) * min(grid.width, 2)
            grid = grid.coarser()
        self.above = self.levels.pop()
        """Holds the given state and marks of the scale above the searched ones."""
        self.pairs = list(zip(self.levels, [*self.levels[1:], self.above], strict=True))

    def run(self, plan: Plan, from_blank: bool = True) -> Iterator[float]:
        """Pauses after each stage, yielding the share of the work that it stands for."""
        if not from_blank:
            self.run_decoder()
        self._measure_error()
        opening = plan.opening()
        self.relax(opening[:PLACING_ROUNDS])
        self.run_decoder()  # what diffusion does to the large values is far from linear
        self._measure_error()
        for level in self.levels:
            level.slopes.fill(0)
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
            prolong(grid, parent.states[-1], level.step_doubles, level.prediction, self.workers)
            grid.sweep(
                self.workers,
                slope_kernel.place_values,
                level.values,
                level.prediction,
                states[0],
                level.marks,
            )
            grid_kernel.fill_border(grid, states[0])
            for step, result in zip(level.steps(parent), states[1:], strict=True):
                diffuse(grid, step, result, self.workers)

    def _measure_error(self) -> float:
        finest = self.levels[0]
        arguments = finest.states[-1], self.target, finest.change
        return float(sum(finest.grid.sweep(self.workers, slope_kernel.measure_error, *arguments)))

    def refresh(self, learned: Learned | None = None) -> tuple[float, float]:
        """Returns the squared error and the bits. Training passes `learned` for its own slopes."""
        self.run_decoder()
        error, bits = self._measure_error(), 0.0
        for level, parent in self.pairs:
            bits += self.trace_back(level, parent, learned or {})
            for plane in range(len(level.change)):
                _restrict(level, parent, plane)
        self.levels[0].change.fill(0)
        return error, bits

    def trace_back(self, level: Level, parent: Level, learned: Learned) -> float:
        """Carries the slopes in `level.change` from the end of the scale back to its prediction."""
        grid, workers = level.grid, self.workers
        for step in reversed(level.steps(parent)):
            np.copyto(level.spare, level.change)
            slopes = level.spare, level.change, level.mark_slopes, level.magnitude_slopes
            arguments = step, *slopes, learned.get(step.network)
            grid.sweep_apart(workers, diffusion_kernel.diffuse_back, *arguments)
            relax_kernel.fold_border(grid, level.change)
        np.copyto(level.slopes, level.change)
        bits = grid.sweep_apart(
            workers, rate_kernel.price_values, level, parent, level.change, BIT_PRICE, learned
        )
        relax_kernel.fold_border(grid, level.change)
        grid.sweep(workers, slope_kernel.absorb_context_slopes, level)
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
                    relax_kernel.relax(level, plane, parent.change[plane], *settings)

        turns = [[(plane, rounds) for plane in range(len(self.above.change))]]
        if len(turns[0]) == 3 and self.workers.threads == 2:  # in halves, so that neither waits
            early, late = rounds[: len(rounds) // 2], rounds[len(rounds) // 2 :]
            turns = [[(0, early), (1, early)], [(2, early), (0, late)], [(1, late), (2, late)]]
        for jobs in turns:
            self.workers.map(relax_plane, jobs)

    def values(self) -> list[NDArray[np.int16]]:
        return [level.grid.inside(level.values).astype(np.int16) for level in self.levels]

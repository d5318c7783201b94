"""Finds the masks and values: minimises squared error plus the price of the bits.

Values start as real numbers and are drawn to integers by degrees. A `refresh` runs the real
decoder and its adjoint for the true slopes and prices; between two of these, cheap rounds of
`relax` treat the decoder as linear.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ....machine.kernels import load_kernel
from ....machine.workers import Workers
from ..grid import Grid
from ..header import Header
from ..scale import diffuse, diffusion_kernel, grid_kernel, prolong
from ..tables import Network, Tables
from .efforts import PLACING_ROUNDS, Plan, Round
from .level import Level, relax_kernel, spread_weights
from .target import Target

rate_kernel = load_kernel(__package__, "rate_kernel")
slope_kernel = load_kernel(__package__, "slope_kernel")

THIN_SHARE = 0.04

Learned = dict[Network, NDArray[np.float32]]


class Search:
    def __init__(
        self, target: Target, scales: range, header: Header, tables: Tables, workers: Workers
    ) -> None:
        self.target, self.workers = target, workers
        self.levels: list[Level] = []
        grid, level = Grid(*target.samples.shape[1:]), None
        for scale in range(scales.start, scales.stop + 1):
            level = Level(grid, scale, header, tables, target.bit_price, finer=level)
            self.levels.append(level)
            grid = grid.coarser()
        self.above = self.levels.pop()
        """Holds the given state and marks of the scale above the searched ones."""
        self.pairs = list(zip(self.levels, [*self.levels[1:], self.above], strict=True))
        if target.weights:
            spread_weights(self.levels, target.weights)

    def run(self, plan: Plan, from_blank: bool = True) -> Iterator[float]:
        """Pauses after each stage, yielding the share of the work that it stands for."""
        if not from_blank:
            self.run_decoder()
        # Rounds hold a pixel without an error where it is, so at first hidden ones count too.
        filled = self.target._replace(visible=np.ones_like(self.target.visible))
        self._measure_error(filled)
        opening = plan.opening()
        self.relax(opening[:PLACING_ROUNDS], may_skip=False)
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
            self.workers.map(partial(level.restrict, parent), range(len(level.change)))
        self.levels[0].change.fill(0)
        return error, bits

    def _weigh_error(self, plane: int) -> None:
        """Turns the error in the finest level's `change` into the slope of its weighted squares."""
        pairs = self.pairs[: len(self.target.weights)]
        for level, parent in pairs[:-1]:
            level.restrict(parent, plane)
        for level, parent in reversed(pairs):
            level.weigh_error(parent, plane)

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

    def relax(self, rounds: list[Round], may_skip: bool = True) -> None:
        """The linear model does not couple the planes, so each has a thread of its own."""
        planes = range(len(self.above.change))
        thin = [may_skip and self._is_thin(plane) for plane in planes]

        def relax_plane(job: tuple[int, range]) -> None:
            plane, numbers = job
            for number in numbers:
                self._run_round(plane, rounds[number], number if thin[plane] else 0)

        turns = [[(plane, range(len(rounds))) for plane in planes]]
        if thin == [False] * 3 and self.workers.threads == 2:  # in halves, so that neither waits
            early, late = range(len(rounds) // 2), range(len(rounds) // 2, len(rounds))
            turns = [[(0, early), (1, early)], [(2, early), (0, late)], [(1, late), (2, late)]]
        for jobs in turns:
            self.workers.map(relax_plane, jobs)

    def _is_thin(self, plane: int) -> bool:
        """Whether the finest level has so little to do that one round in a row is enough for it."""
        points = sum(int(np.count_nonzero(level.marks[plane])) for level in self.levels[:2])
        return len(self.levels) > 1 and points < THIN_SHARE * math.prod(self.levels[0].grid)

    def _run_round(self, plane: int, settings: Round, since_finest: int) -> None:
        """`since_finest` counts the rounds since the finest level last took part; 0 if it does."""
        if since_finest > 1:  # prolonging and restricting again comes to about this
            self.levels[1].change[plane] *= np.float32(self.levels[1].curvatures[plane])
        for level, parent in self.pairs[since_finest > 1 : -1]:
            level.restrict(parent, plane)
        self.above.change[plane] = 0
        for level, parent in reversed(self.pairs[since_finest > 0 :]):
            level.relax(parent, plane, settings)

    def values(self) -> list[NDArray[np.int16]]:
        return [level.grid.inside(level.values).astype(np.int16) for level in self.levels]

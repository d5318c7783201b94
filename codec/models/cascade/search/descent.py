"""Finds the masks and values: minimises squared error plus the price of the bits.

Values start as real numbers and are drawn to integers by degrees. A `refresh` runs the real
decoder and carries the error back through it, for new gradients and prices. Between two of these,
cheap rounds of `relax` treat the decoder as linear.
"""

import math
from collections.abc import Iterator
from operator import methodcaller

import numpy as np
from numpy.typing import NDArray

from ....machine.workers import Workers
from ....native.kernels import load_kernel
from ..header import Header
from . import scale_kernel
from .efforts import PLACING_ROUNDS, Round, SearchPlan
from .grid import GRADIENT_UNIT, SiteGrid
from .level import Level, spread_weights
from .objective import Objective
from .reweighting import reweighted
from .tables_kernel import Tables

relax_kernel = load_kernel(__package__, "relax_kernel")
gradient_kernel = load_kernel(__package__, "gradient_kernel")
rate_kernel = load_kernel(__package__, "rate_kernel")
adjoint_kernel = load_kernel(__package__, "adjoint_kernel")

THIN_SHARE, IDLE_SHARE = 0.04, 0.002
REWEIGHT_AT = 0.45


class Search:
    def __init__(
        self,
        objective: Objective,
        scales: range,
        header: Header,
        tables: Tables,
        plan: SearchPlan,
        workers: Workers,
        fixed: tuple[int, int] = (0, 0),
    ) -> None:
        """So many `fixed` rows at the top and columns on the left keep their values."""
        self.plan, self.workers = plan, workers
        self.levels: list[Level] = []
        grid, level = SiteGrid(*objective.samples.shape[1:]), None
        for scale in range(scales.start, scales.stop + 1):
            level = Level(grid, scale, header, tables, finer=level)
            self.levels.append(level)
            grid = grid.coarser()
        self.above = self.levels.pop()
        """Holds the given state and marks of the scale above the searched ones."""
        self.pairs = list(zip(self.levels, [*self.levels[1:], self.above], strict=True))
        workers.map(
            lambda plane: self._set_opening_prices(plane, objective.bit_price),
            range(len(objective.samples)),
        )
        self.fixed = fixed
        self.set_objective(objective)

    def _set_opening_prices(self, plane: int, bit_price: float) -> None:
        for level in self.levels:
            own = self.plan.level_settings(level.depth, plane)
            level.prices[plane, :2] = round(GRADIENT_UNIT * bit_price * own.point_bits)
            level.prices[plane, 2] = round(GRADIENT_UNIT * bit_price * own.further_bits)

    def set_objective(self, objective: Objective) -> None:
        self.objective = objective
        if objective.weights:
            spread_weights(self.levels, objective.weights)
        # The linear model does not couple the planes, so each can have a thread of its own.
        self.relaxations = [
            relax_kernel.Relaxation([*self.levels, self.above], plane, self.plan, self.fixed)
            for plane in range(len(self.above.change))
        ]

    def run(self, from_blank: bool = True) -> Iterator[float]:
        """Pauses after each stage, yielding the share of the work that it stands for."""
        plan = self.plan
        if not from_blank:
            self.run_decoder()
        # Rounds hold a pixel without an error where it is, so at first hidden ones count too.
        filled = self.objective._replace(visible=np.ones_like(self.objective.visible))
        self._measure_error(filled)
        opening = plan.opening()
        self.relax(opening[:PLACING_ROUNDS], may_skip=False)
        self.run_decoder()  # what diffusion does to the large values is far from linear
        self._measure_error(filled)
        self.workers.map(Level.forget_gradients, self.levels)
        self.relax(opening[PLACING_ROUNDS:])
        yield 1 / (1 + plan.refreshes)
        for refresh, rounds in enumerate(plan.stages()):
            # By the last of several, the prices have settled.
            priced = refresh < max(plan.refreshes - 1, 2)
            self.refresh(priced, refresh)
            self.relax(rounds, fresh=True)
            yield 1 / (1 + plan.refreshes)
        for level in self.levels:
            np.rint(level.values, out=level.values)

    def run_decoder(self, priced: bool = False, kept: bool = False) -> None:
        for level, parent in reversed(self.pairs):
            self.place_values(level, parent)
            if priced:
                arguments = level, parent, self.objective.bit_price, None
                level.grid.sweep_apart(self.workers, rate_kernel.price_values, *arguments)
            for step in level.steps:
                scale_kernel.diffuse(level, parent, step, kept, self.workers)

    def place_values(self, level: Level, parent: Level) -> None:
        scale_kernel.predict(level, parent, self.workers)
        level.grid.sweep(self.workers, gradient_kernel.place_values, level)
        scale_kernel.find_busy_blocks(level, parent, self.workers)

    def _measure_error(self, objective: Objective) -> None:
        finest = self.levels[0]
        arguments = finest.states[-1], objective, finest.change
        finest.grid.sweep(self.workers, gradient_kernel.measure_error, *arguments)

    def errors(self) -> NDArray[np.float32]:
        """Of the planes, as the decoder last ran."""
        self._measure_error(self.objective)
        return self.levels[0].grid.inside(self.levels[0].change)

    def amend_objective(self, refresh: int) -> None:
        if self.objective.weights and refresh == int(REWEIGHT_AT * self.plan.refreshes):
            self.set_objective(reweighted(self.objective, self.errors(), self.workers))

    def refresh(self, priced: bool, number: int) -> None:
        self.run_decoder(priced, kept=True)
        self.amend_objective(number)
        self.find_error_gradients()
        for index, (level, parent) in enumerate(self.pairs):
            grid = level.grid
            for step in reversed(level.steps):
                grid.sweep_apart(self.workers, adjoint_kernel.diffuse_back, level, parent, step)
                gradient_kernel.absorb_state_gradients(level, 1)
            grid.sweep(self.workers, gradient_kernel.absorb_context_gradients, level)
            self.workers.map(methodcaller("restrict", index), self.relaxations)

    def find_error_gradients(self) -> None:
        """Along the finest level's last state, into its `change`."""
        self._measure_error(self.objective)
        if self.objective.weights:
            self.workers.map(methodcaller("weigh_error"), self.relaxations)

    def relax(self, rounds: list[Round], fresh: bool = False, may_skip: bool = True) -> None:
        def run(plane: int) -> None:
            finest_rounds = self._finest_rounds(plane) if may_skip else None
            self.relaxations[plane].run(
                rounds, len(rounds) if finest_rounds is None else finest_rounds, fresh
            )

        self.workers.map(run, range(len(self.relaxations)))

    def _finest_rounds(self, plane: int) -> int | None:
        """How many rounds in a row are enough for the finest level, if it has little to do."""
        if len(self.levels) == 1:
            return None
        own, above = (np.count_nonzero(level.marks[plane]) for level in self.levels[:2])
        sites = math.prod(self.levels[0].grid)
        if plane and not own and above < IDLE_SHARE * sites:
            return 0
        return 1 if own + above < THIN_SHARE * sites else None

    def values(self) -> list[NDArray[np.int16]]:
        return [level.grid.inside(level.values).astype(np.int16) for level in self.levels]

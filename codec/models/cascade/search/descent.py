"""Finds the masks and values: minimises squared error plus the price of the bits.

Values start as real numbers and are drawn to integers by degrees. A `refresh` runs the real
decoder and carries the error back through it, for new slopes and prices. Between two of these,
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
from .efforts import PLACING_ROUNDS, Plan, Round
from .grid import SLOPE_UNIT, SiteGrid
from .level import Level, spread_weights
from .review import reviewed
from .tables_kernel import Tables
from .target import Target

relax_kernel = load_kernel(__package__, "relax_kernel")
slope_kernel = load_kernel(__package__, "slope_kernel")
rate_kernel = load_kernel(__package__, "rate_kernel")
adjoint_kernel = load_kernel(__package__, "adjoint_kernel")

THIN_SHARE, IDLE_SHARE = 0.04, 0.002
REVIEW_AT = 0.45


class Search:
    def __init__(
        self,
        target: Target,
        scales: range,
        header: Header,
        tables: Tables,
        plan: Plan,
        workers: Workers,
        fixed: tuple[int, int] = (0, 0),
    ) -> None:
        """So many `fixed` rows at the top and columns on the left keep their values."""
        self.plan, self.workers = plan, workers
        self.levels: list[Level] = []
        grid, level = SiteGrid(*target.samples.shape[1:]), None
        for scale in range(scales.start, scales.stop + 1):
            level = Level(grid, scale, header, tables, finer=level)
            self.levels.append(level)
            grid = grid.coarser()
        self.above = self.levels.pop()
        """Holds the given state and marks of the scale above the searched ones."""
        self.pairs = list(zip(self.levels, [*self.levels[1:], self.above], strict=True))
        workers.map(
            lambda plane: self._set_opening_prices(plane, target.bit_price),
            range(len(target.samples)),
        )
        self.fixed = fixed
        self._aim_at(target)

    def _set_opening_prices(self, plane: int, bit_price: float) -> None:
        for level in self.levels:
            manner = self.plan.manner(level.depth, plane)
            level.prices[plane, :2] = round(SLOPE_UNIT * bit_price * manner.point_bits)
            level.prices[plane, 2] = round(SLOPE_UNIT * bit_price * manner.further_bits)

    def _aim_at(self, target: Target) -> None:
        self.target = target
        if target.weights:
            spread_weights(self.levels, target.weights)
        # The linear model does not couple the planes, so each can have a thread of its own.
        self.ladders = [
            relax_kernel.Ladder([*self.levels, self.above], plane, self.plan, self.fixed)
            for plane in range(len(self.above.change))
        ]

    def run(self, from_blank: bool = True) -> Iterator[float]:
        """Pauses after each stage, yielding the share of the work that it stands for."""
        plan = self.plan
        if not from_blank:
            self.run_decoder()
        # Rounds hold a pixel without an error where it is, so at first hidden ones count too.
        filled = self.target._replace(visible=np.ones_like(self.target.visible))
        self._measure_error(filled)
        opening = plan.opening()
        self.relax(opening[:PLACING_ROUNDS], may_skip=False)
        self.run_decoder()  # what diffusion does to the large values is far from linear
        self._measure_error(filled)
        self.workers.map(Level.forget_slopes, self.levels)
        self.relax(opening[PLACING_ROUNDS:])
        yield 1 / (1 + plan.refreshes)
        for refresh, rounds in enumerate(plan.stages()):
            # By the last of several, the prices have settled.
            priced = refresh < max(plan.refreshes - 1, 2)
            self.refresh(priced, review=refresh == int(REVIEW_AT * plan.refreshes))
            self.relax(rounds, fresh=True)
            yield 1 / (1 + plan.refreshes)
        for level in self.levels:
            np.rint(level.values, out=level.values)

    def run_decoder(self, priced: bool = False, kept: bool = False) -> None:
        for level, parent in reversed(self.pairs):
            self.place_values(level, parent)
            if priced:
                arguments = level, parent, self.target.bit_price, None
                level.grid.sweep_apart(self.workers, rate_kernel.price_values, *arguments)
            for step in level.steps:
                scale_kernel.diffuse(level, parent, step, kept, self.workers)

    def place_values(self, level: Level, parent: Level) -> None:
        scale_kernel.predict(level, parent, self.workers)
        level.grid.sweep(self.workers, slope_kernel.place_values, level)
        scale_kernel.find_busy_blocks(level, parent, self.workers)

    def _measure_error(self, target: Target) -> None:
        finest = self.levels[0]
        arguments = finest.states[-1], target, finest.change
        finest.grid.sweep(self.workers, slope_kernel.measure_error, *arguments)

    def refresh(self, priced: bool, review: bool) -> None:
        self.run_decoder(priced, kept=True)
        if review and self.target.weights:
            self._measure_error(self.target)
            errors = self.levels[0].grid.inside(self.levels[0].change)
            self._aim_at(reviewed(self.target, errors, self.workers))
        self.find_error_slopes()
        for index, (level, parent) in enumerate(self.pairs):
            grid = level.grid
            for step in reversed(level.steps):
                grid.sweep_apart(self.workers, adjoint_kernel.diffuse_back, level, parent, step)
                slope_kernel.absorb_state_slopes(level, 1)
            grid.sweep(self.workers, slope_kernel.absorb_context_slopes, level)
            self.workers.map(methodcaller("restrict", index), self.ladders)

    def find_error_slopes(self) -> None:
        """Along the finest level's last state, into its `change`."""
        self._measure_error(self.target)
        if self.target.weights:
            self.workers.map(methodcaller("weigh_error"), self.ladders)

    def relax(self, rounds: list[Round], fresh: bool = False, may_skip: bool = True) -> None:
        def run(plane: int) -> None:
            finest_rounds = self._finest_rounds(plane) if may_skip else None
            self.ladders[plane].run(
                rounds, len(rounds) if finest_rounds is None else finest_rounds, fresh
            )

        self.workers.map(run, range(len(self.ladders)))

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

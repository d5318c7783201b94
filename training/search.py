"""A search that can also say how its cost changes with each weight of the tables."""

import numpy as np
from numpy.typing import NDArray
from pdec.models.cascade.search.descent import Search, adjoint_kernel, gradient_kernel, rate_kernel
from pdec.models.cascade.search.grid import UNIT
from pdec.models.cascade.search.level import Level
from pdec.models.cascade.search.scale_kernel import diffuse
from pdec.models.cascade.search.tables_kernel import Tables

RESTRAINTS = (0, 0.005, 0.04, 0.15)
"""By scale, the weight of the squared change that diffusion makes, against that of the error.

The encoder makes up for whatever the diffusion does, so nothing else pulls a useless change back.
Left alone, the coarse scales wander far from the linear model that the search leans on.
"""

Learned = NDArray[np.float32]
"""The gradient along each word of the networks; each network's in a unit of its own."""


class TrainingSearch(Search):
    restraint = 1.0

    def scaled_gradients(self, tables: Tables, words: int) -> Learned:
        """The values must be whole: tables that learn from the others come to lean on fractions."""
        learned, bits = self.weight_gradients(tables, words)
        # A percent saved counts alike on a small file and on a large one, or nearly so.
        size = np.float32((bits + self.objective.visible.size / 16) ** 0.75)
        return learned / size

    def weight_gradients(self, tables: Tables, words: int) -> tuple[Learned, float]:
        """And the bits."""
        learned = np.zeros(words, np.float32)
        for level, parent in reversed(self.pairs):
            level.tables = tables
            self.run_keeping_states(level, parent)
        self.find_error_gradients()
        bits = [self._trace_back(level, parent, learned) for level, parent in self.pairs]
        return learned, sum(bits)

    def run_keeping_states(self, level: Level, parent: Level) -> None:
        level.states[1:] = [np.empty_like(level.prediction) for _ in level.states[1:]]
        self.place_values(level, parent)
        for step in level.steps:
            level.states[step + 1][:] = level.states[step]
            diffuse(level, parent, step, False, self.workers)

    def _trace_back(self, level: Level, parent: Level, learned: Learned) -> float:
        grid, planes = level.grid, len(level.change)
        weight = self.restraint * RESTRAINTS[min(level.depth, len(RESTRAINTS) - 1)]
        pull = np.float32(weight / UNIT) * grid.inside(level.states[-1] - level.states[0])
        grid.inside(level.change)[:] += pull
        for step in reversed(level.steps):
            adjoint_kernel.learn_step(level, parent, step, learned)
            gradient_kernel.absorb_state_gradients(level, planes)
        grid.inside(level.change)[:] -= pull
        price = self.objective.bit_price
        bits = rate_kernel.price_values(grid, 0, grid.height, level, parent, price, learned)
        gradient_kernel.absorb_state_gradients(level, planes)
        for relaxation in self.relaxations:
            relaxation.restrict(level.depth)
        return float(bits)

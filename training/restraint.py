"""Keeps the diffusion from drifting.

The encoder makes up for whatever the diffusion does, so nothing pulls a useless change back. Left
alone, the coarse scales wander far from the linear model that the search leans on, and files grow.
"""

import numpy as np
from pdec.models.cascade.grid import UNIT
from pdec.models.cascade.search.descent import Learned, Search
from pdec.models.cascade.search.level import Level

WEIGHTS = (0, 0.015, 0.05, 0.1)
"""By scale, of the squared change that diffusion makes, against that of the squared error."""


class RestrainedSearch(Search):
    restraint = 1.0

    def trace_back(self, level: Level, parent: Level, learned: Learned) -> float:
        weight = self.restraint * WEIGHTS[min(self.levels.index(level), len(WEIGHTS) - 1)]
        if not (learned and weight):
            return super().trace_back(level, parent, learned)
        slopes = level.grid.inside(level.change)
        pull = np.float32(weight / UNIT) * level.grid.inside(level.states[-1] - level.states[0])
        slopes += pull
        bits = super().trace_back(level, parent, learned)
        slopes -= pull
        return bits

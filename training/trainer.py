"""Lets values and tables descend the encoder's cost together.

Several crops are being worked on at any time, and take turns: each is searched as the encoder
would, and then gives a few gradients.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pdec.machine.workers import Workers
from pdec.models.cascade.header import Header
from pdec.models.cascade.search.colour import tones_of
from pdec.models.cascade.search.efforts import search_plan
from pdec.models.cascade.search.encoder import Encoder
from pdec.models.cascade.search.grid import pyramid
from pdec.models.cascade.search.objective import make_objective
from pdec.models.cascade.search.writer import Writer, strips
from pdec.samples.geometry import Geometry

from .crops import Crops
from .parameters import Parameters
from .search import TrainingSearch

ALONE = Workers(1)
BLOCK_MEMORY = 0.998


class TableRecipe(NamedTuple):
    visual: float = 0.0
    """The share of the crops that are coded for the eye."""
    grey: float = 0.1
    side: int = 128
    effort: int = 5
    uses: int = 4
    """How often the tables learn from each crop."""
    side_by_side: int = 10
    batch: int = 4
    restraint: float = 1.0


class Trainer:
    def __init__(self, parameters: Parameters, crops: Crops, recipe: TableRecipe) -> None:
        self.parameters, self.crops, self.recipe = parameters, crops, recipe
        self.tables = parameters.tables()
        self.gradients: list[NDArray[np.float32]] = []
        self.crops_in_work: list[Iterator[None]] = []

    def advance(self, rate: float) -> None:
        """Takes on one more crop, and goes on until another is finished with."""
        self.crops_in_work.append(self._work_on_crop())
        while len(self.crops_in_work) >= self.recipe.side_by_side:
            work = self.crops_in_work[self.crops.random.integers(len(self.crops_in_work))]
            if next(work, True):
                self.crops_in_work.remove(work)
            if len(self.gradients) == self.recipe.batch:
                self.parameters.learn(np.mean(self.gradients, axis=0), rate)
                self.tables, self.gradients = self.parameters.tables(), []

    def _work_on_crop(self) -> Iterator[None]:
        recipe, chance = self.recipe, self.crops.random.random
        pixels = self.crops.pixels(recipe.side, grey=chance() < recipe.grey)
        encoder = Encoder(pixels, None, ALONE, visual=chance() < recipe.visual)
        header, scales = (
            encoder.header(self.crops.step(), 1),
            range(len(pyramid(*pixels.shape[:2]))),
        )
        tones = tones_of(pixels, header.space, header.white)
        objective = make_objective(tones, None, header, scales, encoder.visual)
        plan = search_plan(recipe.effort, encoder.visual)
        search = TrainingSearch(objective, scales, header, self.tables, plan, ALONE)
        search.restraint = recipe.restraint
        for _ in search.run():
            pass
        self._count_blocks(search, header, Geometry.of(pixels))
        for _ in range(recipe.uses):
            yield
            self.gradients.append(
                search.scaled_gradients(self.tables, self.parameters.design.network_words)
            )

    def _count_blocks(self, search: TrainingSearch, header: Header, geometry: Geometry) -> None:
        counts, values = self.parameters.block_counts, search.values()
        found = [
            np.zeros((len(strips(level.grid)), *counts.shape[1:]), np.int64)
            for level in search.levels
        ]
        Writer(header, geometry, self.tables, values, ALONE, found)
        counts *= BLOCK_MEMORY
        for scale, by_strip in reversed(list(enumerate(found))):
            counts[min(scale, len(counts) - 1)] += by_strip.sum(axis=0)

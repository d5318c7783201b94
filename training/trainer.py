"""Lets values and tables descend the encoder's cost together.

Several crops are being searched at any time, and take turns. Once a crop's values are nearly whole
numbers, each of its refreshes also gives the slopes along the tables.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pdec.machine.workers import Workers
from pdec.models.cascade.grid import pyramid
from pdec.models.cascade.header import Header
from pdec.models.cascade.search.colour import tones_of
from pdec.models.cascade.search.descent import Learned
from pdec.models.cascade.search.efforts import PLANS, Plan
from pdec.models.cascade.search.encoder import Encoder
from pdec.models.cascade.search.target import make_target
from pdec.models.cascade.search.writer import Writer, strips
from pdec.samples.geometry import Geometry

from .crops import SIDE, Crops
from .parameters import Parameters
from .restraint import RestrainedSearch

ALONE = Workers(1)
BLOCK_MEMORY = 0.998


class Recipe(NamedTuple):
    visual: float = 0.0
    """The share of the crops that are coded for the eye."""
    grey: float = 0.1
    hasty: float = 0.12
    """The share coded at effort 1, which keeps the tables fit for a search that has little time."""
    refreshes: int = 5
    soft_lessons: int = 1
    """How many of those, the last ones, the tables learn from."""
    hard_lessons: int = 5
    """How often they learn from the final values."""
    side_by_side: int = 20
    batch: int = 2
    restraint: float = 1.0


class Pupil(RestrainedSearch):
    """A search whose refreshes use the latest tables, and may teach them."""

    trainer: "Trainer"
    teaches = False

    def refresh(self, learned: Learned | None = None) -> tuple[float, float]:
        tables = self.trainer.tables
        for scale, level in enumerate(self.levels):
            level.tables = tables.of_scale(scale)
        if not self.teaches:
            return super().refresh()
        slopes = [np.zeros(network.shape.size, np.float32) for network in tables.networks]
        error, bits = super().refresh(dict(zip(tables.networks, slopes, strict=True)))
        # A percent saved counts alike on a small file and on a large one, or nearly so.
        self.trainer.lessons.append(np.concatenate(slopes) / (bits + 4000) ** 0.75)
        return error, bits


class Trainer:
    def __init__(self, parameters: Parameters, crops: Crops, recipe: Recipe) -> None:
        self.parameters, self.crops, self.recipe = parameters, crops, recipe
        self.tables = parameters.tables()
        self.lessons: list[NDArray[np.float32]] = []
        self.courses: list[Iterator[None]] = []

    def advance(self, rate: float) -> None:
        """Takes on one more crop, and goes on until another is finished with."""
        self.courses.append(self._course())
        while len(self.courses) >= self.recipe.side_by_side:
            course = self.courses[self.crops.random.integers(len(self.courses))]
            if next(course, True):
                self.courses.remove(course)
            if len(self.lessons) == self.recipe.batch:
                self.parameters.learn(np.mean(self.lessons, axis=0), rate)
                self.tables, self.lessons = self.parameters.tables(), []

    def _course(self) -> Iterator[None]:
        recipe, chance = self.recipe, self.crops.random.random
        pixels = self.crops.pixels(grey=chance() < recipe.grey)
        encoder = Encoder(pixels, None, ALONE, visual=chance() < recipe.visual)
        header, scales = encoder.header(self.crops.step(), 1), range(len(pyramid(SIDE, SIDE)))
        tones = tones_of(pixels, header.space, header.white)
        target = make_target(tones, None, header, scales, encoder.visual)
        search = Pupil(target, scales, header, self.tables, ALONE)
        search.trainer, search.restraint = self, recipe.restraint
        plan = PLANS[1] if chance() < recipe.hasty else Plan(12, recipe.refreshes, 4, damping=2.0)
        for stage, _ in enumerate(search.run(plan)):
            search.teaches = stage >= plan.refreshes - recipe.soft_lessons
            yield
        self._count_blocks(search, header, Geometry.of(pixels))
        search.teaches = True
        for _ in range(recipe.hard_lessons):
            search.refresh()
            yield

    def _count_blocks(self, search: Pupil, header: Header, geometry: Geometry) -> None:
        writer, counts = Writer(header, geometry, self.tables, ALONE), self.parameters.block_counts
        counts *= BLOCK_MEMORY
        for scale, values in reversed(list(enumerate(search.values()))):

            def count(_: int, strip: Any, values: NDArray[np.int16] = values) -> Any:
                strip.write(values)
                return strip.counted_blocks()

            counted = writer.descend(strips(writer.grids[scale]), count)
            counts[min(scale, len(counts) - 1), : len(values)] += sum(counted)

"""Trains a set of cascade tables: `python -m training OUTPUT`.

The real encoder codes crop after crop with the tables as they stand. Meanwhile the tables descend
the encoder's own cost, error plus bits, on the values that it chose for the latest crops.
"""

import argparse
from collections import deque
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pdec.machine.workers import Workers
from pdec.models.cascade.grid import pyramid
from pdec.models.cascade.search.descent import Search
from pdec.models.cascade.search.efforts import PLANS, Plan
from pdec.models.cascade.search.encoder import Encoder
from pdec.models.cascade.search.windows import make_target
from pdec.models.cascade.search.writer import Writer, strips
from pdec.models.cascade.tables import CLASSES, SHAPES, Tables
from pdec.samples.geometry import Geometry
from tqdm import trange

from benchmarks.common import corpus

from .crops import SIDE, Crops
from .parameters import Parameters
from .restraint import RestrainedSearch

THOROUGH = Plan(opening_rounds=14, refreshes=5, rounds_per_refresh=5, damping=2.2)
SEARCHES = (THOROUGH, THOROUGH, THOROUGH, PLANS[1])
"""Used in turn. The hasty one keeps the tables fit for a search that has little time."""

RECENT_CROPS = 32
UPDATES_PER_CROP = 7
PEAK_RATE = 0.014
WARM_UP_CROPS = 10
BLOCK_MEMORY = 0.999
SAVE_EVERY = 100


class Trainer:
    def __init__(self, paths: list[Path], diffusion: bool) -> None:
        start, cropping, self.picking = np.random.default_rng(0).spawn(3)
        self.parameters = Parameters(start, diffusion)
        self.crops = Crops(paths, cropping)
        self.recent: deque[Search] = deque(maxlen=RECENT_CROPS)
        self.plans = cycle(SEARCHES)
        self.alone = Workers(1)

    def advance(self, rate: float, workers: Workers) -> None:
        tables = self.parameters.tables()
        jobs = [lambda: self._encode_crop(tables), lambda: self._update(rate)]
        (search, block_counts), _ = workers.map(_call, jobs)
        self.recent.append(search)
        self.parameters.block_counts = BLOCK_MEMORY * self.parameters.block_counts + block_counts

    def _encode_crop(self, tables: Tables) -> tuple[Search, NDArray[np.float64]]:
        pixels = self.crops.pixels()
        header = Encoder(pixels, None, self.alone, tables).header(self.crops.step())
        scales = range(len(pyramid(SIDE, SIDE)))
        search = RestrainedSearch(
            make_target(pixels, None, header), scales, header.doublings, tables, self.alone
        )
        deque(search.run(next(self.plans)), maxlen=0)
        writer = Writer(header, Geometry.of(pixels), tables, self.alone)
        counts = np.zeros_like(self.parameters.block_counts)
        for scale, values in reversed(list(enumerate(search.values()))):

            def count_blocks(_: int, strip: Any, values: NDArray[np.int16] = values) -> Any:
                strip.write(values)
                return strip.counted_blocks()

            counted = writer.descend(strips(writer.grids[scale]), count_blocks)
            counts[min(scale, CLASSES - 1), : len(values)] += sum(counted)
        return search, counts

    def _update(self, rate: float) -> None:
        ends = np.cumsum([shape.size for shape in SHAPES])
        for update in range(UPDATES_PER_CROP if self.recent else 0):
            search = self.recent[int(self.picking.integers(len(self.recent))) if update else -1]
            tables = self.parameters.tables()
            for scale, level in enumerate(search.levels):
                level.tables = tables.of_scale(scale)
            slopes = np.zeros(ends[-1], np.float32)
            _, bits = search.refresh(
                dict(zip(tables.networks, np.split(slopes, ends[:-1]), strict=True))
            )
            # A percent saved counts alike on a small file and on a large one, or nearly so.
            self.parameters.learn(slopes / (bits + 4000) ** 0.75, rate)


def _call(job: Any) -> Any:
    return job()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("--crops", type=int, default=1200)
    parser.add_argument(
        "--no-diffusion", dest="diffusion", action="store_false", help="for the ablation"
    )
    arguments = parser.parse_args()
    trainer = Trainer(corpus("train"), arguments.diffusion)
    with Workers(2) as workers:
        for done in trange(1, arguments.crops + 1, unit="crop", mininterval=5):
            remaining = 1 - (done - 1) / arguments.crops
            trainer.advance(PEAK_RATE * min(done / WARM_UP_CROPS, remaining), workers)
            if done % SAVE_EVERY == 0 or done == arguments.crops:
                trainer.parameters.words().astype("<i2").tofile(arguments.output)


if __name__ == "__main__":
    main()

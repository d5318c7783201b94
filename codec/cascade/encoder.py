"""Turns pixels into a cascade payload."""

import math

import numpy as np

from ..coded import Coded, Geometry, Pixels, Progress, no_progress
from ..machine import Workers
from ..strips import Visible, shrink
from .colour import principal_colours
from .efforts import PLANS, Plan
from .grid import VALUE_LIMIT
from .header import MAX_DOUBLINGS, Header, nearest_step_code, step_of_code
from .tables import CURRENT_SET, Tables, load_tables
from .windows import WindowedSearch
from .writer import Writer

HEADROOM = 1.5
MEDIAN_SPACING = 8


class Encoder:
    """Codes one image, at as many steps as are asked for."""

    def __init__(
        self, pixels: Pixels, visible: Visible, workers: Workers, tables: Tables | None = None
    ) -> None:
        self.pixels, self.visible, self.workers = pixels, visible, workers
        self.tables = tables or load_tables(CURRENT_SET)
        self.colours = principal_colours(pixels)
        self.offset = int(np.median(pixels[::MEDIAN_SPACING, ::MEDIAN_SPACING]))
        self.reach = self._reach(pixels)
        self.finest_step = self._finest_step(self.reach, 0)

    def _reach(self, pixels: Pixels) -> int:
        return max(int(pixels.max()) - self.offset, self.offset - int(pixels.min()), 1)

    def _finest_step(self, reach: int, scale: int) -> float:
        """The least step of scale 0 at which the decoder's state can hold this scale."""
        longest = HEADROOM * reach * math.sqrt(self.pixels.shape[2])
        return longest * 2**scale / VALUE_LIMIT

    def _doublings(self, step: float) -> int:
        """As many as fit. A hot pixel fades on the coarser scales, and so costs none."""
        if step >= self.finest_step * 2**MAX_DOUBLINGS:
            return MAX_DOUBLINGS
        reduced = self.pixels
        for scale in range(1, MAX_DOUBLINGS + 1):
            reduced = shrink(reduced, 2)
            if step < self._finest_step(self._reach(reduced), scale):
                return scale - 1
        return MAX_DOUBLINGS

    def header(self, step: float) -> Header:
        code = nearest_step_code(max(step, self.finest_step))
        doublings = self._doublings(step_of_code(code))
        return Header(CURRENT_SET, code, doublings, self.offset, self.colours)

    def encode(self, step: float, plan: Plan, progress: Progress = no_progress) -> Coded:
        header, geometry = self.header(step), Geometry.of(self.pixels)
        searched = 0.0

        def advance(pixels: float) -> None:
            nonlocal searched
            searched += pixels
            progress(min(0.9 * searched / (geometry.height * geometry.width), 1))

        search = WindowedSearch(header, geometry, self.tables, plan, self.workers, advance)
        writer = Writer(header, geometry, self.tables, self.workers)
        coded = Coded(writer.payload(search.values(self.pixels, self.visible)), writer.pixels())
        progress(1)
        return coded


def encode(
    pixels: Pixels,
    *,
    step: float,
    effort: int,
    visible: Visible = None,
    workers: Workers,
    progress: Progress = no_progress,
) -> Coded:
    """`step` is the quantiser's step on the finest scale, in the samples' own units."""
    return Encoder(pixels, visible, workers).encode(step, PLANS[effort], progress)

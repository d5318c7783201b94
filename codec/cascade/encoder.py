"""Turns pixels into a cascade payload."""

import math

from ..coded import Coded, Geometry, Pixels, Progress, no_progress
from ..machine import Workers
from ..strips import Visible
from .colour import principal_colours
from .efforts import PLANS, Plan
from .grid import VALUE_LIMIT
from .header import MAX_DOUBLINGS, Header, nearest_step_code, step_of_code
from .tables import CURRENT_SET, Tables, load_tables
from .windows import WindowedSearch
from .writer import Writer


class Encoder:
    """Codes one image, at as many steps as are asked for."""

    def __init__(
        self, pixels: Pixels, visible: Visible, workers: Workers, tables: Tables | None = None
    ) -> None:
        self.pixels, self.visible, self.workers = pixels, visible, workers
        self.tables = tables or load_tables(CURRENT_SET)
        self.colours = principal_colours(pixels)
        low, high = int(pixels.min()), int(pixels.max())
        self.offset = (low + high) // 2
        self.span = max(high - low, 1)
        self.finest_step = self.span * math.sqrt(pixels.shape[2]) / VALUE_LIMIT
        """Leaves the picture half of the range that the decoder's state has."""

    def header(self, step: float) -> Header:
        code = nearest_step_code(max(step, self.finest_step))
        doublings = int(math.log2(step_of_code(code) / self.finest_step))
        return Header(CURRENT_SET, code, min(doublings, MAX_DOUBLINGS), self.offset, self.colours)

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

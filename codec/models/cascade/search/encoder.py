"""Turns pixels into a cascade payload."""

import math

import numpy as np

from ....machine.progress import Progress, no_progress
from ....machine.workers import Workers
from ....samples.fidelity import psnr
from ....samples.geometry import Geometry, Pixels, Visible
from ....samples.shrinking import shrink
from ...interface import Aim, Coded, Subject
from ...steps import nearest_step_code, step_of_code
from ...targets import EffortGains, meet
from ..grid import VALUE_LIMIT
from ..header import CHUNK, MAX_DOUBLINGS, Header
from ..tables import CURRENT_SET, Tables, load_tables
from .colour import principal_colours
from .efforts import PLANS
from .forecast import Forecast
from .windows import WindowedSearch
from .writer import Writer

HEADROOM = 1.5
EMPTY_STEP_REACHES = 1024
MEDIAN_SPACING = 8


class Encoder:
    """Codes one image, at as many steps as are asked for."""

    effort_gains = EffortGains(log_bytes=-0.07, decibels=0.7)

    def __init__(
        self, pixels: Pixels, visible: Visible, workers: Workers, tables: Tables | None = None
    ) -> None:
        self.pixels, self.visible, self.workers = pixels, visible, workers
        self.tables = tables or load_tables(CURRENT_SET)
        self.colours = principal_colours(pixels)
        self.offset = int(np.median(pixels[::MEDIAN_SPACING, ::MEDIAN_SPACING]))
        self.reach = self._reach(pixels)
        self.finest_step = self._finest_step(self.reach, 0)
        self.coarsest_step = float(EMPTY_STEP_REACHES * self.reach)
        self.samples = pixels.size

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

    def forecast(self) -> Forecast:
        return Forecast(self.pixels, self.header(self.reach).matrix())

    def psnr(self, coded: Coded, peak: float) -> float:
        return psnr(self.pixels, coded.decoded, peak, self.visible)

    def encode(self, step: float, effort: int, progress: Progress = no_progress) -> Coded:
        header, geometry, plan = self.header(step), Geometry.of(self.pixels), PLANS[effort]
        searched = 0.0

        def advance(pixels: float) -> None:
            nonlocal searched
            searched += pixels
            progress(min(0.9 * searched / (geometry.height * geometry.width), 1))

        search = WindowedSearch(header, geometry, self.tables, plan, self.workers, advance)
        writer = Writer(header, geometry, self.tables, self.workers)
        payload = writer.payload(search.values(self.pixels, self.visible))
        progress(1)
        return Coded(CHUNK, payload, writer.pixels())


def encode(subject: Subject, aim: Aim, workers: Workers, progress: Progress) -> Coded:
    return meet(aim, Encoder(subject.pixels, subject.visible, workers), progress)

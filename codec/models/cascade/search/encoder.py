"""Turns pixels into a cascade payload."""

from itertools import product

import numpy as np

from ....machine.progress import Progress, no_progress
from ....machine.workers import Workers
from ....samples.geometry import Geometry, Pixels, Visible, visible_strips
from ....samples.values_kernel import shrink
from ...interface import Coded, Job, Raster
from ...rate_control import CASCADE_GAINS, LOSSLESS_STEP, encode_raster
from ...steps import nearest_step_code, step_of_code
from ...targets import Psnr
from ..header import CHUNK, MAX_DOUBLINGS, Header
from ..tones import SPACES
from . import vision
from .colour import principal_colours, tones_of
from .efforts import search_plan, table_set
from .forecast import HistogramForecast
from .grid import VALUE_LIMIT
from .step_mapper import StepMapper
from .tables_kernel import Tables, load_tables
from .windows import WHOLE_PIXELS, WindowedSearch
from .writer import Writer

STEP_FACTOR = 0.88
"""From a step of the quality scale to the header's: diffusion enlarges what small values do."""

HEADROOM = 1.5
EMPTY_STEP_REACHES = 1024
MEDIAN_SPACING = 8


class Encoder:
    """Codes one image, at as many steps as are asked for. Steps are those of the quality scale."""

    effort_gains = CASCADE_GAINS

    def __init__(
        self,
        pixels: Pixels,
        visible: Visible,
        workers: Workers,
        *,
        visual: bool = False,
        linear_light: bool = False,
    ) -> None:
        self.pixels, self.visible, self.workers = pixels, visible, workers
        self.samples, self.visual = pixels.size, visual
        self.base_header = _base_header(pixels, visible, visual, linear_light)
        self.mapper = StepMapper(pixels, self.base_header) if visual else None
        self.ends = pixels.min(), pixels.max()
        self.finest_step = self._finest_step(self.ends, 0) / self._tones_per_step(LOSSLESS_STEP)
        self.coarsest_step = EMPTY_STEP_REACHES * max(
            self.base_header.greatest - self.base_header.least, 1.0
        )

    def _tones_per_step(self, step: float) -> float:
        factor = vision.step_factor(step, self.base_header) if self.visual else STEP_FACTOR
        return factor * self.base_header.top / self.base_header.white

    def _finest_step(self, ends: tuple[int, int], scale: int) -> float:
        """The least step of scale 0, in tones, at which the decoder's state can hold this scale."""
        header, pixels = self.base_header, self.pixels
        corners = np.array([list(product(ends, repeat=pixels.shape[2]))], pixels.dtype)
        tones = tones_of(corners, header.space, header.white)[0].astype(float) - header.offset
        reach = np.abs(tones @ np.linalg.inv(header.matrix() / 128).T).max(axis=0).clip(min=1)
        return float((HEADROOM * reach / VALUE_LIMIT / header.shrinkage(scale)).max())

    def _doublings(self, step: float) -> int:
        """As many as fit. A hot pixel fades on the coarser scales, and so costs none."""
        if step >= self._finest_step(self.ends, MAX_DOUBLINGS):
            return MAX_DOUBLINGS
        reduced = self.pixels
        for scale in range(1, MAX_DOUBLINGS + 1):
            reduced = shrink(reduced, 2)
            if step < self._finest_step((reduced.min(), reduced.max()), scale):
                return scale - 1
        return MAX_DOUBLINGS

    def header(self, step: float, effort: int) -> Header:
        step = max(step * search_plan(effort, self.visual).schedule.coarseness, self.finest_step)
        code = nearest_step_code(step * self._tones_per_step(step))
        doublings = self._doublings(step_of_code(code))
        return self.base_header._replace(
            tables=table_set(effort, self.visual),
            step_code=code,
            doublings=doublings,
            trims=self.base_header.trims[:doublings],
            rungs=self.mapper.rungs(step_of_code(code)) if self.mapper else None,
        )

    def tables(self, header: Header) -> Tables:
        return load_tables(header.tables)

    def forecast(self) -> HistogramForecast:
        return HistogramForecast(self.pixels)

    def encode(self, step: float, effort: int, progress: Progress = no_progress) -> Coded:
        header, geometry = self.header(step, effort), Geometry.of(self.pixels)
        is_whole = geometry.height * geometry.width <= WHOLE_PIXELS
        plan = search_plan(effort, self.visual, is_whole)
        tables = self.tables(header)
        searched = 0.0

        def advance(pixels: float) -> None:
            nonlocal searched
            searched += pixels
            progress(min(0.9 * searched / (geometry.height * geometry.width), 1))

        search = WindowedSearch(header, geometry, tables, plan, self.visual, self.workers, advance)
        values = search.values(self.pixels, self.visible)
        writer = Writer(header, geometry, tables, values, self.workers)
        del values
        progress(1)
        return Coded(CHUNK, writer.payload(), writer.pixels())


def _base_header(pixels: Pixels, visible: Visible, visual: bool, linear_light: bool) -> Header:
    """All that depends on neither the step nor the effort."""
    channels = pixels.shape[2]
    least, greatest = _extremes(pixels, visible)
    space = SPACES[(visual and channels == 3) + 2 * linear_light]
    white = 255 if pixels.itemsize == 1 else (1 << max(greatest.bit_length(), 1)) - 1
    sparse = tones_of(pixels[::MEDIAN_SPACING, ::MEDIAN_SPACING], space, white)
    if space.cones:
        colours: tuple[int, ...] = vision.CONE_COLOURS
    else:
        colours = principal_colours(sparse if space.is_curved else pixels)
    trims = tuple(each[:channels] for each in vision.TRIMS) if visual else ()
    offset = int(np.median(sparse))
    return Header(0, 0, MAX_DOUBLINGS, offset, colours, least, greatest, space, white, trims)


def _extremes(pixels: Pixels, visible: Visible) -> tuple[int, int]:
    ends = [(each.min(), each.max()) for each in visible_strips(pixels, visible) if each.size]
    return (int(np.min(ends)), int(np.max(ends))) if ends else _extremes(pixels, None)


def encode(raster: Raster, job: Job, workers: Workers, progress: Progress) -> Coded:
    # A PSNR is that of the samples as they are, and a tone curve would only make it dearer.
    linear_light = raster.linear_light and (
        not isinstance(job.target, Psnr) or job.tune == "visual"
    )
    encoder = Encoder(
        raster.pixels,
        raster.visible,
        workers,
        visual=job.tune == "visual",
        linear_light=linear_light,
    )
    return encode_raster(encoder, raster, job, progress)

"""Runs the search on an image of any size: a large one goes window by window.

Its coarse scales come from a search on a reduced copy. Each window then searches the fine ones,
keeping what the windows above and to its left have chosen and looking a little ahead.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....machine.memory import return_free_memory
from ....machine.workers import Workers
from ....samples.geometry import Geometry, Pixels, Visible, Window, row_strips
from ....samples.values_kernel import shrink
from ..header import Header
from .colour import tones_of
from .descent import Search
from .efforts import SearchPlan
from .grid import PAD, Planes, SiteGrid, pyramid
from .objective import make_objective
from .step_map import CELL_BITS, MAPPED_SCALES
from .tables_kernel import Tables
from .writer import Values, Writer

WHOLE_PIXELS = 1_200_000
WINDOW_PIXELS = 900_000
FINE_SCALES = 4
ALIGNMENT = 1 << FINE_SCALES
LOOK_BACK, LOOK_AHEAD = 3 * ALIGNMENT, 2 * ALIGNMENT
REDUCTION_SCALES, VISUAL_REDUCTION_SCALES = 2, 3
CACHED_SAMPLES = 150_000


@dataclass
class WindowedSearch:
    header: Header
    geometry: Geometry
    tables: Tables
    plan: SearchPlan
    visual: bool
    workers: Workers
    advance: Callable[[float], None]
    """Told how many pixels' worth of searching has just been done."""
    new_search: Callable[..., Search] = Search

    def values(self, pixels: Pixels, visible: Visible, first: int = 0) -> Values:
        """The values from scale `first` up. Above scale 0 `pixels` are tones, reduced to it."""
        grids = pyramid(*pixels.shape[:2])
        if grids[0].height * grids[0].width <= WHOLE_PIXELS:
            search = self._search(pixels, visible, self.header, range(first, first + len(grids)))
            self._run(search, grids[0].height * grids[0].width, from_blank=True)
            return search.values()

        halvings = VISUAL_REDUCTION_SCALES if self.visual else REDUCTION_SCALES
        factor = 1 << halvings
        strips = (self._tones(pixels[rows], first) for rows in row_strips(pixels, factor))
        reduced = np.concatenate([shrink(strip, factor) for strip in strips])
        coarse = self.values(reduced, None, first + halvings)
        del coarse[: FINE_SCALES - halvings]
        above = Writer(self.header, self.geometry, self.tables, coarse, self.workers)
        fine = [np.zeros((pixels.shape[2], *grid), np.int16) for grid in grids[:FINE_SCALES]]
        for own in _tiles(grids[0]):
            window = _widened(own[0], grids[0].height), _widened(own[1], grids[0].width)
            seen = None if visible is None else visible[window]
            header = _within(self.header, window, first)
            fixed = own[0].start - window[0].start, own[1].start - window[1].start
            scales = range(first, first + FINE_SCALES)
            search = self._search(pixels[window], seen, header, scales, fixed)
            self._search_window(search, own, window, above, fine)
        del search
        return_free_memory()
        return fine + coarse

    def _tones(self, pixels: Pixels, scale: int) -> Pixels:
        if scale or not self.header.space.is_curved:
            return pixels
        convert = partial(tones_of, space=self.header.space, white=self.header.white)
        strips = np.array_split(pixels, -(-pixels.size // CACHED_SAMPLES))
        return np.concatenate(self.workers.map(convert, strips))

    def _search(
        self,
        pixels: Pixels,
        visible: Visible,
        header: Header,
        scales: range,
        fixed: tuple[int, int] = (0, 0),
    ) -> Search:
        tones = self._tones(pixels, scales.start)
        objective = make_objective(
            tones, visible, header, scales, self.visual, self.plan.schedule.lift
        )
        return self.new_search(
            objective, scales, header, self.tables, self.plan, self.workers, fixed
        )

    def _search_window(
        self, search: Search, own: Window, window: Window, above: Writer, fine: Values
    ) -> None:
        state, marks = above.state_and_marks()
        given = above.grid, _at_scale(window, FINE_SCALES)
        search.above.states[-1][:] = _cut_with_border(state, *given)
        search.above.marks[:] = _cut_with_border(marks, *given)
        stored = [values[:, *_at_scale(window, depth)] for depth, values in enumerate(fine)]
        for level, values in zip(search.levels, stored, strict=True):
            level.grid.inside(level.values)[:] = values
        self._run(search, math.prod(side.stop - side.start for side in own), from_blank=False)
        for values, found in zip(stored, search.values(), strict=True):
            values[:] = found

    def _run(self, search: Search, pixels: int, from_blank: bool) -> None:
        for share in search.run(from_blank):
            self.advance(share * pixels)


def _within(header: Header, window: Window, scale: int) -> Header:
    """With the window's part of the step map."""
    if header.rungs is None or scale >= MAPPED_SCALES:
        return header
    return header._replace(rungs=header.rungs[_at_scale(window, CELL_BITS - scale)])


def _tiles(grid: SiteGrid) -> list[Window]:
    rows = _split(grid.height, max(math.isqrt(WINDOW_PIXELS), WINDOW_PIXELS // grid.width))
    return list(itertools.product(rows, _split(grid.width, WINDOW_PIXELS // rows[0].stop)))


def _split(length: int, longest: int) -> list[slice]:
    each = ALIGNMENT * math.ceil(length / math.ceil(length / longest) / ALIGNMENT)
    return [slice(start, min(start + each, length)) for start in range(0, length, each)]


def _widened(side: slice, length: int) -> slice:
    return slice(max(side.start - LOOK_BACK, 0), min(side.stop + LOOK_AHEAD, length))


def _at_scale(window: Window, depth: int) -> Window:
    rows, columns = (slice(side.start >> depth, -(-side.stop >> depth)) for side in window)
    return rows, columns


def _cut_with_border(planes: Planes, grid: SiteGrid, window: Window) -> Planes:
    rows, columns = (slice(side.start, side.stop + 2 * PAD) for side in window)
    return planes.reshape(len(planes), -1, grid.stride)[:, rows, columns].reshape(len(planes), -1)

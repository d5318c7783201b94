"""Writes chosen values as a payload, by running the decoder alongside."""

import math

import numpy as np
from numpy.typing import NDArray

from ....machine.memory import return_free_memory
from ....machine.workers import Workers
from ....samples.geometry import Geometry, Pixels
from ..header import Header, Stream, build_header, build_streams
from .grid import Planes, RowRange, SiteGrid, pyramid
from .scale_kernel import WritingCascade, write_step_map
from .tables_kernel import Tables

Values = list[NDArray[np.int16]]
"""For each scale, finest first, an array of shape (planes, height, width); 0 is off the mask."""

STREAMS_FROM_SITES = ((200_000, 6), (60_000, 4), (6_000, 2), (0, 1))
LONGEST_STREAM_SITES = 150_000
LARGE_SAMPLES = 2_600_000


def strips(grid: SiteGrid) -> list[RowRange]:
    """Enough streams to share between threads, few enough that their cold starts cost little."""
    sites = grid.height * grid.width
    count = next(count for least, count in STREAMS_FROM_SITES if sites >= least)
    return grid.row_ranges(min(math.ceil(sites / count), LONGEST_STREAM_SITES))


class Writer:
    """Descends through as many scales as `values` holds, which end with the coarsest."""

    def __init__(
        self,
        header: Header,
        geometry: Geometry,
        tables: Tables,
        values: Values,
        workers: Workers,
        block_counts: list[NDArray[np.int64]] | None = None,
    ) -> None:
        """Training has each scale's blocks counted, as `WritingCascade.descend` says."""
        # An empty stream means no map, and a further 0 changes nothing in what a stream says.
        step_map = b"" if header.rungs is None else write_step_map(header.rungs) or b"\0"
        self._header, self._geometry = build_header(header, step_map), geometry
        grids = pyramid(geometry.height, geometry.width)
        finest = len(grids) - len(values)
        self.grid = grids[finest]
        if values[0].size > LARGE_SAMPLES:
            return_free_memory()
        self._cascade = WritingCascade(self._header, geometry, tables, finest, workers)
        self._scales: list[list[Stream]] = []
        for index, grid in reversed(list(enumerate(grids[finest:]))):
            rows, counts = strips(grid), block_counts[index] if block_counts else None
            streams = self._cascade.descend(values[index], rows, counts)
            self._scales.insert(0, list(map(Stream, rows, streams)))

    def payload(self) -> bytes:
        return self._header + self.streams()

    def streams(self) -> bytes:
        return build_streams(self._scales)

    def state_and_marks(self) -> tuple[Planes, Planes]:
        """Of the finest scale written. They last until `pixels` is called, or the writer goes."""
        channels = self._geometry.channels
        state, marks = self._cascade.planes(channels * self.grid.size)
        return state.reshape(channels, -1), marks.reshape(channels, -1)

    def pixels(self) -> Pixels:
        """This is the writer's last use."""
        pixels = np.empty((*self.grid, self._geometry.channels), self._geometry.dtype)
        self._cascade.close(pixels)
        del self._cascade
        return pixels

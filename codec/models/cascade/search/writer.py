"""Writes chosen values as a payload, by running the decoder alongside."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..decoder import Cascade
from ..grid import Band, Grid
from ..header import Stream, build_payload

Values = list[NDArray[np.int16]]
"""For each scale, finest first, an array of shape (planes, height, width); 0 is off the mask."""

STREAMS_FROM_SITES = ((200_000, 6), (60_000, 4), (6_000, 2), (0, 1))
LONGEST_STREAM_SITES = 150_000


def strips(grid: Grid) -> list[Band]:
    """Enough streams to share between threads, few enough that their cold starts cost little."""
    sites = grid.height * grid.width
    count = next(count for least, count in STREAMS_FROM_SITES if sites >= least)
    return grid.bands(min(math.ceil(sites / count), LONGEST_STREAM_SITES))


class Writer(Cascade):
    def write_scales(self, values: Values) -> list[list[Stream]]:
        """Descends through as many scales as `values` holds, which ends with the coarsest."""
        return [self._write_scale(plane_values) for plane_values in reversed(values)][::-1]

    def _write_scale(self, values: NDArray[np.int16]) -> list[Stream]:
        bands = strips(self.grids[self.scale - 1])

        def write(index: int, strip: Any) -> Stream:
            return Stream(bands[index], strip.write(values))

        return self.descend(bands, write)

    def payload(self, values: Values) -> bytes:
        return build_payload(self.header, self.write_scales(values))

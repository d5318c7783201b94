"""The scales of an image, and how the planes of one lie in memory."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...machine.workers import Workers

PAD = 4
BLOCK, BLOCK_ROWS = 16, 8
UNIT = 256
VALUE_LIMIT = 16384
STATE_LIMIT = UNIT * VALUE_LIMIT
SLOPE_UNIT = 8192
BAND_SITES = 8192
SHARE_SITES = 3072, 1 << 20

Planes = NDArray[Any]
"""Shape (channels, grid.size): each plane's rows end to end, inside a border of PAD sites."""

Band = tuple[int, int]
"""A first row, and the row after the last."""


class Grid(NamedTuple):
    """With the border, a stencil is a list of offsets and needs no test for the edge."""

    height: int
    width: int

    @property
    def stride(self) -> int:
        return self.width + 2 * PAD

    @property
    def origin(self) -> int:
        return PAD * self.stride + PAD

    @property
    def size(self) -> int:
        return (self.height + 2 * PAD) * self.stride

    def coarser(self) -> "Grid":
        return Grid((self.height + 1) // 2, (self.width + 1) // 2)

    def blocks(self) -> tuple[int, int]:
        return -(-self.height // BLOCK_ROWS), -(-self.width // BLOCK)

    def zeros(self, channels: int, dtype: DTypeLike) -> Planes:
        return np.zeros((channels, self.size), dtype)

    def inside(self, planes: Planes) -> NDArray[Any]:
        """A view of shape (channels, height, width)."""
        return planes.reshape(len(planes), -1, self.stride)[:, PAD:-PAD, PAD:-PAD]

    def bands(self, sites: int = BAND_SITES) -> list[Band]:
        """Whole rows of blocks, each band of at least `sites` sites but for the last."""
        rows = BLOCK * -(-sites // (BLOCK * self.width))
        return [(top, min(top + rows, self.height)) for top in range(0, self.height, rows)]

    def sweep(self, workers: Workers, kernel: Callable[..., Any], *arguments: object) -> list[Any]:
        """Calls `kernel(grid, top, bottom, *arguments)` for bands that depend on the threads."""
        return workers.map(
            lambda band: kernel(self, *band, *arguments), self._shares(workers.threads)
        )

    def _shares(self, threads: int) -> Iterator[Band]:
        """Bands that get thinner, so that they are few and yet all threads end together."""
        thinnest, thickest = (-(-sites // self.width) for sites in SHARE_SITES)
        top = 0
        while top < self.height:
            rows = min(max((self.height - top) // (2 * threads), thinnest), thickest)
            rows += -rows % BLOCK_ROWS
            yield top, min(top + rows, self.height)
            top += rows

    def sweep_apart(
        self, workers: Workers, kernel: Callable[..., Any], *arguments: object
    ) -> list[Any]:
        """`sweep` for a kernel that adds to the rows beside its band: neighbours take turns."""
        bands = self.bands()
        return [
            result
            for turn in (bands[::2], bands[1::2])
            for result in workers.map(lambda band: kernel(self, *band, *arguments), turn)
        ]


def pyramid(height: int, width: int) -> list[Grid]:
    """The grid of each scale, finest first, down to a single site."""
    grids = [Grid(height, width)]
    while max(grids[-1]) > 1:
        grids.append(grids[-1].coarser())
    return grids

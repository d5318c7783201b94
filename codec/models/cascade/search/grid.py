"""The scales of an image, and how the planes of one lie in memory: as in libpdec's grid.h."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ....machine.workers import Workers
from ..header import BLOCK

PAD = 4
BLOCK_ROWS = 8
UNIT = 256
VALUE_LIMIT = 16384
GRADIENT_UNIT = 8192
JOB_SITES = 8192
SHARE_SITES = 3072, 1 << 20

Planes = NDArray[Any]
"""Shape (channels, grid.size): each plane's rows end to end, inside a border of PAD sites."""

RowRange = tuple[int, int]
"""A first row, and the row after the last."""


class SiteGrid(NamedTuple):
    """With the border, a stencil is a list of offsets and needs no test for the edge."""

    height: int
    width: int

    @property
    def stride(self) -> int:
        return self.width + 2 * PAD

    @property
    def size(self) -> int:
        return (self.height + 2 * PAD) * self.stride

    def coarser(self) -> "SiteGrid":
        return SiteGrid((self.height + 1) // 2, (self.width + 1) // 2)

    def blocks(self) -> tuple[int, int]:
        return -(-self.height // BLOCK_ROWS), -(-self.width // BLOCK)

    def inside(self, planes: Planes) -> NDArray[Any]:
        """A view of shape (channels, height, width)."""
        return planes.reshape(len(planes), -1, self.stride)[:, PAD:-PAD, PAD:-PAD]

    def row_ranges(self, sites: int = JOB_SITES) -> list[RowRange]:
        """Whole rows of blocks, each range of at least `sites` sites but for the last."""
        rows = BLOCK * -(-sites // (BLOCK * self.width))
        return [(top, min(top + rows, self.height)) for top in range(0, self.height, rows)]

    def sweep(self, workers: Workers, kernel: Callable[..., Any], *arguments: object) -> list[Any]:
        """Calls `kernel(grid, top, bottom, *arguments)` for ranges that depend on the threads."""
        return workers.map(
            lambda rows: kernel(self, *rows, *arguments), self._shares(workers.threads)
        )

    def _shares(self, threads: int) -> Iterator[RowRange]:
        """Ranges that get thinner, so that they are few and yet all threads end together."""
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
        """`sweep` for a kernel that adds to the rows beside its own: neighbours take turns."""
        ranges = self.row_ranges()
        return [
            result
            for turn in (ranges[::2], ranges[1::2])
            for result in workers.map(lambda rows: kernel(self, *rows, *arguments), turn)
        ]


def pyramid(height: int, width: int) -> list[SiteGrid]:
    """The grid of each scale, finest first, down to a single site."""
    grids = [SiteGrid(height, width)]
    while max(grids[-1]) > 1:
        grids.append(grids[-1].coarser())
    return grids

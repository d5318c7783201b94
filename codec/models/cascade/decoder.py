"""Rebuilds a picture from the coarsest scale to the finest, in integers alone."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...machine.memory import return_free_memory
from ...machine.workers import Workers
from ...samples.geometry import Geometry, Pixels
from ..interface import Masks, Stored
from .grid import PAD, STATE_LIMIT, Band, Grid, Planes, pyramid
from .header import Header, parse_payload
from .scale import Step, busy_blocks, diffuse, grid_kernel, prolong, stream_kernel
from .step_map import LocalSteps
from .tables import Tables, load_tables

ONE_PIECE_SITES = 2_600_000


class Cascade:
    """The state and marks of the last scale reached, starting above the coarsest."""

    def __init__(
        self, header: Header, geometry: Geometry, tables: Tables, workers: Workers
    ) -> None:
        self.header, self.geometry, self.tables, self.workers = header, geometry, tables, workers
        self.grids = pyramid(geometry.height, geometry.width)
        self.scale = len(self.grids)
        self.state = Grid(1, 1).zeros(geometry.channels, np.int32)
        self.marks = Grid(1, 1).zeros(geometry.channels, np.int16)

    def descend(self, bands: list[Band], code: Callable[[int, Any], Any]) -> list[Any]:
        """Goes one scale finer. `code(index, strip)` reads or writes the points of each band."""
        self.scale -= 1
        grid, tables = self.grids[self.scale], self.tables.of_scale(self.scale)
        local = LocalSteps.of(self.header.rungs, self.scale, grid)
        spare, state, marks = self._room(grid)
        prolong(grid, self.state, self.header.refinement(self.scale), spare, self.workers)
        parent_marks, self.state, self.marks = self.marks, state, marks
        if state.size > ONE_PIECE_SITES:
            return_free_memory()
        uncoded = max((bottom for _, bottom in bands), default=0)
        grid.inside(state)[:, uncoded:] = grid.inside(spare)[:, uncoded:]
        marks[:, : PAD * grid.stride] = marks[:, (PAD + uncoded) * grid.stride :] = 0

        def code_band(index: int) -> Any:
            planes = spare, parent_marks, self.state, self.marks
            return code(index, stream_kernel.Strip(grid, *bands[index], tables, local, *planes))

        results = self.workers.map(code_band, range(len(bands)))
        grid_kernel.fill_border(grid, self.state)
        busy = busy_blocks(grid, marks, parent_marks, tables.shadow, self.workers)
        for network in tables.diffusion:
            step = Step(network, self.state, marks, parent_marks, local, busy)
            diffuse(grid, step, spare, self.workers)
            self.state, spare = spare, self.state
        return results

    def _room(self, grid: Grid) -> tuple[Planes, Planes, Planes]:
        """Two states and the marks, not yet filled.

        Taken as one piece, the memory comes in huge pages or is reused, which saves page faults.
        A large image takes it in three, so that the spare state can be given back.
        """
        shape = self.geometry.channels, grid.size
        if math.prod(shape) > ONE_PIECE_SITES:
            return np.empty(shape, np.int32), np.empty(shape, np.int32), np.empty(shape, np.int16)
        first, second, third = np.empty((3, *shape), np.int32)
        return first, second, third.ravel().view(np.int16)[: third.size].reshape(shape)

    def pixels(self) -> Pixels:
        grid = self.grids[self.scale]
        pixels = np.empty((*grid, self.geometry.channels), self.geometry.dtype)
        state = self.state
        for finer in reversed(range(min(self.scale, len(self.header.trims)))):
            trims = np.array(self.header.trims[finer], np.int32)[:, None]
            state = np.clip(state * trims + 64 >> 7, -STATE_LIMIT, STATE_LIMIT)
        grid.sweep(self.workers, grid_kernel.to_samples, state, self.header, self.scale, pixels)
        return pixels


class _Reader(Cascade):
    def __init__(self, stored: Stored, workers: Workers) -> None:
        header, self.streams = parse_payload(stored)
        super().__init__(header, stored.geometry, load_tables(header.tables), workers)

    def read_scale(self) -> None:
        streams = self.streams[self.scale - 1]
        longest_first = sorted(streams, key=lambda stream: -len(stream.data))
        self.descend(
            [stream.band for stream in longest_first],
            lambda index, strip: strip.read(*longest_first[index][1:]),
        )

    def read_masks(self) -> list[NDArray[np.bool_]]:
        masks = []
        while self.scale:
            self.read_scale()
            masks.append(np.moveaxis(self.grids[self.scale].inside(self.marks) != 0, 0, -1))
        return masks[::-1]


def decode(stored: Stored, workers: Workers, scale: int = 1) -> Pixels:
    """The picture, reduced by `scale`, a power of two."""
    reader = _Reader(stored, workers)
    reader.read_scale()
    while 1 << reader.scale > scale:
        reader.read_scale()
    return reader.pixels()


def masks(stored: Stored, workers: Workers) -> Masks:
    return Masks(_Reader(stored, workers).read_masks())


def describe(stored: Stored, workers: Workers) -> dict[str, Any]:
    reader = _Reader(stored, workers)
    points = [int(np.count_nonzero(mask)) for mask in reader.read_masks()]
    sizes = [sum(len(stream.data) for stream in streams) for streams in reader.streams]
    parts = {f"scale 1/{1 << scale}": size for scale, size in enumerate(sizes[:4])}
    if sizes[4:]:
        parts["coarser scales"] = sum(sizes[4:])
    parts["cascade header"] = len(stored.payload) - sum(sizes)
    return {
        "tables": reader.header.tables,
        "step": reader.header.step_in_samples(),
        "space": reader.header.space.name,
        "points": sum(points),
        "points_by_scale": points,
        "parts": dict(reversed(parts.items())),
    }

"""The `LEVL` part: what the unsigned levels that a model codes stand for."""

from typing import NamedTuple

import numpy as np
from construct import Float64l, GreedyBytes, Int64sl, Struct

from ..container.layout import NUMBER
from ..samples.geometry import Pixels, row_strips
from ..samples.types import SampleFormat, Samples, unsigned
from ..samples.values_kernel import Grid, map_levels
from .packing import pack


class OnGrid(NamedTuple):
    """Levels count the points of the grid for a bound, from the one of index `first`."""

    bound: float
    first: int


class OnLine(NamedTuple):
    low: float
    step: float


class InList(NamedTuple):
    """Levels are places in a sorted list, stored as the gaps between its values."""

    length: int
    gaps: bytes

    @classmethod
    def of(cls, values: Samples) -> "InList":
        gaps = np.diff(Grid(values.dtype).indices(values), prepend=0)
        return cls(len(values), pack(gaps.astype(unsigned(values.dtype))))


class Refined(NamedTuple):
    """For more detail than levels hold: each sample lies some points of a grid above a line."""

    low: float
    step: float
    bound: float
    rests: bytes

    @classmethod
    def of(
        cls, samples: Samples, levels: Pixels, line: OnLine, grid: Grid, level: int
    ) -> "Refined":
        rests = np.empty(samples.shape, unsigned(samples.dtype))
        for rows in row_strips(samples):
            rough = to_samples(levels[rows], line, SampleFormat(samples.dtype))
            rests[rows] = grid.indices(samples[rows]) - grid.indices(rough)
        return cls(*line, grid.bound, pack(rests, level))


class OnLogGrid(NamedTuple):
    """Levels count the points of a `LogGrid`, from the one of index `first`."""

    step: float
    even_count: int
    offset: float
    start: float
    growth: float
    first: int


LevelMap = OnGrid | OnLine | InList | Refined | OnLogGrid
IDENTITY = OnLine(0, 1)

_KINDS: dict[type[LevelMap], Struct] = {
    OnGrid: Struct("bound" / Float64l, "first" / Int64sl),
    OnLine: Struct("low" / Float64l, "step" / Float64l),
    InList: Struct("length" / NUMBER, "gaps" / GreedyBytes),
    Refined: Struct("low" / Float64l, "step" / Float64l, "bound" / Float64l, "rests" / GreedyBytes),
    OnLogGrid: Struct(
        "step" / Float64l,
        "even_count" / NUMBER,
        "offset" / Float64l,
        "start" / Float64l,
        "growth" / Float64l,
        "first" / Int64sl,
    ),
}


def build_levels(level_map: LevelMap, levels: Pixels) -> bytes:
    fields = _KINDS[type(level_map)].build(level_map._asdict())
    return bytes([levels.itemsize, list(_KINDS).index(type(level_map))]) + fields


class Limits(NamedTuple):
    """The `CLIP` part: what the levels stand for is kept between two samples."""

    least: np.generic
    greatest: np.generic
    bound: float | None = None
    """For whoever asks, where no grid tells it."""

    def build(self) -> bytes:
        ends = np.array([self.least, self.greatest], self.least.dtype.newbyteorder("<"))
        return ends.tobytes() + (b"" if self.bound is None else Float64l.build(self.bound))


def to_samples(levels: Pixels, level_map: LevelMap, format: SampleFormat) -> Samples:
    return map_levels(levels, build_levels(level_map, levels), format)

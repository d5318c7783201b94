"""The `LEVL` part: what the unsigned levels that a model codes stand for."""

import math
from typing import NamedTuple

import numpy as np
from construct import Byte, Float64l, GreedyBytes, Int64sl, OneOf, Struct

from ..container.layout import NUMBER
from ..errors import FormatError
from ..samples.geometry import Pixels, row_strips
from ..samples.grid import grid_for
from ..samples.validity import Samples, finite_limits
from .packing import pack, unpack
from .records import reading, require


class OnGrid(NamedTuple):
    """Levels count the points of the grid for a bound, from the one of index `first`."""

    bound: float
    first: int

    def values(self, levels: Pixels, dtype: np.dtype) -> Samples:
        grid = grid_for(dtype, self.bound)
        require(grid.least <= self.first <= grid.greatest)
        return grid.values(levels.astype(np.int64) + self.first)


class OnLine(NamedTuple):
    low: float
    step: float

    def values(self, levels: Pixels, dtype: np.dtype) -> Samples:
        with np.errstate(over="ignore"):
            values = levels * np.float64(self.step) + self.low
        if dtype.kind != "f":
            np.rint(values, out=values)
        return values.clip(*map(float, finite_limits(dtype)), out=values).astype(dtype)


class InList(NamedTuple):
    """Levels are places in a sorted list, stored as the gaps between its values."""

    length: int
    gaps: bytes

    @classmethod
    def of(cls, values: Samples) -> "InList":
        indices = grid_for(values.dtype).indices(values)
        return cls(len(values), pack(np.diff(indices, prepend=0).astype(_unsigned(values.dtype))))

    def values(self, levels: Pixels, dtype: np.dtype) -> Samples:
        require(levels.max() < self.length <= levels.size)
        sums = unpack(self.gaps, _unsigned(dtype), self.length).cumsum(dtype=_unsigned(dtype))
        return grid_for(dtype).values(_as_indices(sums, dtype))[levels]


class Refined(NamedTuple):
    """For more detail than levels hold: each sample lies some points of a grid above a line."""

    low: float
    step: float
    bound: float
    rests: bytes

    @classmethod
    def of(
        cls, samples: Samples, levels: Pixels, line: OnLine, bound: float, level: int
    ) -> "Refined":
        grid, rests = (
            grid_for(samples.dtype, bound),
            np.empty(samples.shape, _unsigned(samples.dtype)),
        )
        for rows in row_strips(samples):
            rough = grid.indices(line.values(levels[rows], samples.dtype))
            rests[rows] = grid.indices(samples[rows]) - rough
        return cls(*line, bound, pack(rests, level))

    def values(self, levels: Pixels, dtype: np.dtype) -> Samples:
        grid, line = grid_for(dtype, self.bound), OnLine(self.low, self.step)
        sums = unpack(self.rests, _unsigned(dtype), levels.size).reshape(levels.shape).copy()
        for rows in row_strips(levels):
            sums[rows] += grid.indices(line.values(levels[rows], dtype)).astype(sums.dtype)
            sums.view(dtype)[rows] = grid.values(_as_indices(sums[rows], dtype))
        return sums.view(dtype)


Meaning = OnGrid | OnLine | InList | Refined

_HEAD = Struct("bytes" / OneOf(Byte, (1, 2, 4)), "kind" / Byte, "fields" / GreedyBytes)
_KINDS: dict[type[Meaning], Struct] = {
    OnGrid: Struct("bound" / Float64l, "first" / Int64sl),
    OnLine: Struct("low" / Float64l, "step" / Float64l),
    InList: Struct("length" / NUMBER, "gaps" / GreedyBytes),
    Refined: Struct("low" / Float64l, "step" / Float64l, "bound" / Float64l, "rests" / GreedyBytes),
}


def build_levels(meaning: Meaning, levels: Pixels) -> bytes:
    fields = _KINDS[type(meaning)].build(meaning._asdict())
    return bytes([levels.itemsize, list(_KINDS).index(type(meaning))]) + fields


def parse_levels(part: bytes) -> tuple[Meaning, int]:
    """With the bits of a level."""
    with reading("the meaning of its levels"):
        head = _HEAD.parse(part)
        if head.kind >= len(_KINDS):
            raise FormatError(f"the file has levels of kind {head.kind}, and needs a newer pdec")
        kind, layout = list(_KINDS.items())[head.kind]
        fields = layout.parse(head.fields)
        require(len(layout.build(fields)) == len(head.fields))
        meaning = kind(*(fields[name] for name in kind._fields))
        require(all(math.isfinite(field) for field in meaning if isinstance(field, float)))
        require(fields.get("bound", 0) >= 0)
    return meaning, 8 * head.bytes


def to_samples(levels: Pixels, meaning: Meaning, dtype: np.dtype) -> Samples:
    with reading("the meaning of its levels"):
        if isinstance(meaning, InList | Refined):
            return meaning.values(levels, dtype)
        count = int(levels.max()) + 1
        table = meaning.values(np.arange(count), dtype) if 4 * count < levels.size else None
        samples = np.empty(levels.shape, dtype)
        for rows in row_strips(levels):
            strip = levels[rows]
            samples[rows] = meaning.values(strip, dtype) if table is None else table.take(strip)
        return samples


def _unsigned(dtype: np.dtype) -> np.dtype:
    """Differences of indices are kept in the size of a sample, and wrap around."""
    return np.dtype(f"u{dtype.itemsize}")


def _as_indices(wrapped: Samples, dtype: np.dtype) -> Samples:
    return wrapped.view(dtype if dtype.kind == "u" else f"i{dtype.itemsize}").astype(np.int64)

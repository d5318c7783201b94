"""The layout of an exact payload, in either of its chunks. libpdec checks and decodes it."""

import itertools
import math
from enum import IntEnum
from typing import NamedTuple

from construct import Byte, GreedyBytes, GreedyRange, If, Prefixed, Struct, this

from ...container.layout import NUMBER, number_bytes, prefixed
from ...samples.geometry import Geometry

STRIPS_CHUNK = "EXCT"
TILES_CHUNK = "PRED"
STRIP_PIXELS = 1 << 19
SPLIT_PIXELS = 1 << 17
"""From here on there are at least two strips, so that a second thread has work."""
TILE_SAMPLES = 1 << 19
MAX_TABLE_LENGTH = 1 << 16

Region = tuple[slice, ...]
"""Of planes, rows and columns."""


class Method(IntEnum):
    NUMBERS = 0
    SYMBOLS = 1
    PACKED = 2
    QUICK = 3
    LEARNED_FLAT = 4
    LEARNED = 5
    LEARNED_WIDE = 6


class TableStream(NamedTuple):
    length: int
    stream: bytes


class BlockStream(NamedTuple):
    """Of a strip or a tile."""

    method: Method
    stream: bytes


class ExactPayload(NamedTuple):
    max_error: int
    palette: bool
    """Whether the one table holds whole colours, rather than each channel having its own."""
    tables: list[TableStream]
    blocks: list[BlockStream]


_TABLE_COUNT_BITS, _PALETTE_FLAG, _BOUNDED_FLAG = 3, 4, 8
_STREAM = "stream" / Prefixed(NUMBER, GreedyBytes)
_LAYOUT = Struct(
    "flags" / Byte,
    "max_error" / If(this.flags & _BOUNDED_FLAG, NUMBER),
    "tables" / Struct("length" / NUMBER, _STREAM)[this.flags & _TABLE_COUNT_BITS],
    "blocks" / GreedyRange(Struct("method" / Byte, _STREAM)),
)


def strip_rows(height: int, width: int) -> list[slice]:
    count = max(-(-height * width // STRIP_PIXELS), 2 if height * width >= SPLIT_PIXELS else 1)
    rows = -(-height // count)
    return [slice(top, top + rows) for top in range(0, height, rows)]


def regions(chunk: str, geometry: Geometry, planes: int) -> list[Region]:
    """Strips take a stack for one tall plane. Tiles come of halving its longest side."""
    if chunk == STRIPS_CHUNK:
        return [(slice(1), rows, slice(None)) for rows in strip_rows(*geometry.shape[:2])]
    shape = (planes, geometry.height // planes, geometry.width)
    sides = list(shape)
    while math.prod(sides) * geometry.channels > TILE_SAMPLES:
        longest = sides.index(max(sides))
        sides[longest] = -(-sides[longest] // 2)
    cuts = (
        [slice(start, start + side) for start in range(0, size, side)]
        for size, side in zip(shape, sides, strict=True)
    )
    return list(itertools.product(*cuts))


def build(payload: ExactPayload) -> bytes:
    flags = _BOUNDED_FLAG * (payload.max_error > 0) | _PALETTE_FLAG * payload.palette
    pieces = [bytes([flags | len(payload.tables)])]
    pieces += [number_bytes(payload.max_error)] if payload.max_error else []
    pieces += [number_bytes(length) + prefixed(stream) for length, stream in payload.tables]
    pieces += [bytes([method]) + prefixed(stream) for method, stream in payload.blocks]
    return b"".join(pieces)


def parse(data: bytes) -> ExactPayload:
    """For a payload that libpdec has checked."""
    fields = _LAYOUT.parse(data)
    return ExactPayload(
        fields.max_error or 0,
        bool(fields.flags & _PALETTE_FLAG),
        [TableStream(table.length, table.stream) for table in fields.tables],
        [BlockStream(Method(block.method), block.stream) for block in fields.blocks],
    )

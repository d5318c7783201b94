"""The layout of an exact payload, in either of its chunks."""

import itertools
import math
from enum import IntEnum
from typing import Any, NamedTuple

from construct import (
    BitsInteger,
    BitStruct,
    Byte,
    Bytes,
    Check,
    Const,
    ConstructError,
    Flag,
    If,
    Struct,
    Terminated,
    this,
)

from ...container.layout import NUMBER
from ...errors import FormatError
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


METHODS = {
    STRIPS_CHUNK: range(Method.NUMBERS, Method.PACKED + 1),
    TILES_CHUNK: range(Method.PACKED, len(Method)),
}


class Table(NamedTuple):
    length: int
    stream: bytes


class Strip(NamedTuple):
    """Or a tile."""

    method: Method
    stream: bytes


class Payload(NamedTuple):
    max_error: int
    palette: bool
    """Whether the one table holds whole colours, rather than each channel having its own."""
    tables: list[Table]
    strips: list[Strip]


def _strip_count(fields: Any) -> int:
    """None are needed if the tables leave only one colour."""
    constant = fields.tables and all(table["length"] == 1 for table in fields.tables)
    return 0 if constant else fields._.strips


_STREAM = ("size" / NUMBER, Check(this.size > 0), "stream" / Bytes(this.size))
_LAYOUT = Struct(
    "flags"
    / BitStruct(
        Const(0, BitsInteger(4)), "bounded" / Flag, "palette" / Flag, "tables" / BitsInteger(2)
    ),
    "max_error" / If(this.flags.bounded, NUMBER),
    "tables" / Struct("length" / NUMBER, *_STREAM)[this.flags.tables],
    "strips" / Struct("method" / Byte, Check(this.method < len(Method)), *_STREAM)[_strip_count],
    Terminated,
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


def build(payload: Payload) -> bytes:
    flags = {
        "bounded": payload.max_error > 0,
        "palette": payload.palette,
        "tables": len(payload.tables),
    }
    records = {
        "tables": [table._asdict() | {"size": len(table.stream)} for table in payload.tables],
        "strips": [strip._asdict() | {"size": len(strip.stream)} for strip in payload.strips],
    }
    fields = {"flags": flags, "max_error": payload.max_error, **records}
    return _LAYOUT.build(fields, strips=len(payload.strips))


def parse(data: bytes, geometry: Geometry, chunk: str = STRIPS_CHUNK, planes: int = 1) -> Payload:
    tiled = chunk == TILES_CHUNK
    if geometry.height % planes or (geometry.bits > 16 and not tiled):
        raise damaged("its chunk does not fit the image")
    try:
        fields = _LAYOUT.parse(data, strips=len(regions(chunk, geometry, planes)))
    except ConstructError as error:
        raise damaged("its layout is not valid") from error
    payload = Payload(
        fields.max_error or 0,
        fields.flags.palette,
        [Table(table.length, table.stream) for table in fields.tables],
        [Strip(Method(strip.method), strip.stream) for strip in fields.strips],
    )
    if len(payload.tables) not in ((1,) if payload.palette else (0, geometry.channels)):
        raise damaged("it has the wrong number of tables")
    longest = min(geometry.max_sample + 1, MAX_TABLE_LENGTH)
    if not all(0 < table.length <= longest for table in payload.tables):
        raise damaged("a table's length is out of range")
    if payload.max_error > (0 if payload.tables and not tiled else geometry.max_sample):
        raise damaged("its error bound is out of range")
    if any(strip.method not in METHODS[chunk] for strip in payload.strips) or (
        tiled and payload.palette
    ):
        raise damaged("it uses a method that its chunk does not have")
    return payload


def damaged(cause: str) -> FormatError:
    return FormatError(f"damaged exact data: {cause}")

"""The cascade's payload: a header, then each scale's streams from the coarsest to the finest."""

import io
import math
from typing import NamedTuple

import numpy as np
from construct import (
    Array,
    Byte,
    ConstructError,
    GreedyBytes,
    If,
    Int8sb,
    Prefixed,
    Struct,
    this,
)
from numpy.typing import NDArray

from ...container.layout import NUMBER
from ...errors import FormatError
from ...samples.geometry import Geometry
from ..steps import STEP_CODES, step_of_code
from .grid import BLOCK, Band, Grid, pyramid

CHUNK = "CASC"
MAX_DOUBLINGS = 6

HEADER = Struct(
    "tables" / Byte,
    "step_exponent" / Byte,
    "step_mantissa" / Byte,
    "doublings" / Byte,
    "offset" / NUMBER,
    "colours" / If(this._.channels == 3, Array(9, Int8sb)),
)
STREAM = Prefixed(NUMBER, GreedyBytes)


class Header(NamedTuple):
    tables: int
    step_code: int
    doublings: int
    """The step doubles from each of this many scales to the next finer; coarser ones share one."""
    offset: int
    colours: tuple[int, ...]
    """The matrix from planes to channels, row by row, in 1/128."""

    def step(self, scale: int = 0) -> float:
        return math.ldexp(step_of_code(self.step_code), -min(scale, self.doublings))

    def matrix(self) -> NDArray[np.int32]:
        return np.array(self.colours, np.int32).reshape(math.isqrt(len(self.colours)), -1)


class Stream(NamedTuple):
    band: Band
    data: bytes
    cut_off: bool = False


def build_payload(header: Header, scales: list[list[Stream]]) -> bytes:
    """`scales` holds the streams of each scale, finest first."""
    exponent, mantissa = divmod(header.step_code, 256)
    fields = {**header._asdict(), "step_exponent": exponent, "step_mantissa": mantissa}
    parts = [HEADER.build(fields, channels=len(header.matrix()))]
    for streams in reversed(scales):
        if streams[-1].band[1] > BLOCK:
            parts.append(NUMBER.build((streams[0].band[1] - 1) // BLOCK))
        parts += [STREAM.build(stream.data) for stream in streams]
    return b"".join(parts)


def parse_payload(
    payload: bytes, geometry: Geometry, partial: bool = False
) -> tuple[Header, list[list[Stream]]]:
    """The header and each scale's streams, finest first; with `partial`, those that are there."""
    file = io.BytesIO(payload)
    header = _parse_header(file, geometry)
    grids = pyramid(geometry.height, geometry.width)
    scales: list[list[Stream]] = [[] for _ in grids]
    try:
        for grid, streams in zip(reversed(grids), reversed(scales), strict=True):
            _parse_streams(file, len(payload), grid, streams)
    except (ConstructError, EOFError):
        if not partial:
            raise FormatError("the file is damaged: the cascade's streams end early") from None
    if file.read(1):
        raise FormatError("the file is damaged: there is data after the cascade's last stream")
    return header, scales


def _parse_header(file: io.BytesIO, geometry: Geometry) -> Header:
    try:
        fields = HEADER.parse_stream(file, channels=geometry.channels)
    except ConstructError:
        raise FormatError("the file ends within the cascade's header") from None
    step_code = 256 * fields.step_exponent + fields.step_mantissa
    if (
        step_code >= STEP_CODES
        or fields.doublings > MAX_DOUBLINGS
        or fields.offset > geometry.max_sample
    ):
        raise FormatError("the file is damaged: a cascade parameter is out of range")
    return Header(
        fields.tables, step_code, fields.doublings, fields.offset, tuple(fields.colours or [128])
    )


def _parse_streams(file: io.BytesIO, size: int, grid: Grid, streams: list[Stream]) -> None:
    rows = BLOCK * (1 + NUMBER.parse_stream(file)) if grid.height > BLOCK else BLOCK
    for top in range(0, grid.height, rows):
        length = NUMBER.parse_stream(file)
        data = file.read(min(length, size))
        streams.append(Stream((top, min(top + rows, grid.height)), data, len(data) < length))
        if len(data) < length:
            raise EOFError

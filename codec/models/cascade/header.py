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
    PrefixedArray,
    Struct,
    this,
)
from numpy.typing import NDArray

from ...container.layout import NUMBER
from ...errors import FormatError
from ...samples.geometry import Geometry
from ..interface import Stored
from ..steps import STEP_CODES, step_of_code
from .grid import BLOCK, Band, Grid, pyramid
from .map_kernel import read_rungs, write_rungs
from .step_map import Rungs, cells
from .tones import PLAIN, SPACES, TOP_TONE, Space, samples_of_tones

CHUNK = "CAS2"
SHORT_CHUNK = "CASC"
"""Lacks the header's `EXTENSION`. It is read, and no longer written."""

MAX_DOUBLINGS = 6
NO_TRIM = 128

HEADER = Struct(
    "tables" / Byte,
    "step_exponent" / Byte,
    "step_mantissa" / Byte,
    "doublings" / Byte,
    "offset" / NUMBER,
    "colours" / If(this._.channels == 3, Array(9, Int8sb)),
)
EXTENSION = Struct(
    "space" / Byte,
    "least" / NUMBER,
    "greatest" / NUMBER,
    "white" / If(this.space, NUMBER),
    "trims" / PrefixedArray(Byte, Array(this._root._.channels, Byte)),
    "step_map" / Prefixed(NUMBER, GreedyBytes),
)
STREAM = Prefixed(NUMBER, GreedyBytes)


class Refinement(NamedTuple):
    """How the states change their unit on the way to a scale from its parent."""

    doubles: bool
    trims: tuple[int, ...]

    def gains(self) -> list[float]:
        """For each plane, the parent's step over the scale's own."""
        return [trim / NO_TRIM / (1 + self.doubles) for trim in self.trims]


class Header(NamedTuple):
    tables: int
    step_code: int
    doublings: int
    """The step doubles from each of this many scales to the next finer; coarser ones share one."""
    offset: int
    colours: tuple[int, ...]
    """The matrix from planes to the channels' tones, row by row, in 1/128."""
    least: int
    greatest: int
    space: Space = PLAIN
    white: int = 0
    """The sample that stands for white. It is stored only for a curved space."""
    trims: tuple[tuple[int, ...], ...] = ()
    """For the finest scales and each plane: a further factor on the parent's step, in 1/128."""
    rungs: Rungs | None = None
    """The step map."""

    @property
    def top(self) -> int:
        """The tone of white."""
        return TOP_TONE if self.space.is_curved else self.white

    def step(self) -> float:
        """That of scale 0, in tones."""
        return step_of_code(self.step_code)

    def step_in_samples(self) -> float:
        return self.step() * (self.white / TOP_TONE if self.space.is_curved else 1)

    def matrix(self) -> NDArray[np.int32]:
        return np.array(self.colours, np.int32).reshape(math.isqrt(len(self.colours)), -1)

    def refinement(self, scale: int) -> Refinement:
        untrimmed = (NO_TRIM,) * math.isqrt(len(self.colours))
        trims = self.trims[scale] if scale < len(self.trims) else untrimmed
        return Refinement(scale < self.doublings, trims)

    def shrinkage(self, scale: int) -> NDArray[np.float64]:
        """For each plane, the step of this scale over that of scale 0."""
        gains = [self.refinement(finer).gains() for finer in range(scale)]
        return np.reshape(gains, (scale, len(self.matrix()))).prod(axis=0)

    def curve(self) -> NDArray[np.uint16]:
        return samples_of_tones(self.space, self.white, self.least, self.greatest)


class Stream(NamedTuple):
    band: Band
    data: bytes
    cut_off: bool = False


def build_payload(header: Header, scales: list[list[Stream]]) -> bytes:
    """`scales` holds the streams of each scale, finest first."""
    exponent, mantissa = divmod(header.step_code, 256)
    fields = {**header._asdict(), "step_exponent": exponent, "step_mantissa": mantissa}
    fields["space"] = SPACES.index(header.space)
    # An empty stream means no map, and a further 0 changes nothing in what a stream says.
    fields["step_map"] = b"" if header.rungs is None else write_rungs(header.rungs) or b"\0"
    parts = [part.build(fields, channels=len(header.matrix())) for part in (HEADER, EXTENSION)]
    for streams in reversed(scales):
        if streams[-1].band[1] > BLOCK:
            parts.append(NUMBER.build((streams[0].band[1] - 1) // BLOCK))
        parts += [STREAM.build(stream.data) for stream in streams]
    return b"".join(parts)


def parse_payload(stored: Stored) -> tuple[Header, list[list[Stream]]]:
    """The header and each scale's streams, finest first; if cut off, those that are there."""
    payload, geometry = stored.payload, stored.geometry
    file = io.BytesIO(payload)
    header = _parse_header(file, geometry, stored.chunk != SHORT_CHUNK)
    grids = pyramid(geometry.height, geometry.width)
    scales: list[list[Stream]] = [[] for _ in grids]
    try:
        for grid, streams in zip(reversed(grids), reversed(scales), strict=True):
            _parse_streams(file, len(payload), grid, streams)
    except (ConstructError, EOFError):
        if not stored.cut_off:
            raise FormatError("the file is damaged: the cascade's streams end early") from None
    if file.read(1):
        raise FormatError("the file is damaged: there is data after the cascade's last stream")
    return header, scales


def _parse_header(file: io.BytesIO, geometry: Geometry, extended: bool) -> Header:
    largest, channels = geometry.max_sample, geometry.channels
    try:
        fields = HEADER.parse_stream(file, channels=channels)
        more = EXTENSION.parse_stream(file, channels=channels) if extended else None
    except ConstructError:
        raise FormatError("the file ends within the cascade's header") from None
    step_code = 256 * fields.step_exponent + fields.step_mantissa
    colours = tuple(fields.colours or [128])
    header = Header(fields.tables, step_code, fields.doublings, fields.offset, colours, 0, largest)
    if more:
        if more.space >= len(SPACES):
            raise FormatError(f"the file uses colour space {more.space}, which needs a newer pdec")
        header = header._replace(
            least=more.least,
            greatest=more.greatest,
            space=SPACES[more.space],
            white=more.white or 0,
            trims=tuple(map(tuple, more.trims)),
        )
    if not (
        step_code < STEP_CODES
        and len(header.trims) <= header.doublings <= MAX_DOUBLINGS
        and header.offset <= (TOP_TONE if header.space.is_curved else largest)
        and header.least <= header.greatest <= largest
        and header.white <= largest
        and (channels == 3 or not header.space.cones)
    ):
        raise FormatError("the file is damaged: a cascade parameter is out of range")
    if more and more.step_map:
        header = header._replace(rungs=np.zeros(cells(geometry.height, geometry.width), np.uint8))
        read_rungs(more.step_map, header.rungs)
    return header


def _parse_streams(file: io.BytesIO, size: int, grid: Grid, streams: list[Stream]) -> None:
    rows = BLOCK * (1 + NUMBER.parse_stream(file)) if grid.height > BLOCK else BLOCK
    for top in range(0, grid.height, rows):
        length = NUMBER.parse_stream(file)
        data = file.read(min(length, size))
        streams.append(Stream((top, min(top + rows, grid.height)), data, len(data) < length))
        if len(data) < length:
            raise EOFError

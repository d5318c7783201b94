"""The cascade's payload: a header, then each scale's streams from the coarsest to the finest."""

import io
import math
from contextlib import suppress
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
from ..interface import Stored
from ..steps import step_of_code
from .tones import PLAIN, SPACES, TOP_TONE, Space

CHUNK = "CAS2"
SHORT_CHUNK = "CASC"
"""Lacks the header's `EXTENSION`. Only the bounded cascade writes it, inside its own."""

MAX_DOUBLINGS = 6
NO_TRIM = 128
BLOCK = 16
"""A block's width. Strips are whole multiples of as many rows."""

Rungs = NDArray[np.uint8]
"""The step map: for each cell of the picture, which factor it has on the step."""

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


class Stream(NamedTuple):
    rows: tuple[int, int]
    """The first of its strip, and the one after the last."""
    data: bytes


def build_short_header(header: Header) -> bytes:
    exponent, mantissa = divmod(header.step_code, 256)
    fields = {**header._asdict(), "step_exponent": exponent, "step_mantissa": mantissa}
    return HEADER.build(fields, channels=len(header.matrix()))


def build_header(header: Header, step_map: bytes = b"") -> bytes:
    fields = {**header._asdict(), "space": SPACES.index(header.space), "step_map": step_map}
    return build_short_header(header) + EXTENSION.build(fields, channels=len(header.matrix()))


def build_streams(scales: list[list[Stream]]) -> bytes:
    """`scales` holds the streams of each scale, finest first."""
    parts = []
    for streams in reversed(scales):
        if streams[-1].rows[1] > BLOCK:
            parts.append(NUMBER.build((streams[0].rows[1] - 1) // BLOCK))
        parts += [STREAM.build(stream.data) for stream in streams]
    return b"".join(parts)


def parse_payload(stored: Stored) -> tuple[Header, list[list[Stream]]]:
    """Of a chunk that libpdec has accepted: the header but for its step map, and each scale's
    streams, finest first; if cut off, those that are there."""
    file, (height, width, channels) = io.BytesIO(stored.payload), stored.geometry.shape
    fields = HEADER.parse_stream(file, channels=channels)
    step_code = 256 * fields.step_exponent + fields.step_mantissa
    colours, largest = tuple(fields.colours or [128]), stored.geometry.max_sample
    header = Header(fields.tables, step_code, fields.doublings, fields.offset, colours, 0, largest)
    if stored.chunk != SHORT_CHUNK:
        more = EXTENSION.parse_stream(file, channels=channels)
        header = header._replace(
            least=more.least,
            greatest=more.greatest,
            space=SPACES[more.space],
            white=more.white or 0,
            trims=tuple(map(tuple, more.trims)),
        )
    scales: list[list[Stream]] = [[] for _ in range((max(height, width) - 1).bit_length() + 1)]
    with suppress(ConstructError):
        for scale, streams in reversed(list(enumerate(scales))):
            _parse_streams(file, len(stored.payload), -(-height >> scale), streams)
    return header, scales


def _parse_streams(file: io.BytesIO, size: int, height: int, streams: list[Stream]) -> None:
    rows = BLOCK * (1 + NUMBER.parse_stream(file)) if height > BLOCK else BLOCK
    for top in range(0, height, rows):
        data = file.read(min(NUMBER.parse_stream(file), size))
        streams.append(Stream((top, min(top + rows, height)), data))

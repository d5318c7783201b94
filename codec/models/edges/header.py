"""The layout of an `EDGE` chunk."""

import itertools
from typing import NamedTuple

from construct import Array, GreedyBytes, Int16ub, Prefixed, Struct, Terminated

from ...container.layout import NUMBER
from ...samples.geometry import Geometry, Window

CHUNK = "EDGE"
MAX_TILE_SIDE = 1024
HEIGHT_BITS = 24
MAX_STEP = 1 << 30

_PAYLOAD = Struct(
    "low" / NUMBER,
    "span" / NUMBER,
    "step_code" / Int16ub,
    "streams" / Array(lambda this: this._params.tiles, Prefixed(NUMBER, GreedyBytes)),
    Terminated,
)


class Header(NamedTuple):
    low: int
    span: int
    """Samples lie between `low` and `low + span`."""
    step_code: int

    @property
    def unit(self) -> int:
        """The height of one sample."""
        return 1 << (HEIGHT_BITS - self.span.bit_length())

    @property
    def step(self) -> int:
        """As a height."""
        exponent, mantissa = divmod(self.step_code, 256)
        return min(max(((256 + mantissa) * self.unit << exponent) >> 16, 1), MAX_STEP)


def tile_windows(geometry: Geometry) -> list[Window]:
    return list(itertools.product(_parts(geometry.height), _parts(geometry.width)))


def _parts(length: int) -> list[slice]:
    count = -(-length // MAX_TILE_SIDE)
    ends = [part * length // count for part in range(count + 1)]
    return [slice(start, end) for start, end in itertools.pairwise(ends)]


def build_payload(header: Header, streams: list[bytes]) -> bytes:
    return _PAYLOAD.build({**header._asdict(), "streams": streams}, tiles=len(streams))


def parse_payload(payload: bytes, geometry: Geometry) -> tuple[Header, list[bytes]]:
    """Of a chunk that libpdec has accepted."""
    parsed = _PAYLOAD.parse(payload, tiles=len(tile_windows(geometry)))
    return Header(parsed.low, parsed.span, parsed.step_code), list(parsed.streams)

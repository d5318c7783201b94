"""The layout of an `EDGE` chunk."""

from typing import NamedTuple

from construct import Array, GreedyBytes, Int16ub, Prefixed, Struct, Terminated

from ...container.layout import NUMBER
from ...samples.geometry import Geometry, Window, even_tiles
from ..steps import step_of_code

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
        return min(max(int(step_of_code(self.step_code) * self.unit), 1), MAX_STEP)


def tile_windows(geometry: Geometry) -> list[Window]:
    return even_tiles(geometry.height, geometry.width, MAX_TILE_SIDE)


def build_payload(header: Header, streams: list[bytes]) -> bytes:
    return _PAYLOAD.build({**header._asdict(), "streams": streams}, tiles=len(streams))


def parse_payload(payload: bytes, geometry: Geometry) -> tuple[Header, list[bytes]]:
    """Of a chunk that libpdec has accepted."""
    parsed = _PAYLOAD.parse(payload, tiles=len(tile_windows(geometry)))
    return Header(parsed.low, parsed.span, parsed.step_code), list(parsed.streams)

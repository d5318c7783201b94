"""The layout of a layers payload."""

from typing import NamedTuple

from construct import GreedyBytes, Prefixed, Struct, this

from ...container.layout import NUMBER
from ...samples.geometry import Geometry, Window

CHUNK = "LAYR"


class Header(NamedTuple):
    box: list[int]
    """The top, left, height and width of the photographic layer."""
    key: list[int]
    """Where the flat layer has this colour inside the box, the other one shows."""
    flat: bytes
    photographic: bytes

    @property
    def window(self) -> Window:
        top, left, height, width = self.box
        return slice(top, top + height), slice(left, left + width)


_LAYOUT = Struct(
    "box" / NUMBER[4],
    "key" / NUMBER[this._params.channels],
    "flat" / Prefixed(NUMBER, GreedyBytes),
    "photographic" / GreedyBytes,
)


def build(payload: Header) -> bytes:
    return _LAYOUT.build(payload._asdict(), channels=len(payload.key))


def parse(data: bytes, geometry: Geometry) -> Header:
    """Of a chunk that libpdec has accepted."""
    fields = _LAYOUT.parse(data, channels=geometry.channels)
    return Header(list(fields.box), list(fields.key), fields.flat, fields.photographic)

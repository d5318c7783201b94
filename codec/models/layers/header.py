"""The layout of a layers payload."""

from typing import NamedTuple

from construct import ConstructError, GreedyBytes, Prefixed, Struct, this

from ...container.layout import NUMBER
from ...errors import FormatError
from ...samples.geometry import Geometry, Window

CHUNK = "LAYR"


class Payload(NamedTuple):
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


def build(payload: Payload) -> bytes:
    return _LAYOUT.build(payload._asdict(), channels=len(payload.key))


def parse(data: bytes, geometry: Geometry) -> Payload:
    try:
        fields = _LAYOUT.parse(data, channels=geometry.channels)
    except ConstructError as error:
        raise FormatError("damaged layers: their layout is not valid") from error
    top, left, height, width = fields.box
    if not (0 < height <= geometry.height - top and 0 < width <= geometry.width - left):
        raise FormatError("damaged layers: their box does not lie in the picture")
    if max(fields.key) > geometry.max_sample:
        raise FormatError("damaged layers: their key colour is out of range")
    return Payload(list(fields.box), list(fields.key), fields.flat, fields.photographic)

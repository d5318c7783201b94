"""What a tile stores, to and from its stream."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..interface import Holes
from . import tile_kernel
from .header import Header

# As in canvas.pxd.
MARGIN = 16
ABOVE, LEFT, BLANK = 1, 2, 4
INSIDE = (slice(MARGIN, -MARGIN), slice(MARGIN, -MARGIN))

Bytes = NDArray[np.uint8]
Values = NDArray[np.int32]


class Drawing(NamedTuple):
    floor: NDArray[np.bool_] | None
    """The pixels that have exactly the lowest value."""
    cells: Bytes
    """The canvas of cuts and blank pixels."""
    values: Values
    """Of the pyramid's nodes, and one more, so that there are never none."""
    dots: Values | None
    """The values of single pixels."""


def padded(inside: NDArray[Any], margin: int = 0) -> Bytes:
    canvas = np.full([side + 2 * MARGIN for side in inside.shape], margin, np.uint8)
    canvas[INSIDE] = inside
    return canvas


class Reader:
    """Reads a tile's whole stream."""

    def __init__(self, data: bytes, header: Header, shape: tuple[int, ...], holes: Holes) -> None:
        self.stream = stream = tile_kernel.Stream(bytearray(data + b"\0"), len(data), False)
        blank, floor = np.zeros(shape, bool) if holes is None else holes, None
        if stream.flag(False):
            canvas = padded(np.zeros(shape, bool))
            stream.floor(canvas)
            floor = canvas[INSIDE].view(bool)
            blank = blank | floor
        cells = padded(blank * np.uint8(BLANK), BLANK)
        stream.cuts(cells)
        self.cut_bytes = stream.position()
        values = np.zeros(stream.build(cells) + 1, np.int32)
        dots = np.zeros(shape, np.int32) if stream.flag(False) else None
        stream.points(values, dots)
        self.pixels = stream.pixels(header.low, header.span, header.unit, header.step)
        self.drawing = Drawing(floor, cells, values, dots)

    def points(self) -> NDArray[np.intp]:
        """Rows of a scale, and the row and column of a pixel."""
        nodes = np.array(self.stream.places(), np.intp).reshape(-1, 3)
        if self.drawing.dots is None:
            return nodes
        return np.concatenate([nodes, np.argwhere(self.drawing.dots[None])])


def write(drawing: Drawing, header: Header) -> tuple[bytes, NDArray[np.uint16]]:
    """The stream, and the pixels that it decodes to."""
    floor, cells, values, dots = drawing
    room = cells.size
    while True:
        data = np.empty(room, np.uint8)
        stream = tile_kernel.Stream(data, room, True)
        stream.flag(floor is not None)
        if floor is not None:
            stream.floor(padded(floor))
        stream.cuts(cells)
        stream.build(cells)
        stream.flag(dots is not None)
        stream.points(values, dots)
        pixels = stream.pixels(header.low, header.span, header.unit, header.step)
        if (length := stream.finish()) >= 0:
            return data[:length].tobytes(), pixels
        room *= 4

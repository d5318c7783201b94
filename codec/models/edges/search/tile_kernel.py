# cython: infer_types=True
# mypy: disable-error-code="valid-type"
"""Writes one tile with libpdec."""

from typing import Any

import cython
import numpy as np
from cython import address, cast, declare
from cython.cimports.codec.models.edges.search.library import (
    canvas_of,
    edges_header,
    edges_tile,
    finish_writing,
    pdec_code_edges_tile,
    range_coder,
    start_writing,
)
from cython.cimports.codec.native.libpdec import address_of, context_of
from cython.cimports.libc.stdint import int32_t, uint8_t, uint16_t

from ....native.context_kernel import Context


def write_tile(contents: Any, header: Any) -> tuple[bytes, Any]:
    """The stream, and the pixels that it decodes to."""
    floor, cells, values, dots = contents
    tile, coder = declare(edges_tile), declare(range_coder)
    tile.header = edges_header(header.low, header.span, header.unit.bit_length() - 1, header.step)
    tile.canvas, tile.values = canvas_of(cells), cast(cython.pointer[int32_t], address_of(values))
    tile.floor = cython.NULL if floor is None else cast(cython.pointer[uint8_t], address_of(floor))
    tile.dots = cython.NULL if dots is None else cast(cython.pointer[int32_t], address_of(dots))
    pixels = np.empty((tile.canvas.height, tile.canvas.width), np.uint16)
    tile.pixels = cast(cython.pointer[uint16_t], address_of(pixels))
    room = np.empty(cells.size, np.uint8)
    while True:
        start_writing(address(coder), cast(cython.pointer[uint8_t], address_of(room)), len(room))
        with Context() as context:
            own = context_of(context)
            with cython.nogil:
                status = pdec_code_edges_tile(own, address(coder), address(tile))
            context.check(status)
        length = finish_writing(address(coder))
        if length >= 0:
            return room[:length].tobytes(), pixels
        room = np.empty(4 * len(room), np.uint8)

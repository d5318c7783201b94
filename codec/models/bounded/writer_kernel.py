"""Writes the stream of predictions and corrections, by running the decoder alongside."""

from typing import Any

import cython
import numpy as np
from cython.cimports.codec.models.bounded.library import (
    bound_header,
    bounded_stack,
    finish_writing,
    pdec_finish_pass,
    pdec_open_stack,
    pdec_predict_pass,
    start_writing,
)
from cython.cimports.codec.native.libpdec import address_of, bytes_of, context_of, geometry_of

from ...native.context_kernel import Context
from ...samples.geometry import Geometry

MOST_BYTES_A_SAMPLE = 16
"""Far more than any takes. Memory that is never written to costs nothing."""


@cython.cclass
class StackWriter:
    levels = cython.declare(object, visibility="readonly")
    """What the decoder has so far."""
    _stack: bounded_stack
    _context: Any
    _source: Any
    _holes: Any
    _room: Any

    def __init__(self, raster: Any, header: Any, workers: Any) -> None:
        self._source = np.ascontiguousarray(raster.pixels, np.uint16)
        self._context = Context(workers)
        self.levels = np.empty_like(self._source)
        self._room = np.empty(MOST_BYTES_A_SAMPLE * (self._source.size + raster.planes), np.uint8)
        stack = cython.address(self._stack)
        stack.header = bound_header(header.bound, header.least, header.greatest)
        stack.depth, stack.stored.planes = header.depth, raster.planes
        stack.stored.geometry = geometry_of(Geometry.of(raster.pixels))
        if raster.holes is not None:
            self._holes = np.ascontiguousarray(raster.holes)
            stack.stored.holes = cython.cast(cython.p_uchar, address_of(self._holes))
        stack.levels = cython.cast(cython.p_ushort, address_of(self.levels))
        room = cython.cast(cython.p_uchar, address_of(self._room))
        start_writing(cython.address(stack.coder), room, len(self._room))
        self._context.check(pdec_open_stack(context_of(self._context), stack))

    def predict(self, number: cython.int, changes: Any) -> None:
        """`changes` has the mean's, the gain's and the tilt's for each plane of that pass."""
        changes = np.ascontiguousarray(changes, np.int32)
        fields = cython.cast(cython.p_int, address_of(changes))
        with cython.nogil:
            pdec_predict_pass(cython.address(self._stack), number, fields)

    def finish(self, number: cython.int, cascade: bytes) -> None:
        context, payload = context_of(self._context), bytes_of(cascade)
        source = cython.cast(cython.p_ushort, address_of(self._source))
        with cython.nogil:
            status = pdec_finish_pass(context, cython.address(self._stack), number, payload, source)
        self._context.check(status)

    def stream(self) -> bytes:
        length = finish_writing(cython.address(self._stack.coder))
        assert length >= 0
        return self._room[:length].tobytes()

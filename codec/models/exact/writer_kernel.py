"""Writes a strip or a tile by the very loop with which libpdec reads it."""

from typing import Any

import cython
import numpy as np
from cython.cimports.codec.models.exact.libpdec import (
    FILTERS,
    FIT_FILTERS,
    TAPS,
    exact_block,
    exact_stream,
    pdec_code_block,
)
from cython.cimports.codec.native.libpdec import address_of, context_of
from cython.cimports.libc.stdint import int32_t
from cython.cimports.libc.string import memset

from ...native.context_kernel import Context


def write_block(
    block: Any,
    tops: list[int],
    method: int,
    room: Any,
    max_error: int = 0,
    keeps_zeros: bool = False,
    must_reproduce: bool = False,
    holes: Any = None,
    weights: Any = None,
) -> int:
    """The stream's length, or -1 if it needs more room. `exact/streams.h` explains the arguments.

    `block` is any view of the shape (frames, rows, width, channels); the others are contiguous.
    """
    view = _view_of(block, tops, holes)
    stream = cython.declare(exact_stream)
    stream.method, stream.writing = method, True
    stream.data, stream.size = cython.cast(cython.p_uchar, address_of(room)), len(room)
    stream.max_error, stream.keeps_zeros = max_error, keeps_zeros
    stream.must_reproduce = must_reproduce
    stream.weights = cython.NULL
    if weights is not None:
        stream.weights = cython.cast(cython.pointer[int32_t], address_of(weights))
    with Context() as context:
        native = context_of(context)
        with cython.nogil:
            status = pdec_code_block(native, cython.address(view), cython.address(stream))
        context.check(status)
    return stream.size


def fit_filters(block: Any, holes: Any, thorough: cython.bint) -> Any:
    """The weights for a tile."""
    view, weights = _view_of(block, [], holes), np.zeros((FILTERS, TAPS + 1), np.int32)
    room = cython.cast(cython.pointer[int32_t], address_of(weights))
    with Context() as context:
        native = context_of(context)
        with cython.nogil:
            status = FIT_FILTERS(native, cython.address(view), thorough, room)
        context.check(status)
    return weights


@cython.cfunc
def _view_of(block: Any, tops: list[int], holes: Any) -> exact_block:
    view = cython.declare(exact_block)
    memset(cython.address(view), 0, cython.sizeof(view))
    view.frames, view.rows, view.width, view.channels = block.shape
    view.samples = cython.cast(cython.p_void, cython.cast(cython.size_t, block.ctypes.data))
    view.sample_bytes = block.itemsize
    steps = [stride // block.itemsize for stride in block.strides]
    view.frame_step, view.row_step, view.pixel_step, channel_step = steps
    for channel in range(view.channels):
        view.channel_starts[channel] = channel * channel_step
    for channel, top in enumerate(tops):
        view.tops[channel] = top
    if holes is not None:
        view.holes = cython.cast(cython.p_uchar, address_of(holes))
        view.holes_frame_step, view.holes_row_step = view.rows * view.width, view.width
    return view

"""Writes masks and values by the routines with which libpdec reads them.

Masks are C-contiguous, of the shape (1 or 3, height, width).
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.codec.models.single_mask.libpdec import (
    finish_with_zeros,
    mask_points,
    pdec_code_masks,
    pdec_code_values,
    range_coder,
    start_writing,
    stream_coder,
)
from cython.cimports.codec.native.libpdec import address_of, context_of
from cython.cimports.libc.stdint import uint16_t

from ...machine.workers import Workers
from ...native.context_kernel import Context


def write_masks(masks: Any) -> bytes:
    return _written(pdec_code_masks, _points_of(masks), masks.size // 7)


def write_values(masks: Any, indices: list[Any], top: int) -> bytes:
    """`indices` has a uint16 array for each channel, of its points in raster order."""
    points = _points_of(masks)
    points.channels, points.top = len(indices), top
    for channel, own in enumerate(indices):
        points.indices[channel] = cython.cast(cython.pointer[uint16_t], address_of(own))
    return _written(pdec_code_values, points, 2 * sum(map(len, indices)))


@cython.cfunc
def _points_of(masks: Any) -> mask_points:
    points = cython.declare(mask_points)
    points.mask_count, points.height, points.width = masks.shape
    points.masks = cython.cast(cython.p_uchar, address_of(masks))
    return points


@cython.cfunc
def _written(code: stream_coder, points: mask_points, size: int) -> bytes:
    coder = cython.declare(range_coder)
    room = np.empty(size + 16, np.uint8)
    start_writing(cython.address(coder), cython.cast(cython.p_uchar, address_of(room)), len(room))
    with Context(Workers(1)) as context:
        native = context_of(context)
        with cython.nogil:
            status = code(native, cython.address(coder), cython.address(points))
        context.check(status)
    length = finish_with_zeros(cython.address(coder))
    return room[:length].tobytes() if length >= 0 else _written(code, points, 4 * len(room))

"""Decodes a model's chunk with libpdec."""

from typing import Any

import cython
import numpy as np
from cython.cimports.codec.native.libpdec import (
    address_of,
    bytes_of,
    context_of,
    edges_counts,
    geometry_of,
    pdec_count_edges,
    pdec_model_of,
    pdec_stored,
)

from .context_kernel import Context


@cython.cclass
class _Stored:
    """Keeps alive what its fields point to."""

    fields: pdec_stored
    _kept: tuple

    def __init__(self, stored: Any) -> None:
        chunk: bytes = stored.chunk.encode("ascii")
        holes = None if stored.holes is None else np.ascontiguousarray(stored.holes)
        self._kept = chunk, stored.payload, holes
        self.fields.chunk, self.fields.payload = chunk, bytes_of(stored.payload)
        self.fields.geometry = geometry_of(stored.geometry)
        self.fields.planes, self.fields.cut_off = stored.planes, stored.cut_off
        if holes is not None:
            self.fields.holes = cython.cast(cython.p_uchar, address_of(holes))


def check_layout(stored: Any) -> None:
    own = _Stored(stored)
    with Context() as context:
        model = pdec_model_of(own.fields.chunk)
        context.check(model.check(context_of(context), cython.address(own.fields)))


def decode_levels(stored: Any, workers: Any, halvings: cython.int = 0) -> Any:
    own, (height, width, channels) = _Stored(stored), stored.geometry.shape
    shape = -(-height >> halvings), -(-width >> halvings), channels
    levels = np.empty(shape, stored.geometry.dtype)
    with Context(workers) as context:
        native, room = context_of(context), address_of(levels)
        with cython.nogil:
            model = pdec_model_of(own.fields.chunk)
            status = model.decode(native, cython.address(own.fields), halvings, room)
        context.check(status)
    return levels


def decode_masks(stored: Any, workers: Any) -> list[Any]:
    """For each scale, the finest first, a byte a site: see `common/model.h`."""
    own, (height, width, _) = _Stored(stored), stored.geometry.shape
    scales = range((max(height, width) - 1).bit_length() + 1)
    shapes = [(-(-height >> scale), -(-width >> scale)) for scale in scales]
    ends = np.cumsum([rows * columns for rows, columns in shapes])
    masks = np.zeros(ends.max(), np.uint8)
    with Context(workers) as context:
        native, room = context_of(context), cython.cast(cython.p_uchar, address_of(masks))
        with cython.nogil:
            status = pdec_model_of(own.fields.chunk).masks(native, cython.address(own.fields), room)
        context.check(status)
    return [part.reshape(shape) for part, shape in zip(np.split(masks, ends), shapes, strict=False)]


def count_edges(stored: Any, workers: Any) -> tuple[int, int, int]:
    """The points, the cuts, and the bytes that the cuts take."""
    own, counts = _Stored(stored), cython.declare(edges_counts)
    with Context(workers) as context:
        native = context_of(context)
        with cython.nogil:
            status = pdec_count_edges(native, cython.address(own.fields), cython.address(counts))
        context.check(status)
    return counts.points, counts.cuts, counts.cut_bytes

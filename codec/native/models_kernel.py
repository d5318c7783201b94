"""Decodes a block, or a model's chunk alone, with libpdec."""

from typing import Any

import cython
import numpy as np
from cython.cimports.codec.native.arrays import (
    format_of,
    pdec_add_part,
    pdec_block,
    pdec_check_parts,
    pdec_decode_block,
    pdec_open_block,
    pdec_opened_block,
)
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
class BlockParts:
    """Parts that fit together, for a `shape` of planes, height, width and channels."""

    _block: pdec_block
    _kept: list
    _dtype: Any

    def __init__(
        self, parts: Any, format: Any, shape: Any, has_alpha: bool, cut_off: bool, unfinished: bool
    ) -> None:
        block = cython.address(self._block)
        block.format, self._dtype = format_of(format), format.dtype
        block.planes, block.height, block.width, block.channels = shape
        block.has_alpha, block.cut_off, block.unfinished = has_alpha, cut_off, unfinished
        self._kept = [(name.encode("ascii"), data) for name, data in parts.items()]
        for name, data in self._kept:
            pdec_add_part(block, name, bytes_of(data), True)
        with Context() as context:
            context.check(pdec_check_parts(context_of(context), block))

    @property
    def chunk(self) -> str:
        """The name of the model's part."""
        return self._block.chunk[:4].decode("ascii")

    def decode(self, halvings: cython.int, workers: Any, samples: Any = None) -> Any:
        """Into `samples`, if they are given."""
        block = cython.address(self._block)
        sides = -(-block.height >> halvings), -(-block.width >> halvings)
        shape = block.planes, *sides, block.channels + block.has_alpha
        if samples is None:
            samples = np.empty(shape, self._dtype)
        if (samples.shape, samples.dtype) != (shape, self._dtype):
            raise ValueError("the array does not fit the block")
        with Context(workers) as context:
            native, room = context_of(context), address_of(samples)
            with cython.nogil:
                status = pdec_decode_block(native, block, halvings, room)
            context.check(status)
        return samples

    def open(self, workers: Any) -> Any:
        """The geometry of the levels, the holes, and the bound of the grid."""
        opened = cython.declare(pdec_opened_block)
        with Context(workers) as context:
            native = context_of(context)
            with cython.nogil:
                status = pdec_open_block(
                    native, cython.address(self._block), cython.address(opened)
                )
            context.check(status)
            own, holes = opened.stored.geometry, None
            geometry = own.height, own.width, own.channels, own.bits
            if opened.stored.holes:
                size = cython.cast(cython.Py_ssize_t, own.height) * own.width
                holes = np.frombuffer(opened.stored.holes[:size], bool).reshape(own.height, -1)
        return geometry, holes, opened.map.bound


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
        self.fields.planes = stored.planes
        if holes is not None:
            self.fields.holes = cython.cast(cython.p_uchar, address_of(holes))


def check_layout(stored: Any) -> None:
    own = _Stored(stored)
    with Context() as context:
        model = pdec_model_of(own.fields.chunk)
        context.check(model.check(context_of(context), cython.address(own.fields)))


def decode_levels(stored: Any, workers: Any) -> Any:
    own, levels = _Stored(stored), np.empty(stored.geometry.shape, stored.geometry.dtype)
    with Context(workers) as context:
        native, room = context_of(context), address_of(levels)
        with cython.nogil:
            model = pdec_model_of(own.fields.chunk)
            status = model.decode(native, cython.address(own.fields), 0, room)
        context.check(status)
    return levels


def decode_masks(stored: Any, workers: Any) -> list[Any]:
    """For each scale, the finest first, a byte a site: see `pdec.h`."""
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

"""libpdec's arithmetic on samples of any type, so that an encoder sees what a decoder will."""

from typing import Any

import cython
import numpy as np
from cython.cimports.codec.native.arrays import (
    avoiding_nodata,
    format_of,
    load,
    pdec_grid,
    pdec_grid_for,
    pdec_grid_indices,
    pdec_grid_value,
    pdec_level_map,
    pdec_map_levels,
    pdec_parse_level_map,
    pdec_plane,
    pdec_shrink,
    sample_bytes,
    store,
)
from cython.cimports.codec.native.libpdec import address_of, bytes_of, context_of
from cython.cimports.libc.stdint import int64_t

from ..native.context_kernel import Context
from .types import SampleFormat


@cython.cclass
class Grid:
    """`values(indices(samples))` is within `bound` of the samples, and indices keep their order.

    It does not depend on the data, so what has been rounded to it stays as it is, in any company.
    """

    _grid: pdec_grid
    dtype = cython.declare(object, visibility="readonly")
    bound = cython.declare(cython.double, visibility="readonly")

    def __init__(self, dtype: Any, bound: float = 0) -> None:
        self.dtype, self.bound = dtype, bound
        self._grid = pdec_grid_for(format_of(SampleFormat(dtype)).type, bound)

    def indices(self, samples: Any) -> Any:
        """Of finite samples."""
        return self.levels(samples, 0, np.dtype(np.int64))

    def levels(self, samples: Any, first: int64_t, dtype: Any) -> Any:
        """The indices less `first`, in a type that holds them."""
        samples = np.asarray(samples, self.dtype, "C")
        samples = samples if samples.flags.aligned else samples.copy()
        levels = np.empty(samples.shape, dtype)
        source: cython.p_char = cython.cast(cython.p_char, address_of(samples))
        target = address_of(levels)
        count: cython.size_t = samples.size
        level_bytes: cython.size_t = dtype.itemsize
        batch_size: cython.size_t = 1024
        indices = cython.declare(int64_t[1024])
        start: cython.size_t = 0
        length: cython.size_t
        place: cython.size_t
        batch: cython.p_char
        with cython.nogil:
            while start < count:
                length = min(batch_size, count - start)
                batch = source + start * sample_bytes(self._grid.type)
                pdec_grid_indices(
                    cython.address(self._grid), batch, length, cython.address(indices[0])
                )
                for place in range(length):
                    store(target, start + place, level_bytes, indices[place] - first)
                start += length
        return levels

    def values(self, indices: Any) -> Any:
        flat = cython.declare(int64_t[::1], np.array(indices, np.int64).ravel())
        values = np.empty(np.shape(indices), self.dtype)
        target, size = address_of(values), sample_bytes(self._grid.type)
        place: cython.Py_ssize_t
        with cython.nogil:
            for place in range(flat.shape[0]):
                store(target, place, size, pdec_grid_value(cython.address(self._grid), flat[place]))
        return values


def avoid_nodata(samples: Any, nodata: Any) -> Any:
    """A copy in which those that equal `nodata` have moved on to the type's next value."""
    format, moved = format_of(SampleFormat(samples.dtype, nodata)), np.array(samples, order="C")
    data, size = address_of(moved), sample_bytes(format.type)
    count: cython.size_t = moved.size if format.has_nodata else 0
    for place in range(count):
        store(data, place, size, avoiding_nodata(format, load(data, place, size)))
    return moved


def map_levels(levels: Any, part: bytes, format: Any) -> Any:
    """The samples that levels stand for by a `LEVL` part. None of them equals no-data."""
    levels, samples = np.ascontiguousarray(levels), np.empty(levels.shape, format.dtype)
    source, target = address_of(levels), address_of(samples)
    count: cython.size_t = levels.size
    level_map = cython.declare(pdec_level_map)
    with Context() as context:
        own, parsed = context_of(context), cython.address(level_map)
        context.check(pdec_parse_level_map(own, bytes_of(part), format_of(format), parsed))
        assert level_map.level_bytes == levels.itemsize
        with cython.nogil:
            status = pdec_map_levels(own, parsed, source, count, target)
        context.check(status)
    return samples


def shrink(pixels: Any, scale: int) -> Any:
    """The mean of each square of a side that is a power of two."""
    pixels = np.ascontiguousarray(pixels)
    height, width, channels = pixels.shape
    reduced = np.empty((-(-height // scale), -(-width // scale), channels), pixels.dtype)
    format, target = format_of(SampleFormat(pixels.dtype)), address_of(reduced)
    plane: pdec_plane = pdec_plane(format, height, width, channels, address_of(pixels), cython.NULL)
    halvings: cython.int = scale.bit_length() - 1
    with cython.nogil:
        pdec_shrink(cython.address(plane), halvings, target)
    return reduced

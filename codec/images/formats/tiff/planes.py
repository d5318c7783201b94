"""Unpacks a TIFF's samples a plane at a time, through tifffile's decoders."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray

from ....errors import LimitError
from . import geo, tags

_USUAL_TILE_SAMPLES = 1 << 24


def page_at(tiff: Any, offset: int) -> Any:
    if tiff.is_lsm:  # Its tags are wrong, and tifffile has put them right in its own pages.
        return next(page for page in tiff.pages if page.offset == offset)
    tiff.filehandle.seek(offset)
    return tifffile.TiffPage(tiff, index=0)


class Planes:
    """The planes of like pages, as (height, width, interleaved samples), in the file's order.

    A page has several if its bands lie apart, or if it is a volume. Microscopy software also puts
    further pages' samples straight behind the first's, without directories.
    """

    def __init__(self, tiff: Any, offsets: Sequence[int], max_pixels: int) -> None:
        self._tiff, self._offsets, self._max_pixels = tiff, offsets, max_pixels
        self._page = page_at(tiff, offsets[0])
        self.bands, self.depth, *self.shape = self._page.keyframe.shaped
        self._slab: tuple[tuple[int, int, int], NDArray[Any]] | None = None

    def plane(self, page_index: int, band: int = 0, level: int = 0) -> NDArray[Any]:
        undirected = page_index if len(self._offsets) == 1 else 0
        offset = self._offsets[page_index - undirected]
        if self._page.offset != offset:
            self._page = page_at(self._tiff, offset)
        page, key = self._page, self._page.keyframe
        self._check(page)
        if key.is_final:
            index = (undirected * self.bands + band) * self.depth + level
            return self._plain(page.dataoffsets[0], index, key.dtype).reshape(self.shape)
        if undirected:
            raise ValueError("it has fewer pages than its description says")
        slab, within = divmod(level, key.tiledepth)
        if not self._slab or self._slab[0] != (offset, band, slab):
            self._slab = (offset, band, slab), self._unpack(page, band, slab)
        return self._slab[1][within]

    def run(self, first: int, count: int) -> NDArray[Any]:
        """Of all the planes' samples, end to end."""
        size, pieces = math.prod(self.shape), []
        for index in range(first // size, (first + count - 1) // size + 1):
            page_index, rest = divmod(index, self.bands * self.depth)
            samples = self.plane(page_index, *divmod(rest, self.depth)).ravel()
            pieces.append(samples[max(first - index * size, 0) : first + count - index * size])
        return np.concatenate(pieces) if len(pieces) > 1 else pieces[0]

    def _check(self, page: Any) -> None:
        key = page.keyframe
        tile = key.tilewidth * key.tilelength * key.tiledepth * self.shape[2]
        slab = math.prod(self.shape[:2]) * min(key.tiledepth, self.depth)
        if tile > max(4 * self._max_pixels, _USUAL_TILE_SAMPLES) or slab > self._max_pixels:
            raise LimitError(
                f"the TIFF's tiles exceed the limit of {self._max_pixels:,} pixels; "
                "raise it with --max-pixels"
            )
        if min(len(page.dataoffsets), len(page.databytecounts)) < math.prod(key.chunked):
            raise ValueError("it is cut off")

    def _plain(self, start: int, index: int, dtype: np.dtype) -> NDArray[Any]:
        size = math.prod(self.shape) * dtype.itemsize
        if self._slab is None or self._slab[0] != (start, index, -1):
            data = self._read(start + index * size, size)
            samples = np.frombuffer(data, dtype.newbyteorder(self._tiff.byteorder))
            self._slab = (start, index, -1), samples.astype(dtype, copy=False)
        return self._slab[1]

    def _unpack(self, page: Any, band: int, slab: int) -> NDArray[Any]:
        key = page.keyframe
        slabs = math.ceil(self.depth / key.tiledepth)
        pieces = math.prod(key.chunked) // (self.bands * slabs)
        first = (band * slabs + slab) * pieces
        samples = np.zeros((min(key.tiledepth, self.depth), *self.shape), key.dtype)
        for index in range(first, first + pieces):
            start, size = page.dataoffsets[index], page.databytecounts[index]
            if bool(start) != bool(size):
                raise ValueError("a strip or tile is missing")
            data = self._read(start, size) if size else None
            piece, (_, _, top, left, _), (_, height, width, _) = key.decode(
                data, index, jpegtables=page.jpegtables, jpegheader=key.jpegheader
            )
            target = samples[:, top : top + height, left : left + width]
            if piece is None:  # GDAL leaves out the tiles that hold no data.
                target[...] = geo.number_for(key.tags.valueof(tags.NODATA, ""), key.dtype) or 0
            else:
                target[: len(piece)] = piece[: len(target), : target.shape[1], : target.shape[2]]
        return samples

    def _read(self, start: int, size: int) -> bytes:
        file = self._tiff.filehandle
        if start + size > file.size:
            raise ValueError("it is cut off")
        file.seek(start)
        return file.read(size)

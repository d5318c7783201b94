"""Unpacks a TIFF's samples a plane at a time, through tifffile's decoders."""

import math
from collections.abc import Sequence
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from numpy.typing import NDArray

from ....errors import LimitError
from . import geo, tags

_USUAL_TILE_SAMPLES = 1 << 24
_MOST_SAMPLES_A_PIXEL = 5
"""Four inks and alpha. Further bands count as pixels."""


def page_at(tiff: Any, offset: int) -> Any:
    tiff.filehandle.seek(offset)
    return tifffile.TiffPage(tiff, index=0)


class Planes:
    """The planes of like pages, as (height, width, interleaved samples), in the file's order.

    A page has several if its bands lie apart, or if it is a volume. Microscopy software also puts
    further pages' samples straight behind the first's, without directories.
    """

    def __init__(self, tiff: Any, offsets: Sequence[int], max_pixels: int) -> None:
        self._tiff, self._offsets, self._max_pixels = tiff, offsets, max_pixels
        # LSM's tags are wrong, and tifffile has put them right in its own pages.
        self._mended = {page.offset: page for page in tiff.pages} if tiff.is_lsm else {}
        self._page = self._page_at(offsets[0])
        self.bands, self.depth, *self.shape = self._page.keyframe.shaped
        self._slab: tuple[tuple[int, int, int], NDArray[Any]] | None = None

    def plane(self, page_index: int, band: int = 0, level: int = 0) -> NDArray[Any]:
        undirected = page_index if len(self._offsets) == 1 else 0
        offset = self._offsets[page_index - undirected]
        if self._page.offset != offset:
            self._page = self._page_at(offset)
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

    def _page_at(self, offset: int) -> Any:
        return self._mended[offset] if self._mended else page_at(self._tiff, offset)

    def _check(self, page: Any) -> None:
        key = page.keyframe
        tile = key.tilewidth * key.tilelength * key.tiledepth * self.shape[2]
        slab = math.prod(self.shape) * min(key.tiledepth, self.depth)
        most = self._max_pixels * min(self.shape[2], _MOST_SAMPLES_A_PIXEL)
        if tile > max(most, _USUAL_TILE_SAMPLES) or slab > most:
            raise LimitError(
                f"the TIFF's pages or tiles exceed the limit of {self._max_pixels:,} pixels; "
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
            piece, (_, _, top, left, _), (_, height, width, _) = self._decode(page, data, index)
            target = samples[:, top : top + height, left : left + width]
            if piece is None:  # GDAL leaves out the tiles that hold no data.
                target[...] = geo.number_for(key.tags.valueof(tags.NODATA, ""), key.dtype) or 0
            else:
                target[: len(piece)] = piece[: len(target), : target.shape[1], : target.shape[2]]
        return samples

    def _decode(self, page: Any, data: bytes | None, index: int) -> tuple[Any, Any, Any]:
        key = page.keyframe
        if data and key.compression == tifffile.COMPRESSION.JPEG and self.bands > 1:
            # Each plane is a grey JPEG, but tifffile would decode it in the page's colour space.
            piece = imagecodecs.jpeg_decode(data, tables=page.jpegtables)
        elif data and key.compression == tifffile.COMPRESSION.LERC and self._has_lerc_mask(key):
            piece = _lerc_with_mask(data, self.shape[2])
        else:
            return key.decode(data, index, jpegtables=page.jpegtables, jpegheader=key.jpegheader)
        _, place, shape = key.decode(None, index)
        return np.atleast_3d(piece)[None], place, shape

    def _has_lerc_mask(self, key: Any) -> bool:
        has_alpha = key.extrasamples[-1:] == (tags.STRAIGHT_ALPHA,) and self.bands == 1
        return key.dtype.kind == "f" or (key.dtype == np.uint8 and has_alpha)

    def _read(self, start: int, size: int) -> bytes:
        file = self._tiff.filehandle
        if start + size > file.size:
            raise ValueError("it is cut off")
        file.seek(start)
        return file.read(size)


def _lerc_with_mask(data: bytes, samples: int) -> NDArray[Any]:
    """LERC keeps NaN as a mask, and alpha too if it is only on or off. tifffile knows neither."""
    piece, valid = imagecodecs.lerc_decode(data, masks=True)
    if piece.dtype.kind != "f":
        piece = np.atleast_3d(piece)
        if piece.shape[2] == samples:
            return piece
        alpha = np.full(piece.shape[:2], 255, np.uint8)
        if valid is not None:
            piece[~valid] = alpha[~valid] = 0
        return np.dstack([piece, alpha])
    if valid is not None:
        piece[~valid] = np.nan
        if valid.ndim == 3:  # Bands whose masks differ lie one after the other.
            piece = np.moveaxis(piece, 0, -1)
    return piece

"""The ways to turn a block of samples into a stream. libpdec reads them.

A strip's block is a uint16 array (rows, width, channels), and a tile's any view of unsigned
(planes, rows, width, channels). `tops` are the channels' maxima.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..interface import Holes
from .header import BlockStream, Method, Region
from .writer_kernel import fit_filters, write_block

Block = NDArray[Any]

MAX_SYMBOLS = 256
DIFFERENCES = ((), (1,), (0,), (0, 1))
"""The axes along which a packed stream may hold differences, by its first byte."""


def write_modelled(
    method: Method, block: Block, tops: list[int], max_error: int = 0, keeps_zeros: bool = False
) -> BlockStream:
    """Leaves in `block` what a reader will get."""
    source = block.copy() if max_error else block

    def write(room: NDArray[np.uint8]) -> int:
        block[...] = source
        return write_block(block[None], tops, method, room, max_error, keeps_zeros)

    return BlockStream(method, _with_room(write, block.nbytes))


def rewrite(block: Block, tops: list[int], max_error: int) -> BlockStream | None:
    """The strip that decodes to exactly this block, if bounded coding could have made the block."""
    write = partial(write_block, block[None], tops, Method.NUMBERS, max_error=max_error)
    stream = _with_room(partial(write, keeps_zeros=True, must_reproduce=True), block.nbytes)
    return BlockStream(Method.NUMBERS, stream) if stream else None


class Tile(NamedTuple):
    block: Block
    tops: list[int]
    holes: Holes
    weights: NDArray[np.int32]

    @classmethod
    def fitted(cls, block: Block, tops: list[int], holes: Holes, thorough: bool) -> Self:
        """A `thorough` fit tries more taps, on more samples."""
        holes = None if holes is None else np.ascontiguousarray(holes)
        return cls(block, tops, holes, fit_filters(block, holes, thorough))

    def part(self, region: Region) -> Self:
        holes = None if self.holes is None else np.ascontiguousarray(self.holes[region])
        return self._replace(block=self.block[region], holes=holes)

    def write(self, method: Method) -> BlockStream:
        block, tops, holes, weights = self
        write = partial(write_block, block, tops, method, holes=holes, weights=weights)
        return BlockStream(method, _with_room(write, block.nbytes))


def write_packed(block: Block, tops: list[int], differences: int, level: int) -> BlockStream:
    import zstandard

    dtype = "u1" if max(tops) < 1 << 8 else "<u2" if max(tops) < 1 << 16 else "<u4"
    samples = block.astype(dtype, "C", copy=bool(differences)).reshape(-1, *block.shape[-2:])
    for axis in DIFFERENCES[differences]:
        along = samples.swapaxes(0, axis)
        along[1:] -= along[:-1].copy()
    frame = zstandard.ZstdCompressor(level).compress(samples.data)
    return BlockStream(Method.PACKED, bytes([differences]) + frame)


def can_be_symbols(tops: list[int]) -> bool:
    return len(tops) == 1 and tops[0] < MAX_SYMBOLS


def _with_room(write: Callable[[NDArray[np.uint8]], int], size: int) -> bytes:
    """`write` returns the stream's length, or -1 if it needs more room."""
    room = np.empty(size + 64, np.uint8)
    while (length := write(room)) < 0:
        room = np.empty(2 * len(room), np.uint8)
    return room[:length].tobytes()

"""The ways to turn a block of samples into a stream, and back.

A strip's block is a C-contiguous uint16 array (rows, width, channels), and a tile's an int32 array
(planes, rows, width, channels). `tops` are the channels' maxima.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...entropy.zstd import unpacked
from ...native.kernels import load_kernel
from ..interface import Holes
from .header import Method, Strip, damaged

Block = NDArray[Any]

MAX_SYMBOLS = 256
DIFFERENCES = ((), (1,), (0,), (0, 1))
"""The axes along which a packed stream may hold differences, by its first byte."""

_HIDDEN_UNITS = {Method.LEARNED_FLAT: 0, Method.LEARNED: 16, Method.LEARNED_WIDE: 32}


def write_modelled(method: Method, block: Block, tops: list[int], max_error: int = 0) -> Strip:
    """Leaves in `block` what a reader will get."""
    kernel = load_kernel(__package__, "strip_kernel")
    source = block.copy()

    def write(room: NDArray[np.uint8]) -> int:
        block[...] = source
        return kernel.Strip(block, tops, max_error, method == Method.SYMBOLS).write(room)

    return Strip(method, _with_room(write, block.nbytes))


def rewrite(block: Block, tops: list[int], max_error: int) -> Strip | None:
    """The strip that decodes to exactly this block, if bounded coding could have made the block."""
    kernel = load_kernel(__package__, "strip_kernel")
    stream = _with_room(
        lambda room: kernel.Strip(block.copy(), tops, max_error, False).rewrite(room), block.nbytes
    )
    return Strip(Method.NUMBERS, stream) if stream else None


def write_tile(
    method: Method, block: Block, tops: list[int], holes: Holes, thorough: bool
) -> Strip:
    """A `thorough` fit tries more taps, on more samples."""
    from .predicted.fit_kernel import fit_filters

    planes = np.ascontiguousarray(block.transpose(0, 3, 1, 2)).reshape(-1, *block.shape[1:3])
    weights = fit_filters(planes, _as_bytes(holes), len(tops), thorough)
    stream = _with_room(
        lambda room: _tile(method, planes, tops, holes).write(weights, room), planes.nbytes
    )
    return Strip(method, stream)


def read_tile(tile: Strip, shape: tuple[int, ...], tops: list[int], holes: Holes = None) -> Block:
    """`shape` is (planes, rows, width)."""
    planes, rows, width = shape
    if tile.method == Method.PACKED:
        block = np.empty((planes * rows, width, len(tops)), np.int32)
        _unpack(tile.stream, block, tops)
        return block.reshape(*shape, -1)
    block = np.empty((planes, len(tops), rows, width), np.int32)
    if not _tile(tile.method, block.reshape(-1, rows, width), tops, holes).read(tile.stream):
        raise damaged("a stream has the wrong length")
    return block.transpose(0, 2, 3, 1)


def _tile(method: Method, planes: Block, tops: list[int], holes: Holes) -> Any:
    kernel = load_kernel(f"{__package__}.predicted", "tile_kernel")
    return kernel.Tile(planes, _as_bytes(holes), tops, _HIDDEN_UNITS.get(method))


def _as_bytes(holes: Holes) -> NDArray[np.uint8] | None:
    return None if holes is None else np.ascontiguousarray(holes).view(np.uint8)


def _with_room(write: Callable[[NDArray[np.uint8]], int], size: int) -> bytes:
    """`write` returns the stream's length, or -1 if it needs more room."""
    room = np.empty(size + 64, np.uint8)
    while (length := write(room)) < 0:
        room = np.empty(2 * len(room), np.uint8)
    return room[:length].tobytes()


def write_packed(block: Block, tops: list[int], differences: int, level: int) -> Strip:
    import zstandard

    samples = block.astype(_packed_type(tops), order="C").reshape(-1, *block.shape[-2:])
    for axis in DIFFERENCES[differences]:
        along = samples.swapaxes(0, axis)
        along[1:] -= along[:-1].copy()
    frame = zstandard.ZstdCompressor(level).compress(samples.tobytes())
    return Strip(Method.PACKED, bytes([differences]) + frame)


def read(strip: Strip, rows: int, width: int, tops: list[int], max_error: int = 0) -> Block:
    block = np.zeros((rows, width, len(tops)), np.uint16)
    if strip.method == Method.PACKED:
        _unpack(strip.stream, block, tops)
        return block
    as_symbols = strip.method == Method.SYMBOLS
    if as_symbols and not can_be_symbols(tops, max_error):
        raise damaged("a strip's method does not fit its samples")
    kernel = load_kernel(__package__, "strip_kernel")
    if not kernel.Strip(block, tops, max_error, as_symbols).read(strip.stream):
        raise damaged("a stream has the wrong length")
    return block


def can_be_symbols(tops: list[int], max_error: int) -> bool:
    return len(tops) == 1 and tops[0] < MAX_SYMBOLS and not max_error


def _packed_type(tops: list[int]) -> np.dtype:
    return np.dtype("u1" if max(tops) < 1 << 8 else "<u2" if max(tops) < 1 << 16 else "<u4")


def _unpack(stream: bytes, block: Block, tops: list[int]) -> None:
    dtype = _packed_type(tops)
    contents = unpacked(stream[1:], block.size * dtype.itemsize)
    if contents is None or stream[0] >= len(DIFFERENCES):
        raise damaged("a packed strip cannot be unpacked")
    samples = np.frombuffer(contents, dtype).reshape(block.shape)
    for axis in DIFFERENCES[stream[0]]:
        samples = samples.cumsum(axis, dtype)
    block[...] = samples
    if any(samples[..., channel].max() > top for channel, top in enumerate(tops)):
        raise damaged("a packed strip's samples are out of range")

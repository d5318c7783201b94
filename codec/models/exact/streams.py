"""The three ways to turn a block of samples into a stream, and back.

A block is a C-contiguous uint16 array (rows, width, channels); `tops` are the channels' maxima.
"""

import numpy as np
from numpy.typing import NDArray

from ...machine.kernels import load_kernel
from .header import Method, Strip, damaged

Block = NDArray[np.uint16]

MAX_SYMBOLS = 256
DIFFERENCES = ((), (1,), (0,), (0, 1))
"""The axes along which a packed stream may hold differences, by its first byte."""

_MAX_ZSTD_WINDOW = 1 << 23


def write_modelled(method: Method, block: Block, tops: list[int], max_error: int = 0) -> Strip:
    """Leaves in `block` what a reader will get."""
    kernel = load_kernel(__package__, "strip_kernel")
    source, room = block.copy(), block.nbytes + 64
    while True:
        stream = np.empty(room, np.uint8)
        length = kernel.Strip(block, tops, max_error, method == Method.SYMBOLS).write(stream)
        if length >= 0:
            return Strip(method, stream[:length].tobytes())
        block[...], room = source, 2 * room


def write_packed(block: Block, tops: list[int], differences: int, level: int) -> Strip:
    import zstandard

    samples = block.astype(_packed_type(tops))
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
    return np.dtype("u1" if max(tops) < 256 else "<u2")


def _unpack(stream: bytes, block: Block, tops: list[int]) -> None:
    import zstandard

    dtype = _packed_type(tops)
    size = block.size * dtype.itemsize
    try:
        unpacker = zstandard.ZstdDecompressor(max_window_size=_MAX_ZSTD_WINDOW)
        unpacked = unpacker.stream_reader(stream[1:]).read(size + 1)
    except zstandard.ZstdError as error:
        raise damaged("a packed strip cannot be unpacked") from error
    if len(unpacked) != size or stream[0] >= len(DIFFERENCES):
        raise damaged("a packed strip does not fit the image")
    samples = np.frombuffer(unpacked, dtype).reshape(block.shape)
    for axis in DIFFERENCES[stream[0]]:
        samples = samples.cumsum(axis, dtype)
    block[...] = samples
    if any(block[..., channel].max() > top for channel, top in enumerate(tops)):
        raise damaged("a packed strip's samples are out of range")

"""Stores numbers that no model can predict: by zstandard, the lowest bytes of all first."""

import numpy as np

from ..errors import FormatError
from ..samples.types import Samples

QUICK, THOROUGH = 1, 9
MAX_WINDOW = 1 << 23


def pack(numbers: Samples, level: int = THOROUGH) -> bytes:
    """In noise a thorough search finds matches by chance, which cost more than they save."""
    return min((_pack(numbers, each) for each in sorted({QUICK, level})), key=len)


def _pack(numbers: Samples, level: int) -> bytes:
    import zstandard

    little = np.ascontiguousarray(numbers, numbers.dtype.newbyteorder("<")).reshape(-1, 1)
    packer = zstandard.ZstdCompressor(level).compressobj(little.nbytes)
    pieces = []
    for column in little.view(np.uint8).T:
        # A block for each, since their statistics differ.
        pieces += [
            packer.compress(column.tobytes()),
            packer.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK),
        ]
    return b"".join([*pieces, packer.flush()])


def unpack(packed: bytes, dtype: np.dtype, count: int) -> Samples:
    from ..native.zstd import unpack_into

    columns = np.empty(count * dtype.itemsize, np.uint8)
    if not unpack_into(memoryview(packed), columns.data, MAX_WINDOW):
        raise FormatError("damaged file: its packed numbers cannot be unpacked")
    rows = np.ascontiguousarray(columns.reshape(dtype.itemsize, count).T)
    return rows.view(dtype.newbyteorder("<")).ravel().astype(dtype, copy=False)

"""Stores numbers that no model can predict: by zstandard, the lowest bytes of all first."""

import numpy as np

from ..samples.types import Samples

QUICK, THOROUGH = 1, 9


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
        pieces.append(packer.compress(column.tobytes()))
        pieces.append(packer.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK))
    return b"".join([*pieces, packer.flush()])

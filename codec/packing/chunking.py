"""Chunks that suit pdec, and the order in which a variable is read."""

import itertools
import math
from collections.abc import Iterator

Shape = tuple[int, ...]
Region = tuple[slice, ...]

CHUNK_SAMPLES = 1 << 19
"""The coders have learnt most by then, and a reader's cache still holds a row of such chunks."""
WIDEST = 2048
MOST_SLAB_SAMPLES = 1 << 24


def chunks_for(shape: Shape, samples: int = CHUNK_SAMPLES) -> Shape:
    """Whole planes where they fit. Each axis is cut evenly, so that little is padding."""
    sides: list[int] = []
    for axis in reversed(range(len(shape))):
        length, room = max(shape[axis], 1), samples // math.prod(sides)
        if not sides:  # leave room for rows
            room = min(room, max(WIDEST, room // max(math.prod(shape[:axis]), 1)))
        sides.insert(0, math.ceil(length / math.ceil(length / room)))
    return tuple(sides)


def chunks_and_slab(shape: Shape, old_chunks: Shape | None) -> tuple[Shape, Shape]:
    """A slab is read at once. It is as large as an old chunk, lest that be unpacked many times."""
    chunks = chunks_for(shape)
    if old_chunks is None:
        return chunks, chunks
    old = tuple(max(min(pair), 1) for pair in zip(old_chunks, shape, strict=True))
    if math.prod(_covering(old, chunks)) > MOST_SLAB_SAMPLES:
        chunks = chunks_for(old)
    return chunks, _covering(old, chunks)


def _covering(shape: Shape, chunks: Shape) -> Shape:
    return tuple(math.ceil(n / side) * side for n, side in zip(shape, chunks, strict=True))


def regions(shape: Shape, step: Shape) -> Iterator[Region]:
    cuts = (
        [slice(start, min(start + side, length)) for start in range(0, length, side)]
        for length, side in zip(shape, step, strict=True)
    )
    return itertools.product(*cuts)

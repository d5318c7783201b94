"""The loops by which the encoder decides on tables of values."""

from typing import Any

import cython
import numpy as np
from cython.cimports.codec.native.arrays import load
from cython.cimports.codec.native.libpdec import address_of
from cython.cimports.libc.math import log2f
from cython.cimports.libc.stdint import int64_t, uint8_t, uint32_t

TABLE_ENTRY_BITS = cython.declare(cython.int, 3)  # beyond the logarithm of its gap


def tally(samples: Any) -> tuple[Any, Any]:
    """The values that occur, and how often. It is several times as fast as `np.unique`."""
    values, counts = samples.astype(np.uint32), np.zeros(len(samples), np.int64)
    values.sort()
    ordered = cython.cast(cython.pointer[uint32_t], address_of(values))
    times = cython.cast(cython.pointer[int64_t], address_of(counts))
    found: cython.Py_ssize_t = 0
    for place in range(len(values)):
        found += not found or ordered[place] != ordered[found - 1]
        ordered[found - 1] = ordered[place]
        times[found - 1] += 1
    return values[:found].astype(np.int64), counts[:found]


def bits_saved_by_table(
    used: int64_t[::1], values: int64_t[::1], counts: int64_t[::1], scale: cython.double = 1
) -> float:
    """A value with a gap of g on both sides costs log2(g) bits less as an index.

    `values` are some of those `used`, and occur `scale` times as often as was counted.
    """
    saved: cython.double = 0
    last: cython.Py_ssize_t = len(used) - 1
    seen: cython.Py_ssize_t = 0
    for place in range(last + 1 if last > 0 else 0):
        before, after = max(place - 1, 0), min(place + 1, last)
        gap: cython.double = cython.cast(cython.double, used[after] - used[before]) / (
            after - before
        )
        uses: cython.double = 0
        if seen < len(values) and values[seen] == used[place]:
            uses, seen = scale * counts[seen], seen + 1
        if gap > 1:
            saved += log2f(gap) * (uses - 1) - TABLE_ENTRY_BITS
    return saved


def mark_used(samples: Any, used: uint8_t[::1]) -> None:
    samples = np.ascontiguousarray(samples)
    source = address_of(samples)
    count: cython.size_t = samples.size
    size: cython.size_t = samples.itemsize
    marks: cython.p_uchar = cython.address(used[0])
    with cython.nogil:
        for place in range(count):
            marks[load(source, place, size)] = True

# cython: infer_types=True
# mypy: disable-error-code="valid-type"
"""Writes or reads the step map."""

import cython
import numpy as np
from cython import Py_ssize_t, address, declare
from cython.cimports.codec.entropy.range_coder import (
    Coder,
    Counter,
    code_counted_bit,
    finish_writing,
    reset_counters,
    start_reading,
    start_writing,
)

TOP_RUNG = declare(cython.int, 5)
PLAIN_RUNG = declare(cython.int, 2)


def write_rungs(rungs: cython.uchar[:, ::1]) -> bytes:
    coder = declare(Coder)
    # A cell takes five decisions of at most 16 bits.
    room: cython.uchar[::1] = np.empty(10 * rungs.shape[0] * rungs.shape[1] + 8, np.uint8)
    start_writing(address(coder), address(room[0]), room.shape[0])
    _code_rungs(address(coder), rungs)
    return bytes(room[: finish_writing(address(coder))])


def read_rungs(stream: bytes, rungs: cython.uchar[:, ::1]) -> None:
    coder = declare(Coder)
    start_reading(address(coder), stream, len(stream))
    _code_rungs(address(coder), rungs)


@cython.cfunc
def _code_rungs(coder: cython.pointer[Coder], rungs: cython.uchar[:, ::1]) -> cython.void:
    counters = declare(Counter[32])
    reset_counters(counters, 32)
    width: Py_ssize_t = rungs.shape[1]
    for y in range(rungs.shape[0]):
        left: cython.int = rungs[y - 1, 0] if y else PLAIN_RUNG
        for x in range(width):
            above: cython.int = rungs[y - 1, x] if y else left
            ahead: cython.int = rungs[y - 1, x + 1] if y and x + 1 < width else above
            rung: cython.int = 0
            while rung < TOP_RUNG:
                context: cython.int = 8 * _lead(left, rung) + 2 * _lead(above, rung)
                context += ahead > rung
                if not code_counted_bit(coder, counters + context, rungs[y, x] > rung):
                    break
                rung += 1
            rungs[y, x] = left = rung


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _lead(neighbour: cython.int, rung: cython.int) -> cython.int:
    return min(max(neighbour - rung + 1, 0), 3)

# cython: infer_types=True
# mypy: disable-error-code="valid-type"
"""Takes libpdec's steps of decoding on the search's levels, and writes streams with them."""

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t, address, cast, declare
from cython.cimports.codec.models.cascade.search import library as c
from cython.cimports.codec.native.libpdec import address_of, bytes_of, context_of, geometry_of
from cython.cimports.cpython.buffer import PyBUF_WRITE
from cython.cimports.cpython.memoryview import PyMemoryView_FromMemory
from cython.cimports.libc.stdint import int64_t
from cython.cimports.libc.stdlib import free

from ....native.context_kernel import Context


@cython.cfunc
def _step_map(rungs: cython.uchar[:, ::1]) -> c.step_map:
    return c.step_map(address(rungs[0, 0]), rungs.shape[0], rungs.shape[1])


def write_step_map(rungs: Any) -> bytes:
    coder = declare(c.range_coder)
    # A cell takes five decisions of at most 16 bits.
    room: cython.uchar[::1] = np.empty(10 * rungs.size + 8, np.uint8)
    c.start_writing(address(coder), address(room[0]), room.shape[0])
    c.pdec_code_step_map(address(coder), _step_map(rungs))
    return bytes(room[: c.finish_writing(address(coder))])


def spread_steps(rungs: Any, steps: Any) -> None:
    c.pdec_spread_steps(_step_map(rungs), c.steps_of(steps))


def predict(level: Any, parent: Any, workers: Any) -> None:
    """Prolongs the parent's last state."""
    work = declare(c.prolongation)
    work.grid, work.planes = c.grid_of(level.grid), len(level.prediction)
    work.doubles = level.refinement.doubles
    for plane, trim in enumerate(level.refinement.trims):
        work.trims[plane] = trim
    work.coarse = cast(cython.p_int, address_of(parent.states[len(parent.states) - 1]))
    work.fine = cast(cython.p_int, address_of(level.prediction))
    with Context(workers) as context:
        own = context_of(context)
        with cython.nogil:
            status = c.prolong(own, address(work))
        context.check(status)


def find_busy_blocks(level: Any, parent: Any, workers: Any) -> None:
    scale = c.scale_of(level, parent)
    with Context(workers) as context:
        own = context_of(context)
        with cython.nogil:
            status = c.find_busy_blocks(own, address(scale))
        context.check(status)


def diffuse(level: Any, parent: Any, index: cython.int, keep: cython.bint, workers: Any) -> None:
    """From the level's state `index` to the next. `keep` is for the conductances."""
    scale, step = c.scale_of(level, parent), declare(c.diffusion_step)
    step.scale, step.network = address(scale), address(scale.tables.networks[c.FIRST_STEP + index])
    step.state = cast(cython.p_int, address_of(level.states[index]))
    step.result = cast(cython.p_int, address_of(level.states[index + 1]))
    step.conductances = cython.NULL
    if keep:
        step.conductances = cast(cython.p_short, address_of(level.conductances[index]))
    with Context(workers) as context:
        own = context_of(context)
        with cython.nogil:
            status = c.diffuse(own, address(step))
        context.check(status)


@cython.cclass
class WritingCascade:
    """The decoder's own descent, with values that are given instead of read."""

    _header: c.cascade_header
    _picture: c.cascade
    _context: Any
    _tables: object

    def __init__(
        self, header: bytes, geometry: Any, tables: Any, finest: int, workers: Any
    ) -> None:
        self._context, self._tables = Context(workers), tables
        own, parsed = context_of(self._context), address(self._header)
        cursor = c.cursor_on(bytes_of(header))
        self._context.check(
            c.pdec_take_cascade_header(own, address(cursor), geometry_of(geometry), True, parsed)
        )
        self._context.check(
            c.pdec_open_cascade(own, address(self._picture), parsed, c.tables_of(tables), finest)
        )

    def descend(self, values: Any, strips: list, block_counts: Any = None) -> list[bytes]:
        """Goes one scale finer, and gives each strip's stream. Training has the empty and occupied
        blocks counted, by strip, plane and context."""
        count: Py_ssize_t = len(strips)
        room = np.zeros(count * cython.sizeof(c.cascade_strip), np.uint8)
        listed = declare(c.strip_list)
        listed.strips, listed.count = cast(cython.pointer[c.cascade_strip], address_of(room)), count
        for index in range(count):
            strip = listed.strips + index
            strip.rows.top, strip.rows.bottom = strips[index]
            strip.values = cast(cython.p_short, address_of(values))
            if block_counts is not None:
                strip.block_counts = cast(cython.pointer[int64_t], address_of(block_counts[index]))
        own = context_of(self._context)
        with cython.nogil:
            status = c.pdec_descend(own, address(self._picture), listed)
        streams = []
        for index in range(count):
            stream = listed.strips[index].stream
            streams.append(cast(cython.p_char, stream.data)[: stream.size] if stream.size else b"")
            free(cast(cython.p_void, stream.data))
        self._context.check(status)
        return streams

    def planes(self, samples: Py_ssize_t) -> tuple[Any, Any]:
        """Views of the state and the marks, which last until the next call of another method."""
        state = cast(cython.p_char, self._picture.state)
        marks = cast(cython.p_char, self._picture.marks)
        return (
            np.frombuffer(PyMemoryView_FromMemory(state, 4 * samples, PyBUF_WRITE), np.int32),
            np.frombuffer(PyMemoryView_FromMemory(marks, 2 * samples, PyBUF_WRITE), np.int16),
        )

    def close(self, pixels: Any) -> None:
        """Fills `pixels` from the scale reached."""
        own, room = context_of(self._context), address_of(pixels)
        with cython.nogil:
            status = c.pdec_close_cascade(own, address(self._picture), room)
        self._context.check(status)

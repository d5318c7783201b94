"""Lends libpdec Python's threads and zstandard, and turns its errors into exceptions."""

import os
from typing import Any

import cython
from cython.cimports.codec.native.libpdec import (
    PDEC_DAMAGED,
    PDEC_NO_MEMORY,
    PDEC_OVER_LIMIT,
    PDEC_TOO_NEW,
    c_bool,
    const_pointer,
    host_job,
    pdec_close_context,
    pdec_context,
    pdec_has_avx2,
    pdec_open_context,
)
from cython.cimports.cpython.buffer import PyBUF_READ, PyBUF_WRITE
from cython.cimports.cpython.memoryview import PyMemoryView_FromMemory

from ..errors import FormatError, LimitError

_EXCEPTIONS = {
    PDEC_DAMAGED: FormatError,
    PDEC_TOO_NEW: FormatError,
    PDEC_OVER_LIMIT: LimitError,
    PDEC_NO_MEMORY: MemoryError,
}


def uses_avx2() -> bool:
    return bool(pdec_has_avx2()) and os.environ.get("PDEC_SIMD") != "portable"


@cython.cclass
class Context:
    """What libpdec allocates in it lasts until the `with` block ends, or as long as the object.

    with Context(workers) as context:
        own = context_of(context)
        with cython.nogil:
            status = pdec_something(own, ...)
        context.check(status)
    """

    _context: pdec_context
    _workers: object
    _raised: object

    def __init__(self, workers: Any = None) -> None:
        pdec_open_context(cython.address(self._context), cython.NULL)
        self._workers = workers
        self._context.host.user = cython.cast(cython.p_void, self)
        self._context.host.unzstd = _unzstd
        self._context.host.portable = not uses_avx2()
        if workers is not None:  # even with one thread, so that Ctrl-C is seen between jobs
            self._context.host.run_jobs = _run_jobs

    def __enter__(self) -> Any:
        return self

    def __exit__(self, *exception: object) -> None:
        pdec_close_context(cython.address(self._context))

    def __dealloc__(self) -> None:
        pdec_close_context(cython.address(self._context))

    @property
    def address(self) -> int:
        return cython.cast(cython.size_t, cython.address(self._context))

    def check(self, status: int) -> None:
        raised, self._raised = self._raised, None
        if raised is not None:
            raise cython.cast(BaseException, raised)
        if status:
            raise _EXCEPTIONS.get(status, ValueError)(self._context.error.message.decode("ascii"))


@cython.cclass
class _Jobs:
    job: host_job
    work: cython.p_void

    def __call__(self, index: cython.size_t) -> None:
        with cython.nogil:
            self.job(self.work, index)


@cython.cfunc
@cython.with_gil
@cython.exceptval(check=False)
def _run_jobs(
    user: cython.p_void, job: host_job, work: cython.p_void, count: cython.size_t
) -> c_bool:
    context = cython.cast(Context, user)
    try:
        jobs = _Jobs()
        jobs.job, jobs.work = job, work
        context._workers.map(jobs, range(count))
    except BaseException as error:
        context._raised = error
        return False
    return True


@cython.cfunc
@cython.with_gil
@cython.exceptval(check=False)
def _unzstd(
    user: cython.p_void,
    frame: const_pointer,
    frame_size: cython.size_t,
    content: cython.p_void,
    size: cython.size_t,
    max_window: cython.size_t,
) -> c_bool:
    try:
        packed = PyMemoryView_FromMemory(cython.cast(cython.p_char, frame), frame_size, PyBUF_READ)
        room = PyMemoryView_FromMemory(cython.cast(cython.p_char, content), size, PyBUF_WRITE)
        return _unpack_into(packed, room, max_window)
    except BaseException as error:
        cython.cast(Context, user)._raised = error
        return False


def _unpack_into(frame: Any, room: Any, max_window: int) -> bool:
    """Whether the frame holds just as many bytes as there is room for."""
    import zstandard

    try:
        reader = zstandard.ZstdDecompressor(max_window_size=max_window).stream_reader(frame)
        return reader.readinto(room) == len(room) and not reader.read(1)
    except zstandard.ZstdError:
        return False

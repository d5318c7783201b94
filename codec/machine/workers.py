"""Shares work between threads."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from queue import SimpleQueue
from typing import Any, Self, TypeVar

from .cores import available_cores

Item = TypeVar("Item")
Result = TypeVar("Result")


class _Abandoned(BaseException):
    """Ends a job whose result nobody will ask for."""


class Workers:
    """Runs jobs that release the GIL on `threads` threads, the calling one among them.

    `ThreadPoolExecutor` would refuse all work once the main thread has ended.
    """

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or available_cores()
        self._offers: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._helpers: list[threading.Thread] = []
        self._hiring, self._abandoned = threading.Lock(), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for _ in self._helpers:
            self._offers.put(None)
        while self._helpers:
            self._helpers.pop().join()

    def map(self, work: Callable[[Item], Result], jobs: Iterable[Item]) -> list[Result]:
        """Results in the order of `jobs`. An error or Ctrl-C drops the jobs not yet begun."""
        self.checkpoint()
        waiting = list(enumerate(jobs))[::-1]
        if len(waiting) == 1:
            return [work(waiting[0][1])]
        results: list[Any] = [None] * len(waiting)
        errors: list[BaseException] = []

        def drain() -> None:
            try:
                while True:
                    try:
                        index, job = waiting.pop()
                    except IndexError:
                        return
                    self.checkpoint()
                    results[index] = work(job)
            finally:
                waiting.clear()

        def join_in(busy: threading.Lock) -> None:
            with busy:
                try:
                    drain()
                except BaseException as error:
                    errors.append(error)

        locks = [threading.Lock() for _ in range(self._hire(min(self.threads, len(waiting)) - 1))]
        try:
            for busy in locks:
                self._offers.put(partial(join_in, busy))
            drain()
        finally:
            waiting.clear()  # a helper that has not begun by now will find nothing to do
            _wait_for(locks)
        if errors:
            raise errors[0]
        return results

    def in_order(
        self, work: Callable[[Item], Result], jobs: Iterable[Item], most_ahead: int
    ) -> Generator[Result, None, None]:
        """As `map`, for more jobs than memory holds. Close it, if it is not run to its end.

        The calling thread draws the jobs and takes the results, and so reads and writes while the
        others work. A job may call `map`, and sees the caller's context variables.
        """
        ahead = min(most_ahead, self.threads + 1)
        if ahead < 2 or self.threads < 2 or self._hire(self.threads) < 2:
            yield from map(work, jobs)
            return
        begun: deque[Pending] = deque()
        try:
            for job in jobs:
                begun.append(Pending(partial(work, job)))
                del job
                self._offers.put(begun[-1].run)
                if len(begun) == ahead:
                    yield _take_first(begun)
            while begun:
                yield _take_first(begun)
        finally:
            self._abandoned = True
            for pending in begun:
                pending.abandon()
            self._abandoned = False

    def checkpoint(self) -> None:
        """Only the main thread sees Ctrl-C. A long job of `in_order` learns of it here."""
        if self._abandoned:
            raise _Abandoned

    def _hire(self, count: int) -> int:
        """How many of `count` helpers there are: a system may refuse to start a thread."""
        with self._hiring, suppress(RuntimeError):
            while len(self._helpers) < count:
                helper = threading.Thread(target=_serve, args=[self._offers], daemon=True)
                helper.start()
                self._helpers.append(helper)
        return min(count, len(self._helpers))


class Pending:
    """Work for another thread, which sees the context variables of the one that made it."""

    def __init__(self, work: Callable[[], Any]) -> None:
        self._work: list[Callable[[], Any]] = [partial(copy_context().run, work)]
        self._done = threading.Event()
        self._result: Any = None
        self._error: BaseException | None = None

    def run(self) -> None:
        try:
            self._result = self._work.pop()()
        except BaseException as error:
            self._error = error
        self._done.set()

    def result(self) -> Any:
        while not self._done.wait(0.2):  # Windows lets no signal interrupt a wait
            pass
        if self._error:
            raise self._error
        return self._result

    def abandon(self) -> None:
        try:
            self._work.pop()
        except IndexError:  # it has begun
            self._done.wait()


def _wait_for(locks: list[threading.Lock]) -> None:
    """Even through Ctrl-C, since the caller goes on to free the memory that the jobs work on."""
    try:
        for busy in locks:
            with busy:
                pass
    except KeyboardInterrupt:
        _wait_for(locks)
        raise


def _take_first(begun: deque[Pending]) -> Any:
    result = begun[0].result()
    begun.popleft()
    return result


def _serve(offers: SimpleQueue[Callable[[], None] | None]) -> None:
    while offer := offers.get():
        offer()
        del offer  # it holds the job's arrays

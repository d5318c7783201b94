"""Shares work between threads."""

import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, Self, TypeVar

from .cores import available_cores

Item = TypeVar("Item")
Result = TypeVar("Result")


class Workers:
    """Runs jobs that release the GIL on `threads` threads, the calling one among them.

    `ThreadPoolExecutor` would refuse all work once the main thread has ended.
    """

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or available_cores()
        self._offers: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._helpers: list[threading.Thread] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for _ in self._helpers:
            self._offers.put(None)
        while self._helpers:
            self._helpers.pop().join()

    def map(self, work: Callable[[Item], Result], jobs: Iterable[Item]) -> list[Result]:
        """Results in the order of `jobs`. An error or Ctrl-C drops the jobs not yet begun."""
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
        for busy in locks:
            self._offers.put(partial(join_in, busy))
        drain()
        for busy in locks:
            with busy:  # a helper that has not begun by now will find nothing to do
                pass
        if errors:
            raise errors[0]
        return results

    def _hire(self, count: int) -> int:
        """How many of `count` helpers there are: a system may refuse to start a thread."""
        with suppress(RuntimeError):
            while len(self._helpers) < count:
                helper = threading.Thread(target=_serve, args=[self._offers], daemon=True)
                helper.start()
                self._helpers.append(helper)
        return min(count, len(self._helpers))


def _serve(offers: SimpleQueue[Callable[[], None] | None]) -> None:
    while offer := offers.get():
        offer()
        del offer  # it holds the job's arrays

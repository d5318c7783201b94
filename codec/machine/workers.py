"""Shares work between threads."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """Runs jobs that release the GIL on `threads` threads, the calling one among them."""

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or available_cores()
        self._pool = ThreadPoolExecutor(max(self.threads - 1, 1))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool.shutdown()

    def map(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> list[Result]:
        """Results in the order of `jobs`. An error or Ctrl-C drops the jobs not yet begun."""
        waiting = list(enumerate(jobs))[::-1]
        if len(waiting) == 1:
            return [work(waiting[0][1])]
        results: list[Any] = [None] * len(waiting)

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

        others = [self._pool.submit(drain) for _ in range(min(self.threads, len(waiting)) - 1)]
        drain()
        for other in others:
            if not other.cancel():
                other.result()
        return results

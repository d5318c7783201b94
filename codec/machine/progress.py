"""How a long job tells how far it has come."""

import threading
from collections.abc import Callable

Progress = Callable[[float], None]
"""Told the finished fraction of a job, from 0 to 1."""


def no_progress(fraction: float) -> None:
    """The `Progress` that tells nobody."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """For a step that takes the job from the fraction `start` to `end`."""
    return lambda fraction: progress(start + fraction * (end - start))


def attempt_of(progress: Progress, number: int) -> Progress:
    """For one of an unknown number of attempts, from 0. Each takes half of what is left."""
    return part_of(progress, 1 - 0.5**number, 1 - 0.5 ** (number + 1))


class Shares:
    """Adds up the progress of `count` equal parts, of which several may run at once."""

    def __init__(self, progress: Progress, count: int) -> None:
        self._progress, self._done = progress, [0.0] * count
        self._sum, self._lock = 0.0, threading.Lock()

    def tell(self, part: int, fraction: float) -> None:
        with self._lock:
            self._sum += fraction - self._done[part]
            self._done[part] = fraction
            self._progress(min(self._sum / len(self._done), 1))

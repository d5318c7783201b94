"""How a long job tells how far it has come."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Told the finished fraction of a job, from 0 to 1."""


def no_progress(fraction: float) -> None:
    """The `Progress` that tells nobody."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """For a step that takes the job from the fraction `start` to `end`."""
    return lambda fraction: progress(start + fraction * (end - start))

"""Meets a size or a PSNR by the exact model's error bound, under which it quantises residuals."""

from collections.abc import Callable

import numpy as np

from ...machine.progress import Progress, no_progress
from ...machine.workers import Workers
from ...samples.fidelity import psnr
from ..exact.attempts import Run, in_bounded_strips
from ..interface import Aim, Coded, Subject
from ..targets import EffortGains, meet
from .forecast import Forecast


class _HopelessError(Exception):
    """Ends the search for a step from within."""


class BoundedEncoder:
    """Its step is twice the bound and 1. Few steps differ, so it keeps what it has coded."""

    effort_gains = EffortGains()
    finest_step = 3.0

    def __init__(
        self, subject: Subject, workers: Workers, has_hope: Callable[[Coded], bool]
    ) -> None:
        self.subject, self.workers, self.has_hope = subject, workers, has_hope
        self.samples = subject.pixels.size
        self.coarsest_step = max(float(np.ptp(subject.pixels)), 2 * self.finest_step)
        self.results: dict[int, Coded] = {}

    def forecast(self) -> Forecast:
        return Forecast(self.subject.pixels)

    def psnr(self, coded: Coded, peak: float) -> float:
        return psnr(self.subject.pixels, coded.decoded, peak, self.subject.visible)

    def encode(self, step: float, effort: int, progress: Progress = no_progress) -> Coded:
        pixels, bound = self.subject.pixels, int(step / 2)
        if bound not in self.results:
            coded = in_bounded_strips(pixels, bound, Run(self.workers, progress))
            if not (coded and self.has_hope(coded)):
                raise _HopelessError
            self.results[bound] = coded
        return self.results[bound]


def encode(
    subject: Subject,
    aim: Aim,
    workers: Workers,
    progress: Progress,
    has_hope: Callable[[Coded], bool],
) -> Coded | None:
    """None as soon as an attempt shows that it is not worth going on."""
    try:
        return meet(aim._replace(effort=1), BoundedEncoder(subject, workers, has_hope), progress)
    except _HopelessError:
        return None

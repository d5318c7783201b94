"""Meets a size or a PSNR by the exact model's error bound, under which it quantises residuals."""

from collections.abc import Callable

import numpy as np

from ...machine.progress import Progress, no_progress
from ...machine.workers import Workers
from ...samples.fidelity import psnr
from ...samples.geometry import Geometry
from ..exact.attempts import GivenUp, Run, in_strips
from ..exact.lookup import Lookup
from ..interface import Aim, Coded, Subject
from ..targets import EffortGains, meet
from .forecast import Forecast


class Encoder:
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
            run = Run(self.workers, progress)
            self.results[bound] = in_strips(pixels, Lookup(Geometry.of(pixels)), run, bound)
            if not self.has_hope(self.results[bound]):
                raise GivenUp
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
        return meet(aim._replace(effort=1), Encoder(subject, workers, has_hope), progress)
    except GivenUp:
        return None

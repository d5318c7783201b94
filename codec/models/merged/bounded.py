"""Meets a size or a PSNR by the exact model's error bound, under which it quantises residuals."""

from collections.abc import Callable

import numpy as np

from ...machine.progress import Progress, no_progress
from ...machine.workers import Workers
from ..exact.attempts import Run, in_bounded_strips
from ..interface import Coded, Job, Raster
from ..rate_control import EffortGains, encode_raster
from .forecast import RoundingForecast


class _HopelessError(Exception):
    """Ends the search for a step from within."""


class Encoder:
    """Its step is twice the bound and 1. Few steps differ, so it keeps what it has coded."""

    effort_gains = EffortGains()
    finest_step = 3.0

    def __init__(self, raster: Raster, workers: Workers, has_hope: Callable[[Coded], bool]) -> None:
        self.raster, self.workers, self.has_hope = raster, workers, has_hope
        self.samples = raster.pixels.size
        self.coarsest_step = max(float(np.ptp(raster.pixels)), 2 * self.finest_step)
        self.results: dict[int, Coded] = {}

    def forecast(self) -> RoundingForecast:
        return RoundingForecast(self.raster.pixels)

    def encode(self, step: float, effort: int, progress: Progress = no_progress) -> Coded:
        pixels, bound = self.raster.pixels, int(step / 2)
        if bound not in self.results:
            coded = in_bounded_strips(pixels, bound, Run(self.workers, progress), keeps_zeros=False)
            if not (coded and self.has_hope(coded)):
                raise _HopelessError
            self.results[bound] = coded
        return self.results[bound]


def encode(
    raster: Raster,
    job: Job,
    workers: Workers,
    progress: Progress,
    has_hope: Callable[[Coded], bool],
) -> Coded | None:
    """None as soon as an attempt shows that it is not worth going on."""
    try:
        return encode_raster(
            Encoder(raster, workers, has_hope), raster, job._replace(effort=1), progress
        )
    except _HopelessError:
        return None

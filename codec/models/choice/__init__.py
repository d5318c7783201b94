"""Picks the model for a raster, and has it coded. The layers above know no model by name.

An estimate finds what might beat the cascade: for a photograph, nothing. On a large picture those
candidates meet on an excerpt. The ones that come close there code all of it, and the best is kept.
"""

from ...machine.progress import Progress, no_progress
from ...machine.workers import Workers
from ..interface import Coded, Job, Raster
from ..rate_control import CASCADE_GAINS, Forecast
from ..table import BOUNDED, BY_METHOD, CASCADE, EXACT, SINGLE_MASK
from ..targets import MaxError, Psnr, Size, Step, Tolerance

EFFORT_GAINS = CASCADE_GAINS
"""Of the model that is likeliest to be chosen, as is the `forecast`."""


def encode(raster: Raster, job: Job, workers: Workers, progress: Progress = no_progress) -> Coded:
    if isinstance(job.target, MaxError):
        return EXACT.encode(raster, job, workers, progress)
    if isinstance(job.target, Tolerance):
        return BOUNDED.encode(raster, job, workers, progress)
    if not isinstance(job.target, Step | Size | Psnr):
        return SINGLE_MASK.encode(raster, job, workers, progress)
    if job.method:
        return BY_METHOD[job.method].encode(raster, job, workers, progress)
    from .estimate import Estimate

    estimate = Estimate(raster, job)
    if not (names := estimate.shortlist()):
        return CASCADE.encode(raster, job, workers, progress)
    from .rounds import encode_best  # a photograph need not wait for its imports

    return encode_best(names, raster, job, estimate.step, workers, progress)


def encode_alpha(alpha: Raster, workers: Workers) -> bytes:
    from ..exact.encoder import encode_in_strips

    return encode_in_strips(alpha.pixels, workers, no_progress).payload


def forecast(raster: Raster) -> Forecast:
    from ..cascade.search.forecast import HistogramForecast

    return HistogramForecast(raster.pixels)

"""A trial on an excerpt, if the raster is large, and then one on all of it."""

from ...machine.progress import Progress, part_of
from ...machine.workers import Workers
from ..interface import Coded, Job, Raster
from ..table import CASCADE
from ..targets import Step
from .candidates import BY_NAME
from .excerpt import Excerpt
from .trial import Trial

EXCERPT_SHARE = 0.2
"""Of the progress bar."""
SAMPLING_DECIBELS = 0.5
"""What an excerpt may take the cascade's PSNR for less than it is."""


def encode_best(
    names: list[str], raster: Raster, job: Job, step: float, workers: Workers, progress: Progress
) -> Coded:
    """By the cascade, or one of the candidates so named. `step` is about the cascade's."""
    anchor, lossless = BY_NAME["cascade"], BY_NAME["lossless"]
    candidates, anchor_psnr = [anchor, *(BY_NAME[name] for name in names)], None
    if candidates != [anchor, lossless] and (excerpt := Excerpt.of(raster, step)):
        first = Trial(candidates, excerpt.raster, excerpt.share_of(job), workers)
        first.run(part_of(progress, 0, EXCERPT_SHARE))
        if close := first.close_candidates():
            candidates = [*close, lossless]
        progress = part_of(progress, EXCERPT_SHARE, 1)
        if isinstance(job.target, Step):
            anchor_psnr = excerpt.psnr(first.results[anchor.name].coded) + SAMPLING_DECIBELS
    final = Trial(candidates, raster, job, workers, anchor_psnr)
    final.run(progress)
    if coded := final.winner(progress):
        return coded
    if final.failure and anchor in candidates:
        raise final.failure
    return CASCADE.encode(raster, job, workers, progress)

"""Picks the model for a subject, where the user has named none.

A glance finds who might beat the cascade: for a photograph, nobody. A large picture's rivals then
meet on a sample of it. Those that come close there code all of it, and the best result is kept.
"""

from ...machine.progress import Progress, part_of
from ...machine.workers import Workers
from ...models.interface import Aim, Coded, Subject
from ...models.table import CASCADE
from .glance import Glance, Rival
from .sample import Sample

HEAT_SHARE = 0.2
"""Of the progress bar."""
SAMPLING_DECIBELS = 0.5
"""What a sample may take the cascade's PSNR for less than it is."""


def code_by_best_model(subject: Subject, aim: Aim, workers: Workers, progress: Progress) -> Coded:
    glance = Glance(subject, aim)
    rivals = glance.rivals()
    if not rivals:
        return CASCADE.encode(subject, aim, workers, progress)
    from .contest import Contest  # a photograph need not wait for its imports

    field, cascade_psnr = [Rival.CASCADE, *rivals], None
    if rivals != [Rival.LOSSLESS] and (sample := Sample.of(subject, glance.step)):
        heat = Contest(sample.subject, sample.share_of(aim), workers)
        heat.run(field, part_of(progress, 0, HEAT_SHARE))
        field, progress = heat.finalists() or field, part_of(progress, HEAT_SHARE, 1)
        if aim.step:
            anchor = heat.entries[Rival.CASCADE].coded
            cascade_psnr = sample.psnr(anchor, aim.peak) + SAMPLING_DECIBELS
    final = Contest(subject, aim, workers, cascade_psnr)
    final.run(field, progress)
    if coded := final.winner():
        return coded
    if final.failure and not final.entries and Rival.CASCADE in field:
        raise final.failure
    return CASCADE.encode(subject, aim, workers, progress)

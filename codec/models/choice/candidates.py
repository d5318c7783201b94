"""The ways to code a raster with loss."""

import math
from collections.abc import Callable

import numpy as np

from ...machine.progress import Progress
from ...samples.geometry import row_strips
from ..interface import Coded, Raster
from ..layers import encoder as layers
from ..merged import bounded
from ..merged import encoder as merged
from ..merged.census import Groups
from ..merged.clusters import Clusters
from ..merged.even import EvenGroups
from ..table import CASCADE, EDGES
from ..targets import Psnr, Size, Step
from .trial import DEAREST_DECIBEL, Candidate, Result, Trial

VISUAL_GAIN = 1.15
"""What tuning for the eye will add to the cascade's worth."""
OWN_QUALITY_BYTES = 2
"""How much larger edges may grow, to have what a quality means to that model."""
STORED_PIXELS_PENALTY = 1.02
"""They decode slowly, and only whole."""
UNNOTICED_STEPS = 0.08
"""As an rms error: a little below the cascade's in a typical photograph."""
SQUARE_SIDE, FAINTEST_BANDING = 8, 1
"""From this mean error in a square on, it can be seen."""
NEARLY_AS_SMALL, NEARLY_AT_A_QUALITY, FEW_BYTES = 1.05, 1.15, 24
"""A lossless result wins if it is within these of the best."""


class ByCascade(Candidate):
    name = "cascade"
    excerpt_margin = 1.25  # an excerpt has few repeats, which favours it
    states_limit = has_tunings = True

    def encode(self, trial: Trial, progress: Progress) -> Coded:
        coded = CASCADE.encode(trial.raster, trial.job, trial.workers, progress)
        trial.anchor_psnr = trial.psnr(coded)
        return coded

    def penalty(self, trial: Trial, coded: Coded) -> float:
        return 1 if trial.job.tune == trial.asked.tune else 1 / VISUAL_GAIN

    def finish(self, trial: Trial, result: Result, progress: Progress) -> Coded:
        if trial.job.tune == trial.asked.tune:
            return result.coded
        return CASCADE.encode(trial.raster, trial.asked, trial.workers, progress)


class ByEdges(Candidate):
    name = "edges"

    def encode(self, trial: Trial, progress: Progress) -> Coded:
        return EDGES.encode(trial.raster, trial.matching_job(), trial.workers, progress)

    def finish(self, trial: Trial, result: Result, progress: Progress) -> Coded:
        """At the cascade's PSNR some pixels of a depth map float, and few more bytes mend that."""
        if not isinstance(trial.job.target, Step):
            return result.coded
        own = EDGES.encode(trial.raster, trial.job, trial.workers)
        room = OWN_QUALITY_BYTES * len(result.coded.payload)
        if cascade := trial.results.get(ByCascade.name):
            room = min(room, len(cascade.coded.payload))
        return own if len(own.payload) <= room and trial.psnr(own) > result.psnr else result.coded


class InLayers(Candidate):
    name, resembles = "layers", "cascade"

    def encode(self, trial: Trial, progress: Progress) -> Coded | None:
        raster, job, part = trial.raster, trial.job, trial.photographs
        if part is None:
            return None
        coded = layers.encode(raster, job, trial.workers, progress, part=part)
        if isinstance(job.target, Step) and trial.psnr(coded) < (due := trial.anchor_psnr or 0):
            return layers.encode(raster, job._replace(target=Psnr(due)), trial.workers, part=part)
        return coded


class StoresPixels(Candidate):
    """It ends in the exact model."""

    def penalty(self, trial: Trial, coded: Coded) -> float:
        if trial.raster.pixels.itemsize > 1:  # it is measured, not looked at
            return STORED_PIXELS_PENALTY
        return (
            STORED_PIXELS_PENALTY * (1 + _banding(trial.raster, coded)) * _posterising(trial, coded)
        )


class Merging(StoresPixels):
    grouping: Callable[[Groups], merged.Grouping]

    def encode(self, trial: Trial, progress: Progress) -> Coded:
        job = trial.matching_job()
        return merged.encode(type(self).grouping, trial.raster, job, trial.workers, progress)


class MergingEvenly(Merging):
    name, grouping = "even", EvenGroups


class MergingClusters(Merging):
    name, resembles, grouping = "clusters", "even", Clusters
    states_limit = True  # one colour is the smallest file


class NearLossless(StoresPixels):
    name, resembles = "near-lossless", "even"

    def encode(self, trial: Trial, progress: Progress) -> Coded | None:
        job = trial.matching_job()
        return bounded.encode(trial.raster, job, trial.workers, progress, trial.has_hope)


class WithoutLoss(Candidate):
    name = "lossless"
    is_lossless = True

    def encode(self, trial: Trial, progress: Progress) -> Coded | None:
        target, leader, room = trial.job.target, trial.leader, math.inf
        if isinstance(target, Size):
            room = target.room
        elif leader:
            factor = NEARLY_AT_A_QUALITY if isinstance(target, Step) else NEARLY_AS_SMALL
            room = factor * len(leader.coded.payload) + FEW_BYTES
        return merged.encode_unmerged(trial.raster, trial.job.effort, trial.workers, room)


_KINDS = ByCascade, ByEdges, InLayers, MergingEvenly, MergingClusters, NearLossless, WithoutLoss
BY_NAME: dict[str, Candidate] = {kind.name: kind() for kind in _KINDS}


def _banding(raster: Raster, coded: Coded) -> float:
    """The share of the error that is even over small squares: near 0 for text, 1 for wide bands."""
    even = total = 0.0
    for rows in row_strips(raster.pixels, SQUARE_SIDE):
        errors = np.subtract(raster.pixels[rows], coded.decoded[rows], dtype=np.float32)
        if raster.visible is not None:
            errors *= raster.visible[rows, :, None]
        total += float(np.square(errors).sum())
        for axis in (0, 1):
            errors = np.add.reduceat(errors, range(0, errors.shape[axis], SQUARE_SIDE), axis)
        seen = errors[np.abs(errors) > FAINTEST_BANDING * SQUARE_SIDE**2]
        even += float(np.square(seen / SQUARE_SIDE).sum())
    return even / (total or 1)


def _posterising(trial: Trial, coded: Coded) -> float:
    """The price of the decibels that a screenshot's photographs lack. Exact text must not pay."""
    target, layered = trial.job.target, trial.results.get(InLayers.name)
    if not (layered and isinstance(target, Step)):
        return 1
    due = trial.psnr(layered.coded, trial.photographs)
    due = min(due, trial.decibels_of(UNNOTICED_STEPS * target.size))
    return DEAREST_DECIBEL ** max(due - trial.psnr(coded, trial.photographs), 0)

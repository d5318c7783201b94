"""Picks the model for a subject, where the user has named none."""

import math

import numpy as np

from ..errors import TargetError
from ..machine.progress import Progress
from ..machine.workers import Workers
from ..models.exact import encoder as exact
from ..models.exact.survey import looks_like_graphics
from ..models.interface import Aim, Coded, Subject
from ..models.table import CASCADE

MEDIAN_SAMPLES = 1 << 16
FINE_STEP = 4.5
"""In sample units. Below this step even a photograph can be smaller when it is coded exactly."""


def code_by_best_model(subject: Subject, aim: Aim, workers: Workers, progress: Progress) -> Coded:
    """The exact model takes over from the cascade where it is the better deal."""
    try_exact = _plain_step(aim) < FINE_STEP or looks_like_graphics(subject.pixels, subject.visible)
    if try_exact and aim.budget:
        if rival := _exact_within(subject, aim.budget.file_bytes - aim.budget.overhead, workers):
            return rival
        try_exact = False
    try:
        coded = CASCADE.encode(subject, aim, workers, progress)
    except TargetError:
        if try_exact and (rival := _exact_within(subject, math.inf, workers)):
            return rival
        raise
    return (try_exact and _exact_within(subject, len(coded.payload), workers)) or coded


def _plain_step(aim: Aim) -> float:
    """The step asked for, or that of a plain quantiser that gives the PSNR asked for."""
    if aim.psnr is None:
        return aim.step or math.inf
    return math.sqrt(12) * aim.peak * 10 ** (-aim.psnr / 20)


def _exact_within(subject: Subject, max_bytes: float, workers: Workers) -> Coded | None:
    colour, visible = subject.pixels, subject.visible
    if visible is not None:
        # The smooth fill that suits diffusion is dear to code exactly; one flat colour is not.
        shown = colour[visible] if visible.any() else colour[0, :1]
        flat = np.median(shown[:: len(shown) // MEDIAN_SAMPLES + 1], axis=0).astype(colour.dtype)
        colour = np.where(visible[..., None], colour, flat)
    return exact.encode_within(Subject(colour), max_bytes, workers)

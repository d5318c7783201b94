"""Decides what a lossy model is to aim at, and which model codes it."""

import math
from typing import Any, NamedTuple

import numpy as np

from .cascade.quality import step_for_quality
from .coded import Coded, Pixels, Progress
from .contents import CASCADE, EXACT, SINGLE_MASK, Model
from .errors import TargetError
from .exact import encoder as exact
from .exact.survey import looks_like_graphics
from .images.transparency import fill_hidden
from .machine import Workers
from .noise.record import Noise
from .settings import DEFAULT_EFFORT, DEFAULT_QUALITY, Settings
from .strips import Visible, sample_range

MEDIAN_SAMPLES = 1 << 16
FINE_STEP = 4.5
"""In sample units. Below this step even a photograph can be smaller when it is coded exactly."""


class Subject(NamedTuple):
    """The colour that a model aims at: the input's or, with denoising, the estimated scene's."""

    colour: Pixels
    visible: Visible = None
    noise: Noise | None = None
    useful_step: float | None = None
    """The cascade's step past which more bits bring the result no closer to the scene."""

    @classmethod
    def of(cls, colour: Pixels, alpha: Pixels | None) -> "Subject":
        """Nothing in it depends on the colour under fully transparent pixels."""
        if alpha is None or alpha.all():
            return cls(colour)
        visible = alpha[..., 0] > 0
        return cls(fill_hidden(colour, visible), visible)

    def denoised(self, settings: Settings, workers: Workers, progress: Progress) -> "Subject":
        from .noise.scene import estimate_scene

        sigma = settings.denoise if isinstance(settings.denoise, float) else None
        visible = self.visible
        colour, noise, step = estimate_scene(
            self.colour, sigma, visible=visible, workers=workers, progress=progress
        )
        if visible is not None and colour is not self.colour:
            colour = fill_hidden(colour, visible)
        return Subject(colour, visible, noise, step)


class Budget(NamedTuple):
    file_bytes: int
    overhead: int
    """What the container, the alpha channel and the metadata take of `file_bytes`."""


def code_lossy(
    subject: Subject,
    settings: Settings,
    budget: Budget | None,
    workers: Workers,
    progress: Progress,
) -> tuple[Model, Coded]:
    """Unless a method is named, the exact model takes over where it is the better deal."""
    if settings.paper:
        from .single_mask.encoder import encode

        coded = encode(subject.colour, settings.paper, workers=workers, progress=progress)
        return SINGLE_MASK, coded

    step = _step(subject, settings)
    nearly_exact = (step or math.inf) < FINE_STEP or _psnr_step(subject, settings) < FINE_STEP
    try_exact = not settings.method and (
        nearly_exact or looks_like_graphics(subject.colour, subject.visible)
    )
    if try_exact and budget:
        if rival := _exact_within(subject, budget.file_bytes - budget.overhead, workers):
            return EXACT, rival
        try_exact = False
    try:
        coded = _code_cascade(subject, settings, budget, step, workers, progress)
    except TargetError:
        if try_exact and (rival := _exact_within(subject, math.inf, workers)):
            return EXACT, rival
        raise
    if try_exact and (rival := _exact_within(subject, len(coded.payload), workers)):
        return EXACT, rival
    return CASCADE, coded


def _step(subject: Subject, settings: Settings) -> float | None:
    """The cascade's step, unless that is to be found from a size or a PSNR."""
    if any(target is not None for target in (settings.size, settings.bpp, settings.psnr)):
        return None
    if settings.quality is None and subject.useful_step:
        return subject.useful_step
    quality = DEFAULT_QUALITY if settings.quality is None else float(settings.quality)
    return step_for_quality(quality, sample_range(subject.colour, subject.visible).span)


def _psnr_step(subject: Subject, settings: Settings) -> float:
    """The step of a plain quantiser that gives the PSNR asked for, if one is."""
    if settings.psnr is None:
        return math.inf
    peak = sample_range(subject.colour, subject.visible).peak
    return math.sqrt(12) * peak * 10 ** (-float(settings.psnr) / 20)


def _exact_within(subject: Subject, max_bytes: float, workers: Workers) -> Coded | None:
    colour, visible = subject.colour, subject.visible
    if visible is not None:
        # The smooth fill that suits diffusion is dear to code exactly; one flat colour is not.
        shown = colour[visible] if visible.any() else colour[0, :1]
        flat = np.median(shown[:: len(shown) // MEDIAN_SAMPLES + 1], axis=0).astype(colour.dtype)
        colour = np.where(visible[..., None], colour, flat)
    return exact.encode_within(colour, max_bytes, workers)


def _code_cascade(
    subject: Subject,
    settings: Settings,
    budget: Budget | None,
    step: float | None,
    workers: Workers,
    progress: Progress,
) -> Coded:
    from .cascade import encoder, targets

    colour, visible = subject.colour, subject.visible
    shared: dict[str, Any] = {
        "effort": int(settings.effort or DEFAULT_EFFORT),
        "visible": visible,
        "workers": workers,
        "progress": progress,
    }
    if budget:
        return targets.encode_to_size(
            colour, max_bytes=budget.file_bytes, overhead=budget.overhead, **shared
        )
    if settings.psnr is not None:
        peak = sample_range(colour, visible).peak
        return targets.encode_to_psnr(colour, psnr=float(settings.psnr), peak=peak, **shared)
    assert step is not None
    return encoder.encode(colour, step=step, **shared)

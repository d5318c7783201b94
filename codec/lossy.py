"""Decides what a lossy model is to aim at, and which model codes it."""

from typing import Any, NamedTuple

import numpy as np

from .coded import Coded, Pixels, Progress, no_progress
from .contents import CASCADE, EXACT, SINGLE_MASK, Model
from .errors import TargetError
from .exact import encoder as exact
from .images.transparency import fill_hidden
from .machine import Workers
from .noise.record import Noise
from .settings import DEFAULT_EFFORT, DEFAULT_QUALITY, Settings
from .strips import Visible, sample_range

MEDIAN_SAMPLES = 1 << 16


class Subject(NamedTuple):
    """The colour that a model aims at: the input's or, with denoising, the estimated scene's."""

    colour: Pixels
    visible: Visible = None
    noise: Noise | None = None
    useful_step: float | None = None
    """The cascade's step past which more bits bring the result no closer to the scene."""


class Budget(NamedTuple):
    file_bytes: int
    overhead: int
    """What the container, the alpha channel and the metadata take of `file_bytes`."""


def prepare(
    colour: Pixels, alpha: Pixels | None, settings: Settings, workers: Workers, progress: Progress
) -> Subject:
    visible = noise = useful_step = None
    if settings.denoises:
        from .noise.scene import estimate_scene

        sigma = settings.denoise if isinstance(settings.denoise, float) else None
        scene = estimate_scene(colour, sigma, workers=workers, progress=progress)
        colour, noise, useful_step = scene.pixels, scene.noise, scene.step
    if alpha is not None and not alpha.all():
        visible = alpha[..., 0] > 0
        colour = fill_hidden(colour, alpha)
    return Subject(colour, visible, noise, useful_step)


def code_lossy(
    subject: Subject,
    settings: Settings,
    budget: Budget | None,
    workers: Workers,
    progress: Progress,
) -> tuple[Model, Coded]:
    """Unless a method is named, graphics are coded exactly where that is the better deal."""
    if settings.paper:
        from .single_mask.encoder import encode

        coded = encode(subject.colour, settings.paper, workers=workers, progress=progress)
        return SINGLE_MASK, coded

    rival = None if settings.method else _exact_rival(subject, workers)
    if rival and budget and len(rival.payload) + budget.overhead <= budget.file_bytes:
        return EXACT, rival
    try:
        coded = _code_cascade(subject, settings, budget, workers, progress)
    except TargetError:
        if rival and not budget:
            return EXACT, rival
        raise
    if rival and len(rival.payload) <= len(coded.payload):
        return EXACT, rival
    return CASCADE, coded


def _exact_rival(subject: Subject, workers: Workers) -> Coded | None:
    colour, visible = subject.colour, subject.visible
    if visible is not None:
        # The smooth fill that suits diffusion is dear to code exactly; one flat colour is not.
        shown = colour[visible] if visible.any() else colour[0, :1]
        flat = np.median(shown[:: len(shown) // MEDIAN_SAMPLES + 1], axis=0).astype(colour.dtype)
        colour = np.where(visible[..., None], colour, flat)
    if not exact.looks_like_graphics(colour):
        return None
    return exact.encode(colour, workers=workers, progress=no_progress)


def _code_cascade(
    subject: Subject,
    settings: Settings,
    budget: Budget | None,
    workers: Workers,
    progress: Progress,
) -> Coded:
    from .cascade import encoder, quality, targets

    colour, visible = subject.colour, subject.visible
    effort = int(settings.effort or DEFAULT_EFFORT)
    shared: dict[str, Any] = {
        "effort": effort,
        "visible": visible,
        "workers": workers,
        "progress": progress,
    }
    if budget:
        return targets.encode_to_size(
            colour, max_bytes=budget.file_bytes, overhead=budget.overhead, **shared
        )
    span, peak = sample_range(colour, visible)
    if settings.psnr is not None:
        return targets.encode_to_psnr(colour, psnr=float(settings.psnr), peak=peak, **shared)
    if settings.quality is not None:
        step = quality.step_for_quality(float(settings.quality), span)
    else:
        step = subject.useful_step or quality.step_for_quality(DEFAULT_QUALITY, span)
    return encoder.encode(colour, step=step, **shared)

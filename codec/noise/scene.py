"""Estimates the scene behind a noisy image, and how finely it is worth coding."""

import math
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import PdecWarning
from ..machine.progress import Progress, no_progress, part_of
from ..machine.workers import Workers
from ..samples.geometry import Pixels, Visible, Window, distinct_channels
from .collaborative import remove_independent
from .estimate import Diagnosis, diagnose
from .model import NoiseModel
from .record import Noise
from .repair import repair
from .response import Clipping
from .stripes import Stripes
from .tails import Tails
from .tiles import Work, filter_tiles
from .transforms import Floats

# At these steps, coding costs the estimate about half a decibel against the true scene.
STEP_PER_SIGMA = {1: 0.75, 3: 1.1}
"""By the number of channels: in colour, the same gain takes more bits."""
STEP_PER_CORRELATED_SIGMA = 1.8
CAMERA_STEP = 13
"""A camera's noise is faint, and a coarser step would lose more than its removal gains."""

# As shares of the range. Steps finer than a high quality's cannot be seen, and faint noise is no
# reason to go beyond an everyday one.
FAINT_AND_PLAIN_SIGMA = (0.01, 0.02)
EVERYDAY_AND_HIGH_STEP = (0.137, 0.035)

STEP_PER_LIGHT = 0.7
"""For a few photons, as a share of their mean: a coarser step would add light, or lose some."""
STEP_FOR_COUNTS = 0.5
"""In photons: fine enough to give every count back."""
TOO_DIM = (
    "whole numbers cannot hold the scene behind so few photons, so their noise was left in; "
    "give them as floats to have it removed"
)

BLACK_MARGIN = 0.04
"""In sigmas: an estimate this close to clipped black is black."""


class SceneEstimate(NamedTuple):
    """`step` is the cascade step past which more bits would hardly bring the decoded picture
    closer to the true scene. It is None where the noise sets no such limit."""

    pixels: Pixels
    noise: Noise
    step: float | None


def estimate_scene(
    pixels: Pixels,
    sigma: float | None,
    *,
    visible: Visible = None,
    diagnosis: Diagnosis | None = None,
    workers: Workers,
    progress: Progress = no_progress,
) -> SceneEstimate:
    """With `sigma` the noise has that strength, and is white unless it is plainly not.

    A frame of a stack is given the stack's `diagnosis`. An image with nothing to remove is
    returned itself.
    """
    scene = distinct = distinct_channels(pixels)
    limits, impulses, model = diagnosis or diagnose(distinct, visible)
    limits = limits.joined(Clipping.of(distinct))
    if sigma is not None:
        model = _as_told(model, sigma)
    diagnosis = Diagnosis(limits, impulses, model)
    if model.photons and model.photons.is_too_dim and model.kind != "none":
        warnings.warn(TOO_DIM, PdecWarning, stacklevel=2)
        progress(1.0)
        return SceneEstimate(pixels, diagnosis.summary(None), STEP_FOR_COUNTS * model.photons.gain)
    has_grain = model.kind != "none"
    repair_share = (0.4 if has_grain else 1.0) if impulses.share else 0.0

    if impulses.share:
        scene = filter_tiles(
            scene,
            lambda planes, _: repair(planes, limits, impulses, model),
            workers,
            part_of(progress, 0, repair_share),
        )
    stripes = diagnosis.stripes(scene, visible)
    if has_grain:
        work = _grain_filter(model, Clipping.of(scene), stripes)
        scene = filter_tiles(scene, work, workers, part_of(progress, repair_share, 1))
    progress(1.0)
    scene = pixels if scene is distinct else np.broadcast_to(scene, pixels.shape).copy()
    step = _useful_step(model, distinct.shape[2]) if has_grain else None
    return SceneEstimate(scene, diagnosis.summary(stripes), step)


def _as_told(model: NoiseModel, sigma: float) -> NoiseModel:
    if not sigma:
        return replace(model, kind="none", tails=Tails())
    if model.kind in ("poisson-gaussian", "correlated"):
        return model.with_sigma(sigma)
    return replace(NoiseModel.white(model.response.limits, sigma), tails=model.tails)


def _grain_filter(model: NoiseModel, limits: Clipping, stripes: Stripes | None) -> Work:
    if camera := model.camera:
        return lambda planes, _: camera.without_noise(planes).clip(limits.low, limits.high)
    photons = model.photons
    if photons:
        limits = limits._replace(low=min(limits.low, photons.zero))
    response = model.response.within(limits)
    table, expected = response.table(), response.expected()
    knots = limits.knots().clip(max=limits.high)

    if response.limits.floor == limits.low:
        # What is left of the noise on black could only lighten it.
        expected = np.maximum(expected, expected[0] + BLACK_MARGIN)

    def clean(planes: Pixels, window: Window) -> Floats:
        stabilised = table[planes]
        if stripes:
            stabilised -= stripes.within(*window) / response.sigma_at(planes)
        cleaned = remove_independent(stabilised, model.tails, response.origin())
        scene = np.interp(cleaned, expected, knots)
        return photons.with_light_of(planes, scene) if photons else scene

    return clean


def _useful_step(model: NoiseModel, channels: int) -> float:
    span = max(model.response.limits.high - model.response.limits.low, 1)
    if model.camera:
        return math.hypot(STEP_PER_CORRELATED_SIGMA * model.sigma, CAMERA_STEP * model.camera.unit)
    step = STEP_PER_SIGMA[channels] * model.sigma
    if model.photons:
        return min(step, STEP_PER_LIGHT * model.photons.mean)
    span = min(span, 255)  # deeper data from an instrument is viewed with its contrast raised
    visible = span * np.interp(model.sigma / span, FAINT_AND_PLAIN_SIGMA, EVERYDAY_AND_HIGH_STEP)
    return math.hypot(step, visible)

"""Estimates the scene behind a noisy image, and how finely it is worth coding."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..machine.progress import Progress, no_progress, part_of
from ..machine.workers import Workers
from ..samples.geometry import Pixels, Visible, distinct_channels
from .collaborative import remove_correlated, remove_independent
from .estimate import diagnose
from .model import Model
from .record import Noise
from .repair import repair
from .response import Limits
from .tiles import filter_tiles
from .transforms import Floats

# At these steps, coding costs the estimate about half a decibel against the true scene.
STEP_PER_SIGMA = {1: 0.75, 3: 1.1}
"""By the number of channels: in colour, the same gain takes more bits."""
STEP_PER_CORRELATED_SIGMA = 1.8

# As shares of the range. Steps finer than a high quality's cannot be seen, and faint noise is no
# reason to go beyond an everyday one.
FAINT_AND_PLAIN_SIGMA = (0.01, 0.02)
EVERYDAY_AND_HIGH_STEP = (0.137, 0.035)


class Scene(NamedTuple):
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
    workers: Workers,
    progress: Progress = no_progress,
) -> Scene:
    """With `sigma` the noise has that strength, and is white unless it is plainly not.

    An image with nothing to remove is returned itself.
    """
    scene = distinct = distinct_channels(pixels)
    diagnosis = diagnose(distinct, visible)
    limits, impulses, model = diagnosis
    if sigma is not None:
        model = _as_told(model, sigma)
    has_grain = model.kind != "none"
    repair_share = (0.4 if has_grain else 1.0) if impulses.share else 0.0

    if impulses.share:
        scene = filter_tiles(
            scene,
            lambda planes: repair(planes, limits, impulses, model),
            workers,
            part_of(progress, 0, repair_share),
        )
        model = replace(model, response=model.response.within(Limits.of(scene)))
    if has_grain:
        scene = _without_grain(scene, model, workers, part_of(progress, repair_share, 1))
    progress(1.0)
    scene = pixels if scene is distinct else np.broadcast_to(scene, pixels.shape).copy()
    noise = diagnosis._replace(model=model).summary()
    return Scene(scene, noise, _useful_step(model) if has_grain else None)


def _as_told(model: Model, sigma: float) -> Model:
    if not sigma:
        return replace(model, kind="none")
    if model.kind in ("poisson-gaussian", "correlated"):
        full_strength = model.spectra / model.spectra[0].mean()
        return replace(model, spectra=full_strength).with_sigma(sigma)
    return Model.white(model.response.limits, sigma, model.channels)


def _without_grain(pixels: Pixels, model: Model, workers: Workers, progress: Progress) -> Pixels:
    table, expected = model.response.table(), model.response.expected()
    knots = model.response.limits.knots()
    remove = remove_correlated if model.kind == "correlated" else remove_independent

    def clean(planes: Pixels) -> Floats:
        return np.interp(remove(table[planes], model.spectra), expected, knots)

    return filter_tiles(pixels, clean, workers, progress)


def _useful_step(model: Model) -> float:
    span = max(model.response.limits.high - model.response.limits.low, 1)
    if model.kind == "correlated":
        step = STEP_PER_CORRELATED_SIGMA * model.sigma
    else:
        step = STEP_PER_SIGMA[model.channels] * model.sigma
        span = min(span, 255)  # deeper data from an instrument is viewed with its contrast raised
    visible = span * np.interp(model.sigma / span, FAINT_AND_PLAIN_SIGMA, EVERYDAY_AND_HIGH_STEP)
    return math.hypot(step, visible)

"""Amends the objective for the eye, once the search has a first picture to judge.

Weights set beforehand cannot know which textures will fade, or how far.
"""

import numpy as np

from ....machine.workers import Workers
from .colour import DARK_ROOT, ROOT_RANGE
from .filters import Floats, blur, cube_root, enlarge, halve, variance
from .objective import Objective

FAINT_VARIANCE = 0.0041
"""Of tones' cube roots: texture below this hides nothing."""
URGENCY = 0.28
"""The power of an error's visibility by which its weight grows."""
CALM_SHARE = 0.45
"""Of the typical visibility: errors far below this all count alike."""
LIGHT_SCALES = 3


def reweighted(objective: Objective, errors: Floats, workers: Workers) -> Objective:
    """`errors` are those of the planes."""
    unit = np.float32(ROOT_RANGE / objective.span)
    dark = np.float32(DARK_ROOT - objective.zero * unit)
    samples = np.empty_like(objective.samples)
    shown = np.empty_like(objective.samples)

    def keep_light(channel: int) -> None:
        wanted = objective.samples[channel, None] * unit + dark
        shown[channel] = np.einsum("p,pyx->yx", objective.mixing[channel] * unit, errors)
        shown[channel] += wanted[0]
        lost = _lost_light(wanted, shown[channel, None].clip(DARK_ROOT, 1.1)) / unit
        np.add(objective.samples[channel], enlarge(lost, wanted.shape)[0], out=samples[channel])

    workers.map(keep_light, range(len(samples)))
    wanted = objective.samples[:2].mean(axis=0, keepdims=True) * unit + dark
    brightness = shown[:2].mean(axis=0, keepdims=True)
    # As in SSIM: about 1 where a texture is gone.
    harm = blur(halve((brightness - wanted) ** 2)) / (2 * variance(wanted) + FAINT_VARIANCE)
    finest = objective.weights[0].copy()
    finest[:1] *= _urgency(harm)
    return objective._replace(samples=samples, weights=[finest, *objective.weights[1:]])


def _lost_light(wanted: Floats, shown: Floats) -> Floats:
    """For 2x2 sites, what their tone must rise to make up for it.

    Seen from afar, light is averaged and not tones. So a smoothed texture is darker, and a softened
    edge between colours has another hue.
    """
    gaps = []
    lights, error = [each * each * each for each in (wanted, shown)], shown - wanted
    for _ in range(LIGHT_SCALES):
        lights, error = [halve(each) for each in lights], halve(error)
        gaps.append(cube_root(lights[0]) - cube_root(lights[1]) + error)
    lost = gaps.pop()
    for gap in reversed(gaps):
        lost = gap + blur(enlarge(lost - halve(gap), gap.shape))
    return lost


def _urgency(harm: Floats) -> Floats:
    """The eye goes to the worst places. The factors leave the file about as large as it was."""
    harm = harm + np.float32(1e-9)
    logarithms = URGENCY * np.log(harm * (harm.sum() / np.square(harm).sum()) + CALM_SHARE)
    return np.exp(logarithms - np.average(logarithms, weights=harm))

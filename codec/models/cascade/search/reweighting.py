"""Amends the objective for the eye, once the search has a first picture to judge.

Weights set beforehand cannot know which textures and colour edges will fade, or how far.
"""

import numpy as np

from ....machine.workers import Workers
from ....samples.geometry import LUMA
from ..tones import LIGHT_OF_CONES, srgb_of_light
from .colour import DARK_ROOT, ROOT_RANGE
from .filters import Floats, blur, cube_root, enlarge, halve, variance
from .objective import Objective
from .vision import as_brightness

FAINT_VARIANCE = 0.0041
"""Of tones' cube roots: texture below this hides nothing."""
URGENCY = 0.28
"""The power of an error's visibility by which its weight grows."""
CALM_SHARE = 0.45
"""Of the typical visibility: errors far below this all count alike."""
LIGHT_SCALES = 3
LIGHT_SHARE, LEAK_SHARE = 0.35, 0.45
"""How much brightness makes up of `_lost_light` and of `_leaked_luma`. The first suits a view from
afar, and the second a close one."""


def reweighted(objective: Objective, errors: Floats, workers: Workers) -> Objective:
    """`errors` are those of the planes."""
    unit = np.float32(ROOT_RANGE / objective.span)
    mixing = objective.mixing * unit
    wanted = objective.samples * unit + np.float32(DARK_ROOT - objective.zero * unit)
    shown = np.empty_like(wanted)

    def lost_light(channel: int) -> Floats:
        shown[channel] = wanted[channel] + np.einsum("p,pyx->yx", mixing[channel], errors)
        return _lost_light(wanted[channel, None], shown[channel, None].clip(DARK_ROOT, 1.1))

    shift = np.concatenate(workers.map(lost_light, range(len(wanted))))
    shift -= (1 - LIGHT_SHARE) * as_brightness(shift)
    if len(wanted) > 1:
        colour_errors = np.einsum("cp,pyx->cyx", mixing[:, 1:], halve(errors[1:]))
        shift -= LEAK_SHARE * _leaked_luma(halve(wanted), colour_errors)
    samples = objective.samples + enlarge(shift / unit, wanted.shape)

    # As in SSIM: about 1 where a texture is gone.
    wanted, shown = as_brightness(wanted), as_brightness(shown)
    harm = blur(halve((shown - wanted) ** 2)) / (2 * variance(wanted) + FAINT_VARIANCE)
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


def _leaked_luma(wanted: Floats, colour_errors: Floats) -> Floats:
    """How much too light the errors of colour alone make the sRGB samples.

    A saturated colour has a channel near 0, where the sRGB curve is steep.
    """

    def luma(roots: Floats) -> Floats:
        cones = roots * roots * roots - np.float32(DARK_ROOT**3)
        light = np.einsum("kc,cyx->kyx", LIGHT_OF_CONES.astype(np.float32), cones)
        return np.einsum("k,kyx->yx", LUMA, srgb_of_light(light.clip(0, 1)))[None]

    return (luma(wanted + colour_errors) - luma(wanted)) * np.float32(ROOT_RANGE)


def _urgency(harm: Floats) -> Floats:
    """The eye goes to the worst places. The factors leave the file about as large as it was."""
    harm = harm + np.float32(1e-9)
    logarithms = URGENCY * np.log(harm * (harm.sum() / np.square(harm).sum()) + CALM_SHARE)
    return np.exp(logarithms - np.average(logarithms, weights=harm))

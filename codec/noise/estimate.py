"""Finds out what noise an image has, from the image alone."""

from typing import NamedTuple

import numpy as np

from ..samples.geometry import Pixels, Visible, distinct_channels
from .impulses import SPARSE, Impulses, find_impulses, suspects
from .model import Model, measure, survey_cells
from .record import Noise
from .repair import fill_from_neighbours
from .response import Limits

STRONG_SHARE = 3.5 / 255
"""Noise above this share of the samples' range is worth a hint."""


class Diagnosis(NamedTuple):
    """`limits` are those of the image as it came; the model's leave the impulses out."""

    limits: Limits
    impulses: Impulses
    model: Model

    def summary(self) -> Noise:
        model = self.model
        gain = model.response.gain if model.kind == "poisson-gaussian" else 0.0
        return Noise(model.kind, model.sigma, gain, self.impulses.share)

    def is_strong(self) -> bool:
        span = self.limits.high - self.limits.low
        grainy = self.model.kind != "none" and self.model.sigma > STRONG_SHARE * span
        return grainy or self.impulses.share > SPARSE


def diagnose(
    pixels: Pixels, visible: Visible, *, cells: int = 1536, patches: int = 640
) -> Diagnosis:
    limits = Limits.of(pixels)
    impulses = find_impulses(pixels, limits, patches, visible)
    sample = survey_cells(pixels, cells, visible)
    if not impulses.share:
        return Diagnosis(limits, impulses, measure(pixels, limits, sample))
    sample = _without_impulses(sample, limits, impulses)
    model = measure(pixels, Limits.of(sample), sample)
    if model.sigma:
        # The filled samples are smoother than the noise that they replace.
        model = model.with_sigma(model.sigma / (1 - min(impulses.share, 0.5)) ** 0.6)
    return Diagnosis(limits, impulses, model)


def _without_impulses(cells: Pixels, limits: Limits, impulses: Impulses) -> Pixels:
    """Suspects within reach of the other noise stay: without them it would seem unclipped."""
    filled = fill_from_neighbours(cells, suspects(cells, limits, impulses))
    reach = 2.4 * filled.std(axis=(2, 3), keepdims=True)
    return np.where(np.abs(filled - cells) < reach, cells, np.rint(filled).astype(cells.dtype))


def estimate_noise(pixels: Pixels, visible: Visible = None) -> Noise:
    return diagnose(distinct_channels(pixels), visible).summary()


def looks_noisy(pixels: Pixels, visible: Visible = None) -> bool:
    """Whether the image has strong noise. A glance at a small sample clears most images."""
    pixels = distinct_channels(pixels)
    glance = diagnose(pixels, visible, cells=96, patches=16)
    return glance.is_strong() and diagnose(pixels, visible).is_strong()

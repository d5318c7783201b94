"""Finds out what noise an image has, from the image alone."""

from typing import NamedTuple

import numpy as np

from ..samples.geometry import Pixels, Visible, distinct_channels
from .impulses import SPARSE, Impulses, find_impulses, suspects
from .model import NoiseModel, measure, survey_cells
from .photons import find_photons
from .record import Noise
from .repair import fill_from_neighbours
from .response import Clipping
from .stripes import Stripes

STRONG_SHARE = 3.5 / 255
"""Noise above this share of the samples' range is worth a hint."""


class Diagnosis(NamedTuple):
    """`limits` are those of the image as it came; the model's leave the impulses out."""

    limits: Clipping
    impulses: Impulses
    model: NoiseModel

    def stripes(self, pixels: Pixels, visible: Visible) -> Stripes | None:
        """They differ from frame to frame, so they are no part of the model."""
        if self.model.photons or not self.model.is_independent:
            return None
        stripes = Stripes.of(pixels, visible, max(self.model.sigma, 0.01))
        return stripes if stripes.rms else None

    def summary(self, stripes: Stripes | None) -> Noise:
        model = self.model
        gain = model.response.gain if model.kind == "poisson-gaussian" else 0.0
        strays = self.impulses.share + model.tails.share
        return Noise(model.kind, model.sigma, gain, strays, stripes.rms if stripes else 0.0)

    def is_strong(self) -> bool:
        span = self.limits.high - self.limits.low
        grainy = self.model.kind != "none" and self.model.sigma > STRONG_SHARE * span
        return grainy or self.impulses.share > SPARSE


def diagnose(
    pixels: Pixels, visible: Visible, *, cells: int = 1536, patches: int = 640
) -> Diagnosis:
    pixels = distinct_channels(pixels)
    limits = Clipping.of(pixels)
    sample = survey_cells(pixels, cells, visible)
    if photons := find_photons(sample, limits):
        return Diagnosis(limits, Impulses(), NoiseModel.counted(limits, photons))
    impulses = find_impulses(pixels, limits, patches, visible)
    if impulses.share:
        sample = _without_impulses(sample, limits, impulses)
    model = measure(pixels, Clipping.of(sample) if impulses.share else limits, sample)
    filled = impulses.share + _hidden_share(visible, cells)
    if filled and model.sigma:
        # The filled samples are smoother than the noise that they replace.
        model = model.with_sigma(model.sigma / (1 - min(filled, 0.5)) ** 0.6)
    return Diagnosis(limits, impulses, model)


def _hidden_share(visible: Visible, cells: int) -> float:
    """In a typical cell of the survey; it avoids hidden pixels unless they are scattered."""
    if visible is None:
        return 0.0
    seen = survey_cells(visible[..., None], cells, visible).mean(axis=(2, 3))
    return 1 - float(np.median(seen[seen > 0])) if seen.any() else 0.0


def _without_impulses(cells: Pixels, limits: Clipping, impulses: Impulses) -> Pixels:
    """Suspects within reach of the other noise stay: without them it would seem unclipped."""
    filled = fill_from_neighbours(cells, suspects(cells, limits, impulses))
    reach = 2.4 * filled.std(axis=(2, 3), keepdims=True)
    return np.where(np.abs(filled - cells) < reach, cells, np.rint(filled).astype(cells.dtype))


def estimate_noise(
    pixels: Pixels, visible: Visible = None, diagnosis: Diagnosis | None = None
) -> Noise:
    """A frame of a stack is given the stack's `diagnosis`."""
    diagnosis = diagnosis or diagnose(pixels, visible)
    return diagnosis.summary(diagnosis.stripes(distinct_channels(pixels), visible))


def looks_noisy(pixels: Pixels, visible: Visible = None) -> bool:
    """Whether the image has strong noise. A glance at a small sample clears most images."""
    glance = diagnose(pixels, visible, cells=96, patches=16)
    return glance.is_strong() and diagnose(pixels, visible).is_strong()

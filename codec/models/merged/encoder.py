"""Merges near values or colours as far as an aim allows, and codes the result exactly."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ...machine.progress import Progress, no_progress
from ...machine.workers import Workers
from ...samples.fidelity import psnr
from ..exact import encoder as exact
from ..interface import DEFAULT_EFFORT, Aim, Coded, Subject
from ..targets import EffortGains, meet
from .census import Census, Groups, Labels
from .decoder import CHUNK, INNER_CHUNKS
from .forecast import Forecast

LEAST_EFFORT = DEFAULT_EFFORT
"""Of the exact model, whose quick coders are not made for a few colours."""
MEDIAN_SAMPLES = 1 << 16
ROUNDING_ROOM = 1 - 1e-9
"""So that a PSNR, when it is summed up in another order, is still reached."""


class Grouping(Protocol):
    def labels(self, allowed_error: float) -> Labels: ...


class Encoder:
    """Its step is that of a plain quantiser with the same error."""

    effort_gains = EffortGains()
    finest_step = 0.25

    def __init__(
        self,
        subject: Subject,
        grouping: Callable[[Groups], Grouping],
        effort: int,
        workers: Workers,
    ) -> None:
        self.subject, self.effort, self.workers = subject, effort, workers
        self.census = Census(subject.pixels, subject.visible)
        self.grouping = grouping(self.census.groups)
        self.samples = subject.pixels.size
        self.coarsest_step = 2.0 * max(np.ptp(self.census.groups.colours), 1)

    def within(self, mean_squared_error: float, progress: Progress = no_progress) -> Coded:
        labels = self.grouping.labels(ROUNDING_ROOM * mean_squared_error * self.census.samples)
        merged = self.subject._replace(pixels=self.census.painted(labels))
        aim = Aim(max(self.effort, LEAST_EFFORT), max_error=0)
        chunk, payload, decoded = exact.encode(merged, aim, self.workers, progress)
        return Coded(CHUNK, bytes([INNER_CHUNKS.index(chunk)]) + payload, decoded)

    def encode(self, step: float, effort: int, progress: Progress = no_progress) -> Coded:
        return self.within(step**2 / 12, progress)

    def psnr(self, coded: Coded, peak: float) -> float:
        return psnr(self.subject.pixels, coded.decoded, peak, self.subject.visible)

    def forecast(self) -> Forecast:
        return Forecast(self.subject.pixels)


def encode(
    grouping: Callable[[Groups], Grouping],
    subject: Subject,
    aim: Aim,
    workers: Workers,
    progress: Progress,
) -> Coded:
    """To a PSNR, which needs no search as the error is known beforehand, or to a size."""
    encoder = Encoder(subject, grouping, aim.effort, workers)
    if aim.psnr is not None:
        return encoder.within(aim.peak**2 * 10 ** (-aim.psnr / 10), progress)
    return meet(aim._replace(effort=1), encoder, progress)  # it has no quicker way to scout


def encode_unmerged(
    subject: Subject, effort: int, workers: Workers, max_bytes: float
) -> Coded | None:
    """Keeps every visible pixel, if that fits."""
    pixels, visible = subject[:2]
    if visible is not None:
        # The smooth fill that suits diffusion is dear to code exactly; one flat colour is not.
        shown = pixels[visible] if visible.any() else pixels[0, :1]
        flat = np.median(shown[:: len(shown) // MEDIAN_SAMPLES + 1], axis=0).astype(pixels.dtype)
        pixels = np.where(visible[..., None], pixels, flat)
    effort = max(effort, LEAST_EFFORT)
    return exact.encode_within(subject._replace(pixels=pixels), max_bytes, workers, effort)

"""Merges near values or colours as far as a target allows, and codes the result exactly."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ...machine.progress import Progress, no_progress
from ...machine.workers import Workers
from ..exact import encoder as exact
from ..interface import DEFAULT_EFFORT, Coded, Job, Raster
from ..rate_control import EffortGains, encode_raster
from ..targets import MaxError, Psnr
from .census import Census, Groups, Labels
from .decoder import CHUNK, INNER_CHUNKS
from .forecast import RoundingForecast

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
        raster: Raster,
        grouping: Callable[[Groups], Grouping],
        effort: int,
        workers: Workers,
    ) -> None:
        self.raster, self.effort, self.workers = raster, effort, workers
        self.census = Census(raster.pixels, raster.visible)
        self.grouping = grouping(self.census.groups)
        self.samples = raster.pixels.size
        self.coarsest_step = 2.0 * max(np.ptp(self.census.groups.colours), 1)

    def within(self, mean_squared_error: float, progress: Progress = no_progress) -> Coded:
        labels = self.grouping.labels(ROUNDING_ROOM * mean_squared_error * self.census.samples)
        merged = self.raster._replace(pixels=self.census.painted(labels), is_picture=True)
        job = Job(MaxError(0), max(self.effort, LEAST_EFFORT))
        chunk, payload, decoded = exact.encode(merged, job, self.workers, progress)
        return Coded(CHUNK, bytes([INNER_CHUNKS.index(chunk)]) + payload, decoded)

    def encode(self, step: float, effort: int, progress: Progress = no_progress) -> Coded:
        return self.within(step**2 / 12, progress)

    def forecast(self) -> RoundingForecast:
        return RoundingForecast(self.raster.pixels)


def encode(
    grouping: Callable[[Groups], Grouping],
    raster: Raster,
    job: Job,
    workers: Workers,
    progress: Progress,
) -> Coded:
    """To a PSNR, which needs no search as the error is known beforehand, or to a size."""
    encoder = Encoder(raster, grouping, job.effort, workers)
    if isinstance(job.target, Psnr):
        return encoder.within(job.target.mean_squared_error(raster.peak), progress)
    return encode_raster(encoder, raster, job._replace(effort=1), progress)  # it cannot scout


def encode_unmerged(
    raster: Raster, effort: int, workers: Workers, max_bytes: float
) -> Coded | None:
    """Keeps every visible pixel, if that fits."""
    pixels, visible = raster.pixels, raster.visible
    if visible is not None:
        # The smooth fill that suits diffusion is dear to code exactly; one flat colour is not.
        shown = pixels[visible] if visible.any() else pixels[0, :1]
        flat = np.median(shown[:: len(shown) // MEDIAN_SAMPLES + 1], axis=0).astype(pixels.dtype)
        pixels = np.where(visible[..., None], pixels, flat)
    effort = max(effort, LEAST_EFFORT)
    return exact.encode_within(raster._replace(pixels=pixels), max_bytes, workers, effort)

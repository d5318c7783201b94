"""Turns a grey plane into cuts and points, a tile at a time."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ....errors import OptionError
from ....machine.progress import Progress, no_progress
from ....machine.workers import Workers
from ....samples.geometry import Geometry, Window
from ...interface import Coded, Job, Raster
from ...rate_control import EffortGains, Floats, encode_raster
from ...steps import nearest_step_code
from ..header import CHUNK, Header, build_payload, tile_windows
from .contours import find_contours, floor_of
from .efforts import PLANS, FitPlan
from .tile_kernel import write_tile
from .tiles import ABOVE, BLANK, LEFT, TileContents, padded
from .values import STEP_BITS, find_values

STEP_SHARE = 0.4
"""Of the cascade's step at the same quality: a depth map is measured, not looked at."""
EMPTY_STEP_SPANS = 150


class PowerLawForecast:
    """Power laws of a typical depth map. An encode at effort 1 tells how this one differs."""

    def __init__(self, samples: int, span: int) -> None:
        self.samples, self.span = samples, max(span, 1)

    def payload_bytes(self, steps: Floats) -> Floats:
        return self.samples / 100 * (8 * steps / self.span) ** -0.6

    def mean_squared_error(self, steps: Floats) -> Floats:
        return (self.span / 300) ** 2 * (8 * steps / self.span) ** 1.2


class AbandonedError(Exception):
    """Another thread has failed, or met Ctrl-C."""


class Encoder:
    """Codes one plane, at as many steps as are asked for."""

    effort_gains = EffortGains(log_bytes=-0.07, decibels=0.7)
    finest_step = 0.25

    def __init__(self, raster: Raster, workers: Workers) -> None:
        pixels, visible = raster.pixels, raster.visible
        if pixels.shape[2] != 1:
            raise OptionError("the edges method is for grey pictures, and this one has colour")
        self.raster, self.workers, self.samples = raster, workers, pixels.size
        counted = True if visible is None else visible[..., None]
        high = int(pixels.max(where=counted, initial=0))
        self.low = int(pixels.min(where=counted, initial=high))
        self.span = high - self.low
        self.coarsest_step = float(EMPTY_STEP_SPANS * max(self.span, 1))

    def forecast(self) -> PowerLawForecast:
        return PowerLawForecast(self.samples, self.span)

    def encode(self, step: float, effort: int, progress: Progress = no_progress) -> Coded:
        header = Header(self.low, self.span, nearest_step_code(STEP_SHARE * step))
        decoded = np.empty_like(self.raster.pixels)
        done, failed = 0, False

        def check() -> None:
            if failed:
                raise AbandonedError

        def code(window: Window) -> bytes:
            nonlocal done, failed
            try:
                stream, pixels = self._code_tile(window, header, PLANS[effort], check)
                decoded[window], done = pixels[..., None], done + pixels.size
                progress(min(done / self.samples, 1))
            except AbandonedError:
                return b""
            except BaseException:
                failed = True
                raise
            return stream

        streams = self.workers.map(code, tile_windows(Geometry.of(decoded)))
        return Coded(CHUNK, build_payload(header, streams), decoded)

    def _code_tile(
        self, window: Window, header: Header, plan: FitPlan, check: Callable[[], None]
    ) -> tuple[bytes, NDArray[np.uint16]]:
        pixels, visible, holes = self.raster[:3]
        one_bit = header.step / math.sqrt(STEP_BITS)  # the error that is worth it, as a height
        source = (pixels[window][..., 0] - np.float32(self.low)) * np.float32(header.unit / one_bit)
        if visible is not None:
            source[~visible[window]] = np.nan
        contours = find_contours(source, self.span * header.unit / one_bit, plan.sweeps, check)
        floor = floor_of(contours)
        blank = floor if holes is None else floor | holes[window]
        cuts = np.where(blank, np.uint8(BLANK), contours.cuts)
        cuts[1:] &= ~(blank[:-1] * np.uint8(ABOVE))
        cuts[:, 1:] &= ~(blank[:, :-1] * np.uint8(LEFT))
        cells = padded(cuts, BLANK)
        target = contours.heights * np.float32(one_bit)
        values, dots = find_values(cells, target, header.step, plan.stages, check)
        return write_tile(
            TileContents(padded(floor) if floor.any() else None, cells, values, dots), header
        )


def encode(raster: Raster, job: Job, workers: Workers, progress: Progress) -> Coded:
    return encode_raster(Encoder(raster, workers), raster, job, progress)

"""Codes the photographs of a screenshot by the cascade, and the rest with its colours merged."""

import numpy as np

from ...machine.progress import Progress, no_progress, part_of
from ...machine.workers import Workers
from ...samples.geometry import Geometry
from ...samples.hidden import fill_hidden
from ..cascade.search import encoder as cascade
from ..exact import encoder as exact
from ..interface import Coded, Job, Raster
from ..merged.census import Census
from ..merged.clusters import Clusters
from ..rate_control import Floats, encode_raster
from ..targets import Step
from .header import CHUNK, Header, build
from .parts import Flags

BIT_PRICE = 1 / 40
"""The squared error, in squared steps, that the flat layer takes on to save a bit."""
FLAT_SHARE = 0.2
"""Of the progress bar."""


class Encoder:
    """Its step is the cascade's, so a photograph looks as it would by itself."""

    def __init__(self, raster: Raster, part: Flags, job: Job, workers: Workers) -> None:
        self.raster, self.part, self.job, self.workers = raster, part, job, workers
        rows, columns = np.flatnonzero(part.any(axis=1)), np.flatnonzero(part.any(axis=0))
        top, left = int(rows[0]), int(columns[0])
        self.box = [top, left, int(rows[-1]) + 1 - top, int(columns[-1]) + 1 - left]
        window = Header(self.box, [], b"", b"").window
        inside = part[window]
        self.photograph = Raster(
            fill_hidden(raster.pixels[window], inside), inside, linear_light=raster.linear_light
        )
        self.cascade = cascade.Encoder(*self.photograph[:2], workers)
        self.census = Census(
            raster.pixels, ~part if raster.visible is None else raster.visible & ~part
        )
        self.clusters = Clusters(self.census.groups)
        self.samples, self.effort_gains = raster.pixels.size, self.cascade.effort_gains
        self.finest_step, self.coarsest_step = self.cascade.finest_step, self.cascade.coarsest_step

    def forecast(self) -> cascade.HistogramForecast:
        return self.cascade.forecast()

    def encode(self, step: float, effort: int, progress: Progress = no_progress) -> Coded:
        labels = self.clusters.labels(self.clusters.error_at(BIT_PRICE * step**2))
        flat = self.census.painted(labels)
        key = self._spare_colour(self.census.groups.stand_ins(labels))
        flat[(flat == key).all(axis=2), -1] ^= 1
        flat[self.part] = key
        below = exact.encode_in_strips(flat, self.workers, part_of(progress, 0, FLAT_SHARE))
        job = self.job._replace(target=Step(step), effort=effort)
        above = cascade.encode(self.photograph, job, self.workers, part_of(progress, FLAT_SHARE, 1))
        payload = Header(self.box, key, below.payload, above.payload)
        np.copyto(flat[payload.window], above.decoded, where=self.part[payload.window][..., None])
        return Coded(CHUNK, build(payload), flat)

    def _spare_colour(self, used: Floats) -> list[int]:
        """One that is not used, beside the commonest. Should all be used, the rarest."""
        pixels = self.census.groups.pixels
        commonest = used[pixels.argmax()].astype(int)
        alike = (used[:, :-1] == commonest[:-1]).all(axis=1)
        values = Geometry.of(self.raster.pixels).max_sample + 1
        counts = np.bincount(used[alike, -1].astype(int), pixels[alike], values)
        spare = np.lexsort((np.abs(np.arange(values) - commonest[-1]), counts))[0]
        return [*commonest[:-1].tolist(), int(spare)]


def encode(
    raster: Raster, job: Job, workers: Workers, progress: Progress = no_progress, *, part: Flags
) -> Coded:
    """`part` holds some visible pixels, but not all."""
    return encode_raster(Encoder(raster, part, job, workers), raster, job, progress)

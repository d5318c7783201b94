"""Codes the photographs of a screenshot by the cascade, and the rest with its colours merged."""

import numpy as np

from ...machine.progress import Progress, no_progress, part_of
from ...machine.workers import Workers
from ...samples.fidelity import psnr
from ...samples.geometry import Geometry
from ...samples.hidden import fill_hidden
from ..cascade.search import encoder as cascade
from ..exact import encoder as exact
from ..exact.header import STRIPS_CHUNK
from ..interface import Aim, Coded, Subject
from ..merged.census import Census
from ..merged.clusters import Clusters
from ..targets import Floats, meet
from .decoder import overlaid
from .header import CHUNK, Payload, build
from .parts import Flags

BIT_PRICE = 1 / 40
"""The squared error, in squared steps, that the flat layer takes on to save a bit."""
FLAT_SHARE = 0.2
"""Of the progress bar."""


class Encoder:
    """Its step is the cascade's, so a photograph looks as it would by itself."""

    def __init__(self, subject: Subject, part: Flags, aim: Aim, workers: Workers) -> None:
        self.subject, self.part, self.aim, self.workers = subject, part, aim, workers
        rows, columns = np.flatnonzero(part.any(axis=1)), np.flatnonzero(part.any(axis=0))
        top, left = int(rows[0]), int(columns[0])
        self.box = [top, left, int(rows[-1]) + 1 - top, int(columns[-1]) + 1 - left]
        window = Payload(self.box, [], b"", b"").window
        inside = part[window]
        self.photograph = Subject(fill_hidden(subject.pixels[window], inside), inside)
        self.cascade = cascade.Encoder(*self.photograph[:2], workers)
        self.census = Census(
            subject.pixels, ~part if subject.visible is None else subject.visible & ~part
        )
        self.clusters = Clusters(self.census.groups)
        self.samples, self.effort_gains = subject.pixels.size, self.cascade.effort_gains
        self.finest_step, self.coarsest_step = self.cascade.finest_step, self.cascade.coarsest_step

    def forecast(self) -> cascade.Forecast:
        return self.cascade.forecast()

    def psnr(self, coded: Coded, peak: float) -> float:
        return psnr(self.subject.pixels, coded.decoded, peak, self.subject.visible)

    def encode(self, step: float, effort: int, progress: Progress = no_progress) -> Coded:
        labels = self.clusters.labels(self.clusters.error_at(BIT_PRICE * step**2))
        flat = self.census.painted(labels)
        key = self._spare_colour(self.census.groups.stand_ins(labels))
        flat[(flat == key).all(axis=2), -1] ^= 1
        flat[self.part] = key
        strips = Aim(effort, max_error=0, options=STRIPS_CHUNK)
        below = exact.encode(Subject(flat), strips, self.workers, part_of(progress, 0, FLAT_SHARE))
        aim = self.aim._replace(effort=effort, step=step, budget=None, psnr=None)
        above = cascade.encode(self.photograph, aim, self.workers, part_of(progress, FLAT_SHARE, 1))
        payload = Payload(self.box, key, below.payload, above.payload)
        return Coded(CHUNK, build(payload), overlaid(payload, flat, above.decoded))

    def _spare_colour(self, used: Floats) -> list[int]:
        """One that is not used, beside the commonest. Should all be used, the rarest."""
        pixels = self.census.groups.pixels
        commonest = used[pixels.argmax()].astype(int)
        alike = (used[:, :-1] == commonest[:-1]).all(axis=1)
        values = Geometry.of(self.subject.pixels).max_sample + 1
        counts = np.bincount(used[alike, -1].astype(int), pixels[alike], values)
        spare = np.lexsort((np.abs(np.arange(values) - commonest[-1]), counts))[0]
        return [*commonest[:-1].tolist(), int(spare)]


def encode(
    subject: Subject, aim: Aim, workers: Workers, progress: Progress = no_progress, *, part: Flags
) -> Coded:
    """`part` holds some visible pixels, but not all."""
    return meet(aim, Encoder(subject, part, aim, workers), progress)

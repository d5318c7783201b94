"""Lets rivals code one subject to one aim, and ranks what they give."""

import math
from typing import NamedTuple

import numpy as np

from ...errors import TargetError
from ...machine.progress import Progress, part_of
from ...machine.workers import Workers
from ...models.interface import Aim, Coded, Subject
from ...models.layers import encoder as layers
from ...models.layers.parts import Flags, photographic_part
from ...models.merged import bounded
from ...models.merged import encoder as merged
from ...models.merged.clusters import Clusters
from ...models.merged.grid import Grid
from ...models.table import CASCADE, EDGES
from ...models.targets import PSNR_TOLERANCE, SIZE_TOLERANCE
from ...samples.fidelity import psnr
from ...samples.geometry import Visible, row_strips
from .glance import Rival

CHEAPEST_DECIBEL, DECIBEL, DEAREST_DECIBEL = 1.02, 1.08, 1.12
"""The factor on the bytes for one more."""
EXACT_DECIBELS = 200
VISUAL_GAIN = 1.15
"""What tuning for the eye will add to the cascade's worth. In a contest all are tuned for PSNR."""
NEARLY_AS_SMALL, NEARLY_AT_A_QUALITY, FEW_BYTES = 1.05, 1.15, 24
"""An exact result wins if it is within these of the best."""
HANDICAP = 1.02
"""For storing pixels, which decode slowly and only whole; and for overshooting the aim."""
OWN_QUALITY_BYTES = 2
"""How much larger edges may grow, to have what a quality means to that model."""
HOPELESS = 1.7
"""Where a rival is this far behind, so are its kin."""
KIN = {Rival.CLUSTERS: Rival.GRID, Rival.BOUNDED: Rival.GRID, Rival.LAYERS: Rival.CASCADE}
QUALIFYING, CASCADE_QUALIFYING = 1.5, 1.25
"""How far a sample may misjudge a rival. It has few repeats, which favours the cascade."""
UNNOTICED_STEPS, WORST_STEPS = 0.08, 0.35
"""As rms errors: a little below the cascade's in a typical photograph, and above that in noise."""
BAND, FAINTEST_BAND = 8, 1
"""The side of a square, and the mean error in it from which that can be seen."""


class Entry(NamedTuple):
    coded: Coded
    psnr: float
    cost: float
    """Bytes or, for a size, what the missing decibels would take; with all handicaps."""


class Contest:
    """For a step, the others have to reach the cascade's PSNR: it is told, or that comes first."""

    def __init__(
        self, subject: Subject, aim: Aim, workers: Workers, cascade_psnr: float | None = None
    ) -> None:
        self.subject, self.aim, self.workers = subject, aim._replace(tune="psnr"), workers
        self.for_the_eye = aim.tune == "visual"
        self.cascade_psnr = cascade_psnr
        self.entries: dict[Rival, Entry] = {}
        self.lossless: Coded | None = None
        self.failure: TargetError | None = None
        self.photographs: Flags | None = None
        self.room = aim.budget.file_bytes - aim.budget.overhead if aim.budget else math.inf

    def run(self, field: list[Rival], progress: Progress) -> None:
        if self.for_the_eye and set(field) <= {Rival.CASCADE, Rival.LOSSLESS}:
            self.aim, self.for_the_eye = self.aim._replace(tune="visual"), False  # no PSNRs compete
        if self.aim.budget:  # nothing beats an exact result that fits
            field = sorted(field, key=lambda rival: rival is not Rival.LOSSLESS)
        for index, rival in enumerate(field):
            if self.lossless or self._is_hopeless(KIN.get(rival)):
                continue
            try:
                self._enter(rival, part_of(progress, 1 - 0.5**index, 1 - 0.5 ** (index + 1)))
            except TargetError as error:
                if rival in (Rival.CASCADE, Rival.CLUSTERS):  # one colour is the smallest file
                    self.failure = error
        progress(1)

    def finalists(self) -> list[Rival]:
        """Those that came close to the best. What is exact is always worth a try."""
        close = [
            rival
            for rival, entry in self.entries.items()
            if entry.cost / self._least_cost()
            <= (CASCADE_QUALIFYING if rival is Rival.CASCADE else QUALIFYING)
        ]
        return [*close, Rival.LOSSLESS] if close else []

    def winner(self) -> Coded | None:
        """None if nobody met the aim, or if the cascade leads and has yet to be tuned."""
        leader = self._leader()
        if self.lossless or leader is None:
            return self.lossless
        is_untuned = self.for_the_eye and leader is self.entries.get(Rival.CASCADE)
        if self.aim.step and leader is self.entries.get(Rival.EDGES):
            return self._at_its_own_quality(leader)
        return None if is_untuned else leader.coded

    def _at_its_own_quality(self, edges: Entry) -> Coded:
        """At the cascade's PSNR some pixels of a depth map float, and few more bytes mend that."""
        own = EDGES.encode(self.subject, self.aim, self.workers)
        room = OWN_QUALITY_BYTES * len(edges.coded.payload)
        if cascade := self.entries.get(Rival.CASCADE):
            room = min(room, len(cascade.coded.payload))
        return own if len(own.payload) <= room and self._psnr(own) > edges.psnr else edges.coded

    def _enter(self, rival: Rival, progress: Progress) -> None:
        subject, workers = self.subject, self.workers
        coded: Coded | None = None
        match rival:
            case Rival.CASCADE:
                coded = CASCADE.encode(subject, self.aim, workers, progress)
                self.cascade_psnr = self._psnr(coded)
            case Rival.EDGES:
                coded = EDGES.encode(subject, self._rivals_aim(), workers, progress)
            case Rival.LAYERS:
                coded = self._in_layers(progress)
            case Rival.GRID:
                coded = merged.encode(Grid, subject, self._rivals_aim(), workers, progress)
            case Rival.CLUSTERS:
                coded = merged.encode(Clusters, subject, self._rivals_aim(), workers, progress)
            case Rival.BOUNDED:
                coded = bounded.encode(
                    subject, self._rivals_aim(), workers, progress, self._has_hope
                )
            case Rival.LOSSLESS:
                self.lossless = merged.encode_unmerged(
                    subject, self.aim.effort, workers, self._nearly()
                )
        if coded:
            decibels = self._psnr(coded)
            self.entries[rival] = Entry(coded, decibels, self._cost(rival, coded, decibels))

    def _rivals_aim(self) -> Aim:
        if self.aim.step is None:
            return self.aim
        assert self.cascade_psnr is not None
        least = 20 * math.log10(self.aim.peak / (WORST_STEPS * self.aim.step))
        return self.aim._replace(step=None, psnr=max(self.cascade_psnr, least))

    def _in_layers(self, progress: Progress) -> Coded | None:
        self.photographs = part = photographic_part(*self.subject[:2])
        if part is None:
            return None
        aim = self.aim
        coded = layers.encode(self.subject, aim, self.workers, progress, part=part)
        if aim.step and self._psnr(coded) < (self.cascade_psnr or 0):
            aim = aim._replace(step=None, psnr=self.cascade_psnr)
            return layers.encode(self.subject, aim, self.workers, part=part)
        return coded

    def _nearly(self) -> float:
        """The bytes up to which an exact result wins."""
        leader = self._leader()
        if self.aim.budget or leader is None:
            return self.room
        factor = NEARLY_AT_A_QUALITY if self.aim.step else NEARLY_AS_SMALL
        return factor * len(leader.coded.payload) + FEW_BYTES

    def _cost(self, rival: Rival, coded: Coded, decibels: float) -> float:
        aim = self.aim
        if aim.budget:
            cost = DECIBEL**-decibels
            overshoots = self.room - len(coded.payload) > SIZE_TOLERANCE * aim.budget.file_bytes
        else:
            cost = len(coded.payload)
            overshoots = aim.psnr is not None and decibels > aim.psnr + PSNR_TOLERANCE
        if rival.stores_pixels and self.subject.pixels.itemsize == 1:  # it is to be looked at
            cost *= 1 + _banding(self.subject, coded)
            if aim.step and Rival.LAYERS in self.entries:
                # Exact text must not pay for posterised photographs.
                due = self._psnr(self.entries[Rival.LAYERS].coded, self.photographs)
                due = min(due, 20 * math.log10(aim.peak / (UNNOTICED_STEPS * aim.step)))
                cost *= DEAREST_DECIBEL ** max(due - self._psnr(coded, self.photographs), 0)
        if self.for_the_eye and rival is Rival.CASCADE:
            cost /= VISUAL_GAIN
        return cost * HANDICAP ** (rival.stores_pixels + overshoots)

    def _psnr(self, coded: Coded, counted: Visible = None) -> float:
        counted = self.subject.visible if counted is None else counted
        return min(psnr(self.subject.pixels, coded.decoded, self.aim.peak, counted), EXACT_DECIBELS)

    def _has_hope(self, attempt: Coded) -> bool:
        """Whether it might beat the leader, once it is brought to the same PSNR."""
        leader = self._leader()
        if leader is None:
            return True
        ahead = self._psnr(attempt) - leader.psnr
        price = DEAREST_DECIBEL if ahead > 0 else CHEAPEST_DECIBEL
        return len(attempt.payload) * price**-ahead < len(leader.coded.payload)

    def _is_hopeless(self, rival: Rival | None) -> bool:
        return rival in self.entries and self.entries[rival].cost > HOPELESS * self._least_cost()

    def _leader(self) -> Entry | None:
        return min(self.entries.values(), key=lambda entry: entry.cost, default=None)

    def _least_cost(self) -> float:
        return min((entry.cost for entry in self.entries.values()), default=math.inf)


def _banding(subject: Subject, coded: Coded) -> float:
    """The share of the error that is even over small squares: near 0 for text, 1 for wide bands."""
    even = total = 0.0
    for rows in row_strips(subject.pixels, BAND):
        errors = np.subtract(subject.pixels[rows], coded.decoded[rows], dtype=np.float32)
        if subject.visible is not None:
            errors *= subject.visible[rows, :, None]
        total += float(np.square(errors).sum())
        for axis in (0, 1):
            errors = np.add.reduceat(errors, range(0, errors.shape[axis], BAND), axis)
        even += float(np.square(errors[np.abs(errors) > FAINTEST_BAND * BAND**2] / BAND).sum())
    return even / (total or 1)

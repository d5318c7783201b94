"""Has candidates code one raster to one target, and ranks the results by their cost.

The factors here and in `candidates.py` were set on the pictures of `benchmarks/choice.py`.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

from ...errors import TargetError
from ...machine.progress import Progress, attempt_of
from ...machine.workers import Workers
from ...samples.fidelity import psnr
from ...samples.geometry import Visible
from ..interface import Coded, Job, Raster
from ..layers.parts import photographic_part
from ..rate_control import PSNR_TOLERANCE, SIZE_TOLERANCE
from ..targets import Psnr, Size, Step

CHEAPEST_DECIBEL, DECIBEL, DEAREST_DECIBEL = 1.02, 1.08, 1.12
"""The factor on the bytes for one more."""
LOSSLESS_DECIBELS = 200
OVERSHOOT_PENALTY = 1.02
"""For a result that is further from the target than was asked."""
HOPELESS = 1.7
"""Where a candidate costs this many times the least, those that resemble it are not tried."""
WORST_STEPS = 0.35
"""As an rms error: above the cascade's in noise."""


class Result(NamedTuple):
    candidate: "Candidate"
    coded: Coded
    psnr: float
    cost: float
    """Bytes or, for a size, what the missing decibels would take; times all penalties."""


class Candidate(ABC):
    """A way to code a raster."""

    name: str
    resembles: str | None = None
    """An earlier candidate."""
    excerpt_margin = 1.5
    """How far an excerpt may misjudge its cost."""
    states_limit = False
    """If it cannot meet a target, its error tells the user what can be had."""
    is_lossless = False
    """It gives a result only where that should win."""
    has_tunings = False

    @abstractmethod
    def encode(self, trial: "Trial", progress: Progress) -> Coded | None:
        """None where it does not apply, or sees that it cannot win."""

    def penalty(self, trial: "Trial", coded: Coded) -> float:
        """A factor on the cost, for what bytes and PSNR do not tell."""
        return 1

    def finish(self, trial: "Trial", result: Result, progress: Progress) -> Coded:
        """What is stored, once it has won."""
        return result.coded


class Trial:
    """For a step, the first candidate is the **anchor**: the others have to reach its PSNR."""

    def __init__(
        self,
        candidates: list[Candidate],
        raster: Raster,
        job: Job,
        workers: Workers,
        anchor_psnr: float | None = None,
    ) -> None:
        self.candidates, self.raster, self.workers = candidates, raster, workers
        self.asked = job
        compares_psnrs = not all(each.has_tunings or each.is_lossless for each in candidates)
        self.job = job._replace(tune="psnr") if compares_psnrs else job
        self.anchor_psnr = anchor_psnr
        self.results: dict[str, Result] = {}
        self.lossless: Coded | None = None
        self.failure: TargetError | None = None

    def run(self, progress: Progress) -> None:
        candidates = self.candidates
        if isinstance(self.job.target, Size):  # nothing beats a lossless result that fits
            candidates = sorted(candidates, key=lambda each: not each.is_lossless)
        for index, candidate in enumerate(candidates):
            if self.lossless or self._is_hopeless(candidate):
                continue
            try:
                self._enter(candidate, attempt_of(progress, index))
            except TargetError as error:
                if candidate.states_limit:
                    self.failure = error
        progress(1)

    @cached_property
    def photographs(self) -> Visible:
        """In a screenshot."""
        return photographic_part(self.raster.pixels, self.raster.visible)

    @property
    def leader(self) -> Result | None:
        return min(self.results.values(), key=lambda result: result.cost, default=None)

    def close_candidates(self) -> list[Candidate]:
        least = min((result.cost for result in self.results.values()), default=math.inf)
        return [
            result.candidate
            for result in self.results.values()
            if result.cost / least <= result.candidate.excerpt_margin
        ]

    def winner(self, progress: Progress) -> Coded | None:
        """None if no candidate met the target."""
        leader = self.leader
        if self.lossless or leader is None:
            return self.lossless
        return leader.candidate.finish(self, leader, progress)

    def matching_job(self) -> Job:
        """For a candidate to which the anchor's step means nothing."""
        target = self.job.target
        if not isinstance(target, Step):
            return self.job
        assert self.anchor_psnr is not None
        least = self.decibels_of(WORST_STEPS * target.size)
        return self.job._replace(target=Psnr(max(self.anchor_psnr, least)))

    def decibels_of(self, rms_error: float) -> float:
        return 20 * math.log10(self.raster.peak / rms_error)

    def psnr(self, coded: Coded, counted: Visible = None) -> float:
        raster = self.raster
        counted = raster.visible if counted is None else counted
        return min(psnr(raster.pixels, coded.decoded, raster.peak, counted), LOSSLESS_DECIBELS)

    def has_hope(self, attempt: Coded) -> bool:
        """Whether it might beat the leader, once it is brought to the same PSNR."""
        leader = self.leader
        if leader is None:
            return True
        ahead = self.psnr(attempt) - leader.psnr
        price = DEAREST_DECIBEL if ahead > 0 else CHEAPEST_DECIBEL
        return len(attempt.payload) * price**-ahead < len(leader.coded.payload)

    def _enter(self, candidate: Candidate, progress: Progress) -> None:
        coded = candidate.encode(self, progress)
        if candidate.is_lossless:
            self.lossless = coded
        elif coded:
            decibels = self.psnr(coded)
            cost = self._cost(coded, decibels) * candidate.penalty(self, coded)
            self.results[candidate.name] = Result(candidate, coded, decibels, cost)

    def _cost(self, coded: Coded, decibels: float) -> float:
        target = self.job.target
        if isinstance(target, Size):
            cost = DECIBEL**-decibels
            overshoots = target.room - len(coded.payload) > SIZE_TOLERANCE * target.file_bytes
        else:
            cost = len(coded.payload)
            overshoots = isinstance(target, Psnr) and decibels > target.decibels + PSNR_TOLERANCE
        return cost * OVERSHOOT_PENALTY if overshoots else cost

    def _is_hopeless(self, candidate: Candidate) -> bool:
        similar, leader = self.results.get(candidate.resembles or ""), self.leader
        return bool(similar and leader and similar.cost > HOPELESS * leader.cost)

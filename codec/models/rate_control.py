"""Rate control: finds the step that meets a file size or a PSNR, in as few encodes as it can."""

import math
from collections.abc import Callable, Sized
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import TargetError
from ..machine.progress import Progress, attempt_of, no_progress
from .interface import Coded, Job, Raster
from .steps import nearest_step_code, step_of_code
from .targets import Psnr, Size, Step

SIZE_TOLERANCE = 0.03
PSNR_TOLERANCE = 0.2
LOSSLESS_STEP = 0.25
SCOUTED_FROM_EFFORT = 3
ATTEMPTS = 12
SMALL_IMAGE_ATTEMPTS, SMALL_IMAGE_SAMPLES = 60, 50_000

Floats = NDArray[np.float64]


class HasPayload(Protocol):
    @property
    def payload(self) -> Sized: ...


Output = TypeVar("Output", bound=HasPayload, covariant=True)


class Forecast(Protocol):
    """Of effort 1. Only the shape of these curves need be right."""

    def payload_bytes(self, steps: Floats) -> Floats: ...

    def mean_squared_error(self, steps: Floats) -> Floats: ...


class EffortGains(NamedTuple):
    """What a higher effort adds to the figures of effort 1 at the same step, roughly."""

    log_bytes: float = 0
    decibels: float = 0


CASCADE_GAINS = EffortGains(log_bytes=-0.025, decibels=1.15)


class SteppedEncoder(Protocol[Output]):
    """Codes one raster, smaller and coarser as the step grows."""

    samples: int
    finest_step: float
    coarsest_step: float
    effort_gains: EffortGains

    def forecast(self) -> Forecast: ...

    def encode(self, step: float, effort: int, progress: Progress = no_progress) -> Output: ...


def meet(
    encoder: SteppedEncoder[Output],
    job: Job,
    progress: Progress,
    psnr_of: Callable[[Output], float],
    peak: float,
) -> Output:
    """The result for the job's step, size or PSNR. `peak` is in the units of the forecast."""
    target, effort = job.target, job.effort
    if isinstance(target, Size):
        return _encode_to_size(encoder, target, effort, progress)
    if isinstance(target, Psnr):
        return _encode_to_psnr(encoder, target.decibels, psnr_of, peak, effort, progress)
    assert isinstance(target, Step)
    return encoder.encode(target.size, effort, progress)


def encode_raster(
    encoder: SteppedEncoder[Coded], raster: Raster, job: Job, progress: Progress
) -> Coded:
    return meet(encoder, job, progress, raster.psnr, raster.peak)


class Goal(NamedTuple):
    """A range for a figure that falls as the step grows."""

    low: float
    high: float
    never_above: bool
    measure: Callable[[Any], float]
    forecast: Callable[[Forecast, Floats], Floats]
    effort_gain: float

    def allows(self, figure: float) -> bool:
        return figure <= self.high if self.never_above else figure >= self.low

    def miss(self, figure: float) -> float:
        return max(self.low - figure, figure - self.high, 0)


class Probe(NamedTuple):
    code: int
    figure: float


class OutOfReachError(Exception):
    """Even the finest or the coarsest step, which gave `nearest`, falls short of the goal."""

    def __init__(self, nearest: Any) -> None:
        self.nearest = nearest


class StepFinder(Generic[Output]):
    """The secant method, with the forecast as the axis on which the figure is nearly linear."""

    def __init__(self, encoder: SteppedEncoder[Output], goal: Goal) -> None:
        self.encoder, self.goal = encoder, goal
        self.finest = nearest_step_code(max(encoder.finest_step, LOSSLESS_STEP))
        self.coarsest = nearest_step_code(encoder.coarsest_step)
        self.codes = np.linspace(self.finest, self.coarsest, 100)
        forecast = encoder.forecast()
        curve = goal.forecast(forecast, np.array([step_of_code(round(c)) for c in self.codes]))
        self.curve = curve - 1e-6 * self.codes  # falls strictly, even for a flat picture

    def find(self, effort: int, progress: Progress) -> Output:
        gain = self.goal.effort_gain if effort > 1 else 0
        code = self._code_forecast_to_give((self.goal.low + self.goal.high) / 2 - gain)
        if effort >= SCOUTED_FROM_EFFORT:
            scout = self.encoder.encode(step_of_code(code), 1)
            code = self._secant([Probe(code, self.goal.measure(scout) + gain)])
        attempts: list[Probe] = []
        best: tuple[float, Output] | None = None
        small = self.encoder.samples < SMALL_IMAGE_SAMPLES
        for number in range(SMALL_IMAGE_ATTEMPTS if small else ATTEMPTS):
            coded = self.encoder.encode(step_of_code(code), effort, attempt_of(progress, number))
            figure = self.goal.measure(coded)
            if not self.goal.miss(figure):
                return coded
            if self.goal.allows(figure) and (best is None or self.goal.miss(figure) < best[0]):
                best = self.goal.miss(figure), coded
            if code == (self.coarsest if figure > self.goal.high else self.finest):
                raise OutOfReachError(coded)
            attempts.append(Probe(code, figure))
            code = self._next_code(attempts)
        if best:  # the figure jumps over the range, as on an image of a few pixels
            return best[1]
        code = self.coarsest if self.goal.never_above else self.finest
        coded = self.encoder.encode(step_of_code(code), effort)
        if not self.goal.allows(self.goal.measure(coded)):
            raise OutOfReachError(coded)
        return coded

    def _next_code(self, attempts: list[Probe]) -> int:
        too_fine = [code for code, figure in attempts if figure > self.goal.high]
        too_coarse = [code for code, figure in attempts if figure < self.goal.low]
        lower, upper = max(too_fine, default=self.finest), min(too_coarse, default=self.coarsest)
        code = self._secant(attempts)
        if len(attempts) > 2 and not (too_fine and too_coarse):
            leap = 4 ** (len(attempts) - 1)
            code = max(code, lower + leap) if too_fine else min(code, upper - leap)
        elif too_fine and too_coarse and (len(attempts) > 4 or not lower < code < upper):
            code = (lower + upper) // 2
        untried = set(range(self.finest, self.coarsest + 1)) - {code for code, _ in attempts}
        return min(untried, key=lambda other: (abs(other - code), other))

    def _secant(self, attempts: list[Probe]) -> int:
        last = attempts[-1]
        here, slope = self._forecast_at(last.code), 1.0
        if len(attempts) > 1 and abs(attempts[-2].code - last.code) > 16:
            rise = last.figure - attempts[-2].figure
            slope = min(max(rise / (here - self._forecast_at(attempts[-2].code)), 0.3), 3)
        aim = (self.goal.low + self.goal.high) / 2
        return self._code_forecast_to_give(here + (aim - last.figure) / slope)

    def _forecast_at(self, code: int) -> float:
        return float(np.interp(code, self.codes, self.curve))

    def _code_forecast_to_give(self, figure: float) -> int:
        return round(float(np.interp(-figure, -self.curve, self.codes)))


def _encode_to_size(
    encoder: SteppedEncoder[Output], target: Size, effort: int, progress: Progress
) -> Output:
    max_bytes, overhead = target.file_bytes, target.overhead
    goal = Goal(
        low=math.log(max((1 - SIZE_TOLERANCE) * max_bytes - overhead, 1)),
        high=math.log(max(max_bytes - overhead, 1)),
        never_above=True,
        measure=lambda coded: math.log(len(coded.payload)),
        forecast=lambda forecast, steps: np.log(forecast.payload_bytes(steps) + 30),
        effort_gain=encoder.effort_gains.log_bytes,
    )
    try:
        return StepFinder(encoder, goal).find(effort, progress)
    except OutOfReachError as error:
        nearest = len(error.nearest.payload) + overhead
        limit = f"smallest possible is {nearest} bytes"
        if nearest < max_bytes:
            limit = f"largest possible is {nearest} bytes (--lossless keeps everything)"
        raise TargetError(f"cannot make a file of {max_bytes} bytes: the {limit}") from None


def _encode_to_psnr(
    encoder: SteppedEncoder[Output],
    psnr: float,
    measure: Callable[[Output], float],
    peak: float,
    effort: int,
    progress: Progress,
) -> Output:
    goal = Goal(
        low=psnr,
        high=psnr + PSNR_TOLERANCE,
        never_above=False,
        measure=lambda coded: min(measure(coded), psnr + 20),  # an exact result has no finite one
        forecast=lambda forecast, steps: (
            10 * np.log10(peak**2 / forecast.mean_squared_error(steps))
        ),
        effort_gain=encoder.effort_gains.decibels,
    )
    try:
        return StepFinder(encoder, goal).find(effort, progress)
    except OutOfReachError as error:
        nearest = measure(error.nearest)
        if nearest == math.inf:
            return error.nearest
        if nearest < psnr:
            limit = f"highest possible is {math.floor(10 * nearest) / 10} dB (or use --lossless)"
        else:
            limit = f"lowest possible is {math.floor(10 * nearest) / 10} dB"
        raise TargetError(f"cannot meet a PSNR of {psnr:g} dB: the {limit}") from None

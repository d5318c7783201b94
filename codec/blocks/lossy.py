"""Codes a picture to a quality, a size or a PSNR, or by one of the paper's methods."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..container.file import overhead
from ..container.layout import NUMBER
from ..errors import TargetError
from ..images.light import is_linear_light
from ..images.losses import lose
from ..machine.progress import Progress, no_progress
from ..models import choice
from ..models.interface import Job
from ..models.rate_control import Floats, Forecast, meet
from ..models.targets import Psnr, Quality, Size, Step, Target
from .cutting import Block, blocks_of
from .encoder import BlockEncoder, Encoded, as_grey
from .line_levels import line_for, quantise_on_line
from .partition import Partition
from .quantised import Quantised
from .ranges import Ranges, band_of
from .records import build_block, build_description, header_for

NOMINAL_SPAN = 1 << 14
"""A step for several blocks is that for a band of this span; each band scales it to its own."""

PSNR_RETRIES = 4
BLOCK_BYTES = 40
"""What a block takes beside its model's chunk, roughly."""


@dataclass(frozen=True)
class UsefulQuality(Quality):
    """After denoising: where a block has a step past which bits only buy the estimate's errors."""

    steps: Mapping[tuple[int, int], float | None] = field(default_factory=dict)
    """By the start of the block's extent."""


@dataclass
class LossyEncoder(BlockEncoder):
    """With several blocks it is the `SteppedEncoder` too: they all take one step."""

    ranges: Ranges = field()  # which have been needed before

    finest_step, coarsest_step = 0.25, 32.0 * NOMINAL_SPAN
    effort_gains = choice.EFFORT_GAINS

    def __post_init__(self) -> None:
        self.samples = math.prod(self.picture.layout.shape)

    @cached_property
    def partition(self) -> Partition:
        return Partition(self.picture.layout)

    def run(self, progress: Progress) -> Encoded:
        job = self.job
        if self.partition.block_count == 1 or not isinstance(job.target, Size | Psnr):
            return self.code_blocks(job, progress)
        if isinstance(job.target, Size):
            job = job._replace(target=self._less_overhead(job.target, {}))
        return meet(self, job, progress, attrgetter("error.psnr"), peak=1)

    def encode(self, step: float, effort: int, progress: Progress = no_progress) -> Encoded:
        return self.code_blocks(self.job._replace(target=Step(step), effort=effort), progress)

    def forecast(self) -> Forecast:
        middle = self.partition.slab_count // 2
        block = next(blocks_of(self.picture, self.partition, range(middle, middle + 1)))
        quantised = self._quantised(block)
        return _Extrapolated(
            choice.forecast(quantised.levels),
            self._step_factor(block, quantised),
            self.partition.block_count,
            quantised.level_size / self.ranges.whole.peak,
        )

    def code_block(self, block: Block, job: Job, progress: Progress) -> Encoded:
        layout, parts, wanted = self.picture.layout, self.alpha_part(block), job.target
        if isinstance(wanted, Quality | Size | Psnr | Step):  # the paper's methods keep grey grey
            block, grey = as_grey(block, block.visible if layout.nodata is None else None)
            parts |= grey
        if (
            block.alpha is not None
            and not block.alpha.any()
            and np.ptp(block.samples, (0, 1)).any()
        ):
            lose("all of the picture is transparent; only --lossless keeps the colour beneath")
        quantised = self._quantised(block)
        parts |= quantised.parts(job.effort, self.workers)
        job = Job(
            self._target(block, quantised, parts, wanted), job.effort, self._tune(block), job.method
        )
        for _ in range(PSNR_RETRIES):
            coded = choice.encode(quantised.levels, job, self.workers, progress)
            encoded = self.finished(block, quantised, parts, coded)
            if not (isinstance(wanted, Psnr) and isinstance(job.target, Psnr)):
                return encoded
            # Rounding to levels, and back to the type, adds to the model's own error.
            if (short := wanted.decibels - encoded.error.psnr) <= 1e-9:
                return encoded
            job = job._replace(target=Psnr(job.target.decibels + 2 * short))
        assert isinstance(wanted, Psnr)
        raise TargetError(
            f"cannot meet a PSNR of {wanted.decibels:g} dB: the highest found is "
            f"{math.floor(10 * encoded.error.psnr) / 10} dB (or use --max-error)"
        )

    def _quantised(self, block: Block) -> Quantised:
        layout = self.picture.layout
        line = line_for(self.ranges.bands[band_of(block.extent, layout)])
        quantised = quantise_on_line(block.samples, block.visible, layout, line)
        levels = quantised.levels._replace(
            peak=self.ranges.whole.peak / quantised.level_size,
            linear_light=is_linear_light(self.picture.metadata) and not self._is_for_psnr,
        )
        return quantised._replace(levels=levels)

    @property
    def _is_for_psnr(self) -> bool:
        return isinstance(self.job.target, Psnr)

    def _tune(self, block: Block) -> str:
        is_photograph = block.samples.shape[2] == 3 and block.samples.dtype == np.uint8
        return self.job.tune or ("visual" if is_photograph and not self._is_for_psnr else "psnr")

    def _target(
        self, block: Block, quantised: Quantised, parts: dict[str, bytes], target: Target
    ) -> Target:
        """The picture's target as that of one block, in its levels."""
        if isinstance(target, UsefulQuality) and (step := target.steps.get(block.extent.start)):
            return Step(step / quantised.level_size)
        if isinstance(target, Quality):
            target = Step(target.step(NOMINAL_SPAN))
        if isinstance(target, Step):
            return Step(target.size * self._step_factor(block, quantised))
        return self._less_overhead(target, parts) if isinstance(target, Size) else target

    def _step_factor(self, block: Block, quantised: Quantised) -> float:
        used = self.ranges.bands[band_of(block.extent, self.picture.layout)]
        return used.span / quantised.level_size / NOMINAL_SPAN

    def _less_overhead(self, target: Size, parts: dict[str, bytes]) -> Size:
        """What leaves room for all blocks or, if there is only one, for its model's chunk."""
        layout, size = self.picture.layout, target.file_bytes
        if layout.is_plain:
            return Size(size, overhead(header_for(layout), {**self.other_chunks, **parts}, size))
        spent = overhead(header_for(layout), self.other_chunks, size)
        if self.partition.block_count == 1:
            spent += len(build_description(self.partition) + build_block(parts | {"next": b""}))
            spent += 2 * max(len(NUMBER.build(size)) - 1, 1)  # the block's length, and the part's
        return Size(size, spent)


class _Extrapolated(NamedTuple):
    """One block's forecast as that of all, with errors counted in peaks."""

    own: Forecast
    step_factor: float
    blocks: int
    level_size: float

    def payload_bytes(self, steps: Floats) -> Floats:
        return self.blocks * (self.own.payload_bytes(steps * self.step_factor) + BLOCK_BYTES)

    def mean_squared_error(self, steps: Floats) -> Floats:
        return self.own.mean_squared_error(steps * self.step_factor) * self.level_size**2

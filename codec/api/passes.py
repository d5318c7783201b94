"""Codes all blocks of a picture: once, or several times over to meet a size or a PSNR."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO, NamedTuple

import numpy as np

from ..blocks.cutting import Piece, Ranges, pieces_of
from ..blocks.decoder import restored
from ..blocks.draft import Draft
from ..blocks.exact_drafts import exact_drafts
from ..blocks.lossy_drafts import line_for, lossy_draft
from ..blocks.plan import Plan
from ..blocks.records import ALPHA, ARRAY, GREY, build_block, build_description, header_for
from ..container.file import Chunks, overhead
from ..container.layout import NUMBER
from ..container.span import Span
from ..errors import TargetError
from ..images.light import is_linear_light
from ..images.picture import Picture
from ..machine.progress import Progress, no_progress, part_of
from ..machine.workers import Workers
from ..models.interface import DEFAULT_EFFORT, Aim, Budget, Coded, Model, Subject
from ..models.quality import step_for_quality
from ..models.table import BY_CHUNK, EXACT
from ..models.targets import EffortGains, Floats, Forecast, meet
from ..samples.fidelity import Error, error_of
from ..samples.geometry import distinct_channels
from .choice import code_by_best_model
from .settings import DEFAULT_QUALITY, Settings

NOMINAL_SPAN = 1 << 14
"""A step for several blocks is that for a band of this span; each band scales it to its own."""

PSNR_RETRIES = 4


class CodedBlock(NamedTuple):
    parts: dict[str, bytes]
    model: Model
    subject: Subject
    error: Error


class Pass(NamedTuple):
    """The chunks that hold the picture, and what is reported about them."""

    chunks: Chunks
    error: Error
    model: Model
    """Of the first block."""
    subject: Subject
    """Of the last."""

    @property
    def payload(self) -> bytes | Span:
        return self.chunks[ARRAY]


@dataclass
class PictureEncoder:
    """Also serves as the `SteppedEncoder` of a picture of several blocks."""

    picture: Picture
    settings: Settings
    other_chunks: Chunks
    new_spool: Callable[[], IO[bytes]]
    workers: Workers
    measures: bool
    """Whether the error is wanted for a report."""
    useful_steps: Mapping[tuple[int, int], float | None] = field(default_factory=dict)

    finest_step, coarsest_step = 0.25, 32.0 * NOMINAL_SPAN
    effort_gains = EffortGains(log_bytes=-0.07, decibels=0.7)

    def __post_init__(self) -> None:
        self.layout = layout = self.picture.layout
        self.plan = Plan.for_prediction(layout) if self.settings.is_exact else Plan(layout)
        self.block_count = self.plan.blocks_before(self.plan.slab_count)
        self.samples = math.prod(layout.shape)

    @cached_property
    def ranges(self) -> Ranges:
        return Ranges.of(self.picture)

    def run(self, progress: Progress) -> Pass:
        settings = self.settings
        size = settings.file_bytes(self.layout.pixels)
        aim = Aim(int(settings.effort or DEFAULT_EFFORT), options=settings.paper)
        if size is not None:
            spent = overhead(header_for(self.layout), self.other_chunks, size)
            aim = aim._replace(budget=Budget(size, spent))
        elif settings.psnr is not None:
            aim = aim._replace(psnr=float(settings.psnr), peak=1)  # errors are counted in peaks
        if self.block_count > 1 and (aim.budget or aim.psnr is not None):
            return meet(aim, self, progress)
        return self._pass(aim, progress)

    def encode(self, step: float, effort: int, progress: Progress = no_progress) -> Pass:
        return self._pass(Aim(effort, step), progress)

    def psnr(self, coded: Pass, peak: float) -> float:
        return coded.error.psnr

    def forecast(self) -> Forecast:
        from ..models.cascade.search.encoder import Encoder

        middle = self.plan.slab_count // 2
        piece = next(pieces_of(self.picture, self.plan, range(middle, middle + 1)))
        draft = self._lossy_draft(piece)
        own = Encoder(draft.subject.pixels, draft.subject.visible, self.workers).forecast()
        level_size = draft.level_size / self.ranges.whole.peak
        return _Extrapolated(own, self._step_factor(piece, draft), self.block_count, level_size)

    def _pass(self, aim: Aim, progress: Progress) -> Pass:
        spool = None if self.layout.is_plain else self.new_spool()
        if spool:
            spool.write(build_description(self.plan))
        error, model = Error(), None
        for index, piece in enumerate(pieces_of(self.picture, self.plan)):
            part = part_of(progress, index / self.block_count, (index + 1) / self.block_count)
            coded = self._code_block(piece, aim, part)
            error, model = error.plus(coded.error), model or coded.model
            if spool:
                spool.write(build_block(coded.parts))
        chunks: Chunks = {ARRAY: Span.of(spool)} if spool else coded.parts
        return Pass(chunks, error, model or coded.model, coded.subject)

    def _code_block(self, piece: Piece, aim: Aim, progress: Progress) -> CodedBlock:
        settings, parts = self.settings, {}
        if piece.alpha is not None:
            alpha = Subject(np.ascontiguousarray(piece.alpha))
            parts[ALPHA] = EXACT.encode(alpha, Aim(), self.workers).payload
        if not (settings.is_lossless or settings.paper):  # those keep grey grey by themselves
            samples = distinct_channels(piece.samples, None if settings.is_exact else piece.visible)
            if samples.shape != piece.samples.shape:
                piece, parts[GREY] = piece._replace(samples=samples), b""
        code = self._code_exactly if settings.is_exact else self._code_lossily
        coded = code(piece, parts, aim, progress)
        # The smaller goes first, so that a cut-off file most likely holds a picture.
        return coded._replace(
            parts=dict(sorted(coded.parts.items(), key=lambda part: len(part[1])))
        )

    def _code_exactly(
        self, piece: Piece, parts: dict[str, bytes], aim: Aim, progress: Progress
    ) -> CodedBlock:
        samples, layout = np.ascontiguousarray(piece.samples), self.layout
        bound = float(self.settings.max_error or 0) / layout.unit
        if layout.is_plain:
            drafts, aim = (
                iter([Draft(Subject(samples))]),
                aim._replace(max_error=int(min(bound, 65535))),
            )
        else:
            drafts = exact_drafts(
                samples, len(piece.block.planes), layout.nodata, bound, aim.effort
            )
        trials = (
            (
                draft,
                draft.parts(aim.effort, self.workers),
                EXACT.encode(draft.subject, aim, self.workers, progress),
            )
            for draft in drafts
        )
        draft, own, coded = min(
            trials, key=lambda trial: sum(map(len, trial[1].values())) + len(trial[2].payload)
        )
        whole = piece._replace(alpha=None)  # the exact modes keep what is hidden too
        return self._finished(whole, draft, parts | own, coded, self.measures and bound > 0)

    def _code_lossily(
        self, piece: Piece, parts: dict[str, bytes], aim: Aim, progress: Progress
    ) -> CodedBlock:
        draft, settings = self._lossy_draft(piece), self.settings
        parts = parts | draft.parts(aim.effort, self.workers)
        wanted, aim = aim.psnr, self._aim_at(piece, draft, parts, aim)
        code = settings.model.encode if settings.model else code_by_best_model
        measures = self.measures or settings.psnr is not None
        for _ in range(PSNR_RETRIES):
            coded = code(draft.subject, aim, self.workers, progress)
            block = self._finished(piece, draft, parts, coded, measures)
            # Rounding to levels, and back to the type, adds to the model's own error.
            if wanted is None or aim.psnr is None or (short := wanted - block.error.psnr) <= 1e-9:
                return block
            aim = aim._replace(psnr=aim.psnr + 2 * short)
        raise TargetError(
            f"cannot meet a PSNR of {wanted:g} dB: the highest found is "
            f"{math.floor(10 * block.error.psnr) / 10} dB (or use --max-error)"
        )

    def _lossy_draft(self, piece: Piece) -> Draft:
        line = line_for(self.ranges.bands[piece.band(self.layout)])
        return lossy_draft(piece.samples, piece.visible, self.layout.nodata, line)

    def _aim_at(self, piece: Piece, draft: Draft, parts: dict[str, bytes], aim: Aim) -> Aim:
        """The whole picture's aim as that of one block, in its levels."""
        settings, pixels = self.settings, draft.subject.pixels
        for_the_eye = pixels.shape[2] == 3 and self.layout.dtype == np.uint8
        for_the_eye &= settings.psnr is None and not settings.denoises
        aim = aim._replace(
            peak=self.ranges.whole.peak / draft.level_size,
            tune=settings.tune or ("visual" if for_the_eye else "psnr"),
            linear_light=settings.psnr is None and is_linear_light(self.picture.metadata),
        )
        if aim.budget:
            return aim._replace(budget=self._beside(parts, aim.budget.file_bytes))
        if aim.psnr is not None or settings.paper:
            return aim
        useful_step = self.useful_steps.get(piece.place)
        if aim.step is None and settings.quality is None and useful_step:
            return aim._replace(step=useful_step / draft.level_size)
        quality = DEFAULT_QUALITY if settings.quality is None else float(settings.quality)
        step = aim.step or step_for_quality(quality, NOMINAL_SPAN)
        return aim._replace(step=step * self._step_factor(piece, draft))

    def _step_factor(self, piece: Piece, draft: Draft) -> float:
        return self.ranges.bands[piece.band(self.layout)].span / draft.level_size / NOMINAL_SPAN

    def _beside(self, parts: dict[str, bytes], size: int) -> Budget:
        """The budget of the only block's model."""
        header = header_for(self.layout)
        if self.layout.is_plain:
            return Budget(size, overhead(header, {**self.other_chunks, **parts}, size))
        around = len(build_description(self.plan) + build_block(parts | {"next": b""}))
        lengths = 2 * max(len(NUMBER.build(size)) - 1, 1)
        return Budget(size, overhead(header, self.other_chunks, size) + around + lengths)

    def _finished(
        self, piece: Piece, draft: Draft, parts: dict[str, bytes], coded: Coded, measures: bool
    ) -> CodedBlock:
        error = Error()
        if measures:
            result = restored(coded.decoded, draft.meaning, draft.exceptions, self.layout)
            uncounted = piece.uncounted(self.layout.nodata)
            counted = None if uncounted is None else ~uncounted
            error = error_of(piece.samples, result, self.ranges.whole.peak, counted)
            if GREY in parts:
                error = Error(3 * error.squares, 3 * error.samples)
        parts = parts | {coded.chunk: coded.payload}
        return CodedBlock(parts, BY_CHUNK[coded.chunk], draft.subject, error)


class _Extrapolated(NamedTuple):
    """One block's forecast as that of all."""

    own: Forecast
    step_factor: float
    blocks: int
    level_size: float

    def payload_bytes(self, steps: Floats) -> Floats:
        return self.blocks * (self.own.payload_bytes(steps * self.step_factor) + 40)

    def mean_squared_error(self, steps: Floats) -> Floats:
        return self.own.mean_squared_error(steps * self.step_factor) * self.level_size**2

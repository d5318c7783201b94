"""Codes one block of a picture as the options ask."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..blocks.cutting import Piece, Ranges
from ..blocks.decoder import restored
from ..blocks.draft import Draft
from ..blocks.exact_drafts import exact_drafts
from ..blocks.lossy_drafts import line_for, lossy_draft
from ..blocks.plan import Plan
from ..blocks.records import ALPHA, GREY, build_block, build_description, header_for
from ..container.file import Chunks, overhead
from ..container.layout import NUMBER
from ..errors import TargetError
from ..images.light import is_linear_light
from ..images.losses import lose
from ..images.picture import Picture
from ..images.scaling import stored_bound
from ..machine.progress import Progress
from ..machine.workers import Workers
from ..models.interface import Aim, Budget, Coded, Model, Subject
from ..models.quality import step_for_quality
from ..models.table import BY_CHUNK, EXACT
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


@dataclass
class BlockEncoder:
    picture: Picture
    settings: Settings
    other_chunks: Chunks
    workers: Workers
    measures: bool
    """Whether the error is wanted for a report."""
    useful_steps: Mapping[tuple[int, int], float | None]
    """After denoising; see `Scene.steps`."""

    def __post_init__(self) -> None:
        self.layout = layout = self.picture.layout
        self.plan = Plan.for_prediction(layout) if self.settings.is_exact else Plan(layout)

    @cached_property
    def ranges(self) -> Ranges:
        return Ranges.of(self.picture)

    def code(self, piece: Piece, aim: Aim, progress: Progress) -> CodedBlock:
        settings, parts = self.settings, {}
        if piece.alpha is not None:
            alpha = Subject(np.ascontiguousarray(piece.alpha))
            parts[ALPHA] = EXACT.encode(alpha, Aim(options=EXACT.chunks[0]), self.workers).payload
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
        samples, bound = np.ascontiguousarray(piece.samples), self._bound
        drafts: Iterable[Draft] = [Draft(Subject(samples))]
        if self.layout.is_plain:  # the model keeps the bound itself, which suits photographs better
            aim = aim._replace(max_error=int(min(bound, 65535)))
        else:
            planes = len(piece.block.planes)
            drafts = exact_drafts(samples, planes, self.layout, bound, aim.effort)

        def attempt(draft: Draft) -> tuple[int, Draft, dict[str, bytes], Coded]:
            own = draft.parts(aim.effort, self.workers)
            coded = EXACT.encode(draft.subject, aim, self.workers, progress)
            return sum(map(len, own.values())) + len(coded.payload), draft, own, coded

        _, draft, own, coded = min(map(attempt, drafts), key=itemgetter(0))
        whole = piece._replace(alpha=None)  # the exact modes keep what is hidden too
        return self._finished(whole, draft, parts | own, coded, self.measures and bound > 0)

    @cached_property
    def _bound(self) -> float:
        return stored_bound(self.picture, float(self.settings.max_error or 0))

    def _code_lossily(
        self, piece: Piece, parts: dict[str, bytes], aim: Aim, progress: Progress
    ) -> CodedBlock:
        draft, settings = self.lossy_draft(piece), self.settings
        if (
            piece.alpha is not None
            and not piece.alpha.any()
            and np.ptp(piece.samples, (0, 1)).any()
        ):
            lose("all of the picture is transparent; only --lossless keeps the colour beneath")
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

    def lossy_draft(self, piece: Piece) -> Draft:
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
        return aim._replace(step=step * self.step_factor(piece, draft))

    def step_factor(self, piece: Piece, draft: Draft) -> float:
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

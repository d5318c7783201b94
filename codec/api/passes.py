"""Codes all blocks of a picture: once, or several times over to meet a size or a PSNR."""

import math
from collections.abc import Callable
from typing import IO, NamedTuple

from ..blocks.cutting import pieces_of
from ..blocks.records import ARRAY, build_block, build_description, header_for
from ..container.file import Chunks, overhead
from ..container.span import Span
from ..machine.memory import drop_garbage
from ..machine.progress import Progress, no_progress, part_of
from ..models.interface import DEFAULT_EFFORT, Aim, Budget, Model, Subject
from ..models.targets import CASCADE_GAINS, Floats, Forecast, meet
from ..samples.fidelity import Error
from .block_encoder import NOMINAL_SPAN, BlockEncoder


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


class PictureEncoder:
    """Also serves as the `SteppedEncoder` of a picture of several blocks."""

    finest_step, coarsest_step = 0.25, 32.0 * NOMINAL_SPAN
    effort_gains = CASCADE_GAINS

    def __init__(self, blocks: BlockEncoder, new_spool: Callable[[], IO[bytes]]) -> None:
        self.blocks, self.new_spool = blocks, new_spool
        self.picture, self.layout, self.plan = blocks.picture, blocks.layout, blocks.plan
        self.block_count = self.plan.blocks_before(self.plan.slab_count)
        self.samples = math.prod(self.layout.shape)

    def run(self, progress: Progress) -> Pass:
        settings = self.blocks.settings
        size = settings.file_bytes(self.layout.pixels)
        aim = Aim(int(settings.effort or DEFAULT_EFFORT), options=settings.paper)
        if size is not None:
            spent = overhead(header_for(self.layout), self.blocks.other_chunks, size)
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
        draft = self.blocks.lossy_draft(piece)
        own = Encoder(draft.subject.pixels, draft.subject.visible, self.blocks.workers).forecast()
        level_size = draft.level_size / self.blocks.ranges.whole.peak
        return _Extrapolated(
            own, self.blocks.step_factor(piece, draft), self.block_count, level_size
        )

    def _pass(self, aim: Aim, progress: Progress) -> Pass:
        spool = None if self.layout.is_plain else self.new_spool()
        if spool:
            spool.write(build_description(self.plan))
        error, model = Error(), None
        for index, piece in enumerate(pieces_of(self.picture, self.plan)):
            part = part_of(progress, index / self.block_count, (index + 1) / self.block_count)
            coded = self.blocks.code(piece, aim, part)
            error, model = error.plus(coded.error), model or coded.model
            if spool:
                spool.write(build_block(coded.parts))
            if index:
                drop_garbage()
        chunks: Chunks = {ARRAY: Span.of(spool)} if spool else coded.parts
        return Pass(chunks, error, model or coded.model, coded.subject)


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

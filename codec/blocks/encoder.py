"""Codes a picture block by block."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import IO, ClassVar, NamedTuple

import numpy as np

from ..container.file import Chunks
from ..container.span import Span
from ..images.picture import Picture
from ..machine.memory import drop_garbage
from ..machine.progress import Progress, Shares
from ..machine.workers import Workers
from ..models import choice
from ..models.interface import Coded, Job, Raster
from ..samples.fidelity import Error, error_of
from ..samples.geometry import Visible, distinct_channels
from .cutting import Block, blocks_of
from .partition import Partition
from .quantised import Quantised
from .ranges import Ranges
from .records import ALPHA, ARRAY, GREY, build_block, build_description


class Encoded(NamedTuple):
    """A block's parts, or the chunks of all blocks."""

    chunks: Chunks
    error: Error
    model_chunk: str
    """Of the first block."""
    levels: Raster
    """Of the last."""

    @property
    def payload(self) -> bytes | Span:
        return self.chunks[ARRAY]


@dataclass
class BlockEncoder(ABC):
    picture: Picture
    job: Job
    other_chunks: Chunks
    workers: Workers
    new_spool: Callable[[], IO[bytes]]
    """Gives an empty file, for what grows with a stack."""
    measures: bool
    """Whether the error is wanted."""

    codes_side_by_side: ClassVar = False
    """Several blocks at once. A search takes too much memory for that."""

    @property
    @abstractmethod
    def partition(self) -> Partition: ...

    @abstractmethod
    def code_block(self, block: Block, job: Job, progress: Progress) -> Encoded: ...

    @cached_property
    def ranges(self) -> Ranges:
        return Ranges.of(self.picture)

    @property
    def is_plain(self) -> bool:
        """Whether the only block's parts are the file's chunks."""
        return self.picture.layout.is_plain

    def run(self, progress: Progress) -> Encoded:
        return self.code_blocks(self.job, progress)

    def code_blocks(self, job: Job, progress: Progress) -> Encoded:
        partition, count = self.partition, self.partition.block_count
        blocks = blocks_of(self.picture, partition)
        if self.is_plain:
            return self.code_block(next(blocks), job, progress)
        spool, error, model_chunk = self.new_spool(), Error(), ""
        spool.write(build_description(partition))
        if self.measures:
            _ = self.ranges  # now, since only this thread may read the picture
        shares = Shares(progress, count)

        def code(numbered: tuple[int, Block]) -> Encoded:
            index, block = numbered

            def tell(fraction: float) -> None:
                self.workers.checkpoint()
                shares.tell(index, fraction)

            encoded = self.code_block(block, job, tell)
            shares.tell(index, 1)
            return encoded

        at_once = partition.blocks_at_once if self.codes_side_by_side else 1
        with closing(self.workers.in_order(code, enumerate(blocks), at_once)) as results:
            for last in results:
                error, model_chunk = error.plus(last.error), model_chunk or last.model_chunk
                spool.write(build_block(last.chunks))
                if count > 1 and not self.codes_side_by_side:
                    drop_garbage()
        return Encoded({ARRAY: Span.of(spool)}, error, model_chunk, last.levels)

    def alpha_part(self, block: Block) -> dict[str, bytes]:
        if block.alpha is None:
            return {}
        return {ALPHA: choice.encode_alpha(Raster(np.ascontiguousarray(block.alpha)), self.workers)}

    def finished(
        self, block: Block, quantised: Quantised, parts: dict[str, bytes], coded: Coded
    ) -> Encoded:
        error, layout = Error(), self.picture.layout
        if self.measures:
            result = quantised.restored(coded.decoded, layout.format)
            uncounted = block.uncounted(layout)
            counted = None if uncounted is None else ~uncounted
            error = error_of(block.samples, result, self.ranges.whole.peak, counted)
            if GREY in parts:
                error = Error(3 * error.squares, 3 * error.samples)
        parts = parts | {coded.chunk: coded.payload}
        # The smaller goes first, so that a cut-off file most likely holds a picture.
        ordered = dict(sorted(parts.items(), key=lambda part: len(part[1])))
        return Encoded(ordered, error, coded.chunk, quantised.levels)


def as_grey(block: Block, visible: Visible) -> tuple[Block, dict[str, bytes]]:
    """Grey that is stored as RGB is coded once, or it would gain a tint."""
    samples = distinct_channels(block.samples, visible)
    if samples.shape == block.samples.shape:
        return block, {}
    return block._replace(samples=samples), {GREY: b""}

"""Codes a picture within an error bound, or without loss."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..machine.progress import Progress
from ..models import choice
from ..models.interface import Coded, Job
from .bounds import Bound, Lossless
from .cutting import Block
from .encoder import BlockEncoder, Encoded, as_grey
from .partition import Partition
from .quantised import Quantised


class _Outcome(NamedTuple):
    quantised: Quantised
    parts: dict[str, bytes]
    coded: Coded

    @property
    def size(self) -> int:
        return sum(map(len, self.parts.values())) + len(self.coded.payload)


class BoundEncoder(BlockEncoder):
    codes_side_by_side = True

    @cached_property
    def partition(self) -> Partition:
        return Partition.for_prediction(self.picture.layout)

    @cached_property
    def bound(self) -> Bound:
        assert isinstance(self.job.target, Bound)
        return self.job.target.for_picture(self.picture)

    @property
    def is_plain(self) -> bool:
        return super().is_plain and self.bound.keeps_pictures_plain

    def code_block(self, block: Block, job: Job, progress: Progress) -> Encoded:
        parts = self.alpha_part(block)
        block = block._replace(alpha=None)  # the bound holds for what is hidden too
        if not isinstance(self.bound, Lossless):
            block, grey = as_grey(block, None)
            parts |= grey

        samples, planes = np.ascontiguousarray(block.samples), len(block.extent.planes)
        bound = self.bound.for_planes(block.extent.planes)
        best: _Outcome | None = None
        for way in bound.ways(samples, planes, self.picture.layout, job.effort):
            own_parts = way.quantised.parts(job.effort, self.workers)
            if best and best.size < sum(map(len, own_parts.values())) + way.least_bytes:
                continue
            own_job = job._replace(target=way.target)
            coded = choice.encode(way.quantised.levels, own_job, self.workers, progress)
            outcome = _Outcome(way.quantised, own_parts, coded)
            if not best or outcome.size < best.size:
                best = outcome
        assert best
        return self.finished(block, best.quantised, parts | best.parts, best.coded)

"""Codes a picture within an error bound, or without loss."""

from functools import cached_property
from operator import itemgetter

import numpy as np

from ..machine.progress import Progress
from ..models import choice
from ..models.interface import Coded, Job
from .bounds import Bound, Lossless, Way
from .cutting import Block
from .encoder import BlockEncoder, Encoded, as_grey
from .partition import Partition
from .quantised import Quantised


class BoundEncoder(BlockEncoder):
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

        def attempt(way: Way) -> tuple[int, Quantised, dict[str, bytes], Coded]:
            quantised, target = way
            own = quantised.parts(job.effort, self.workers)
            own_job = job._replace(target=target)
            coded = choice.encode(quantised.levels, own_job, self.workers, progress)
            return sum(map(len, own.values())) + len(coded.payload), quantised, own, coded

        samples, planes = np.ascontiguousarray(block.samples), len(block.extent.planes)
        bound = self.bound.for_planes(block.extent.planes)
        ways = bound.ways(samples, planes, self.picture.layout, job.effort)
        _, quantised, own, coded = min(map(attempt, ways), key=itemgetter(0))
        return self.finished(block, quantised, parts | own, coded)

"""Codes a stack pass by pass: predicts its planes, runs the cascade on the rest, and corrects."""

import numpy as np

from ...machine.progress import Progress, part_of
from ...machine.workers import Workers
from ...samples.geometry import Pixels, Visible
from ...samples.hidden import fill_hidden
from ..interface import Coded, Job, Raster
from ..targets import Tolerance
from .header import CHUNK, PAYLOAD, Header, planes_of_pass
from .prediction import PlanePredictor, depth_for
from .search import Care, code_residual
from .writer_kernel import StackWriter

TOP = 65535
PASS_FINENESS, FINER_PASSES = 1.22, 4
"""The step shrinks by so much for each later pass that builds on a plane."""
FIRST_PATIENCE, LATER_PATIENCE = 1.6, 0.6
"""All planes build on the first pass, whereas the later ones have most of the samples."""


def encode(raster: Raster, job: Job, workers: Workers, progress: Progress) -> Coded:
    assert isinstance(job.target, Tolerance)
    pixels, planes = raster.pixels, raster.planes
    source = pixels.reshape(planes, -1, *pixels.shape[1:])
    visible = None if raster.holes is None else ~raster.holes.reshape(source.shape[:3])
    header = Header(min(job.target.levels, TOP), *_extremes(source, visible), depth_for(source))
    writer = StackWriter(raster, header, workers)
    decoded = writer.levels.reshape(source.shape)
    predictor = PlanePredictor(source, decoded, visible, header, {})
    cascades, done = [], 0
    for number in range(header.depth + 1):
        chosen = list(planes_of_pass(number, header.depth, planes))
        writer.predict(number, predictor.changes(number))
        seen = None if visible is None else np.concatenate(visible[chosen])
        residual, zero = _residual(source[chosen], decoded[chosen], seen)
        limits = 0, TOP
        if number == 0 and len(chosen) == 1:  # the prediction is even, and so are the limits
            shift = zero - predictor.means[0]
            limits = max(header.least + shift, 0), min(header.greatest + shift, TOP)
        fineness = PASS_FINENESS ** min(header.depth - number, FINER_PASSES)
        care = Care(job.effort, fineness, LATER_PATIENCE if number else FIRST_PATIENCE)
        part = part_of(progress, done / planes, (done := done + len(chosen)) / planes)
        cascades.append(
            code_residual(residual, seen, zero, limits, header.bound, care, workers, part)
        )
        writer.finish(number, cascades[-1])
    payload = PAYLOAD.build({**header._asdict(), "cascades": cascades, "stream": writer.stream()})
    return Coded(CHUNK, payload, writer.levels.astype(pixels.dtype, copy=False))


def _extremes(samples: Pixels, visible: Visible) -> tuple[int, int]:
    counted = samples if visible is None else samples[visible]
    return (int(counted.min()), int(counted.max())) if counted.size else (0, 0)


def _residual(source: Pixels, predicted: Pixels, visible: Visible) -> tuple[Pixels, int]:
    """Of some planes, one below the other, as levels; and the level that stands for none."""
    residual = np.concatenate(source.astype(np.int32) - predicted)
    zero = max(-_extremes(residual, visible)[0], 0)
    levels = (residual + zero).clip(0, TOP).astype(np.uint16)
    return levels if visible is None else fill_hidden(levels, visible), zero

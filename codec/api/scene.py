"""Estimates the scene behind a picture of any layout, with one model of each band's noise."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import IO, NamedTuple

import numpy as np

from ..blocks.cutting import Block, blocks_of
from ..blocks.line_levels import line_for, quantise_on_line
from ..blocks.partition import Partition
from ..blocks.quantised import Quantised
from ..blocks.ranges import Band, Ranges, band_of, frames_of
from ..container.span import Span
from ..images.picture import Picture
from ..machine.progress import Progress, part_of
from ..machine.workers import Workers
from ..noise.estimate import Diagnosis, diagnose, estimate_noise
from ..noise.impulses import PATCH
from ..noise.record import Noise
from ..noise.scene import estimate_scene
from ..samples.geometry import Pixels, Visible
from ..samples.layout import Layout

SURVEYED_FRAMES, SURVEYED_PIXELS = 8, 1 << 20


class Denoised(NamedTuple):
    picture: Picture
    noise: Noise
    """Of the middle frame's first band."""
    steps: dict[tuple[int, int], float | None]
    """For each block's start, the step past which more bits bring it no closer to the scene."""


class Surveyor:
    """Turns a picture's planes into levels, and finds the noise of each band once."""

    def __init__(self, picture: Picture, ranges: Ranges) -> None:
        self.picture, self.layout, self.ranges = picture, picture.layout, ranges
        self.partition = Partition(picture.layout)
        self.diagnoses: dict[Band, Diagnosis] = {}

    def quantised(self, block: Block) -> Quantised:
        line = line_for(self.ranges.bands[band_of(block.extent, self.layout)])
        return quantise_on_line(block.samples, block.visible, self.layout, line)

    def block(self, frame: int, sample: int) -> Block:
        blocks = blocks_of(self.picture, self.partition, range(frame, frame + 1))
        return next(block for block in blocks if block.extent.start[1] == sample)

    def diagnosis(self, block: Block) -> Diagnosis | None:
        """None for the only plane of its band."""
        band = band_of(block.extent, self.layout)
        if band not in self.diagnoses:
            frames = frames_of(band, self.layout)
            if len(frames) == 1:
                return None
            self.diagnoses[band] = diagnose(*self._mosaic(frames, block.extent.start[1]))
        return self.diagnoses[band]

    def _mosaic(self, frames: list[int], sample: int) -> tuple[Pixels, Visible]:
        """Frames from all over the stack, one below the other. Large ones give a strip each."""
        height, width, _ = self.layout.frame_shape
        count = min(len(frames), max(SURVEYED_FRAMES, SURVEYED_PIXELS // (4 * height * width)))
        rows = min(max(SURVEYED_PIXELS // (count * width), height // count, PATCH), height)
        rows = rows // PATCH * PATCH or rows
        strips, seen = [], []
        for turn in range(count):
            frame = frames[(2 * turn + 1) * len(frames) // (2 * count)]
            levels = self.quantised(self.block(frame, sample)).levels
            top = (height - rows) * turn // (count - 1) // PATCH * PATCH
            visible = np.ones((height, width), bool) if levels.visible is None else levels.visible
            strips.append(levels.pixels[top : top + rows].copy())
            seen.append(visible[top : top + rows].copy())
        # Blank frames say nothing of the noise in the others.
        kept = [turn for turn, strip in enumerate(strips) if strip.min() < strip.max()] or [0]
        pixels, visible = (np.concatenate([each[turn] for turn in kept]) for each in (strips, seen))
        return pixels, None if visible.all() else visible


def noise_of(picture: Picture, ranges: Ranges) -> Noise:
    surveyor = Surveyor(picture, ranges)
    block = surveyor.block(picture.layout.frames // 2, 0)
    quantised = surveyor.quantised(block)
    noise = estimate_noise(
        quantised.levels.pixels, quantised.levels.visible, surveyor.diagnosis(block)
    )
    return _scaled(noise, quantised.level_size * picture.layout.unit)


def scene_of(
    picture: Picture,
    ranges: Ranges,
    sigma: float | None,
    new_spool: Callable[[], IO[bytes]],
    workers: Workers,
    progress: Progress,
) -> Denoised:
    layout, partition = picture.layout, Partition(picture.layout)
    surveyor, count = Surveyor(picture, ranges), partition.block_count
    noises: dict[tuple[int, int], Noise] = {}
    steps: dict[tuple[int, int], float | None] = {}

    def clean(block: Block) -> list[Pixels]:
        quantised = surveyor.quantised(block)
        size = quantised.level_size
        levels, noise, step = estimate_scene(
            quantised.levels.pixels,
            None if sigma is None else min(sigma / layout.unit / size, 65535),
            visible=quantised.levels.visible,
            diagnosis=surveyor.diagnosis(block),
            workers=workers,
            progress=part_of(progress, len(steps) / count, (len(steps) + 1) / count),
        )
        noises[block.extent.start] = _scaled(noise, size * layout.unit)
        steps[block.extent.start] = step and step * size
        samples = block.samples
        if levels is not quantised.levels.pixels:
            samples = quantised.restored(levels, layout.format)
        return [samples] if block.alpha is None else [samples, block.alpha]

    frames = (
        np.concatenate([samples for block in blocks for samples in clean(block)], axis=2)
        for _, blocks in groupby(blocks_of(picture, partition), lambda block: block.extent.start[0])
    )
    if layout.frames == 1:
        scene = replace(picture, read_frame=list(frames).__getitem__)
    else:
        spool = new_spool()
        for frame in frames:
            spool.write(frame.tobytes())
        scene = replace(picture, read_frame=partial(_spooled_frame, Span.of(spool), layout))
    return Denoised(scene, noises[layout.frames // 2, 0], steps)


def _spooled_frame(spool: Span, layout: Layout, index: int) -> Pixels:
    size = len(spool) // layout.frames
    data = spool.part(index * size, size).read()
    return np.frombuffer(data, layout.dtype).reshape(layout.frame_shape)


def _scaled(noise: Noise, factor: float) -> Noise:
    sigma, gain, stripes = (factor * each for each in (noise.sigma, noise.gain, noise.stripes))
    return replace(noise, sigma=sigma, gain=gain, stripes=stripes)

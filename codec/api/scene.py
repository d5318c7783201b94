"""Estimates the scene behind a picture of any layout, with one model of each band's noise."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..blocks.cutting import BAND_AXES, Band, Piece, Ranges, pieces_of
from ..blocks.decoder import restored
from ..blocks.draft import Draft
from ..blocks.lossy_drafts import line_for, lossy_draft
from ..blocks.plan import Plan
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
from ..samples.types import PLAIN_TYPES

SURVEYED_FRAMES, SURVEYED_PIXELS = 8, 1 << 20


class Scene(NamedTuple):
    picture: Picture
    noise: Noise
    """Of the middle frame's first band."""
    steps: dict[tuple[int, int], float | None]
    """For each piece's place, the step past which more bits bring it no closer to the scene."""


class Surveyor:
    """Turns a picture's planes into levels, and finds the noise of each band once."""

    def __init__(self, picture: Picture) -> None:
        self.picture, self.layout, self.plan = picture, picture.layout, Plan(picture.layout)
        self.ranges = None if self.layout.dtype in PLAIN_TYPES else Ranges.of(picture)
        self.diagnoses: dict[Band, Diagnosis] = {}

    def draft(self, piece: Piece) -> Draft:
        line = line_for(self.ranges.bands[piece.band(self.layout)]) if self.ranges else None
        return lossy_draft(piece.samples, piece.visible, self.layout.nodata, line)

    def piece(self, frame: int, sample: int) -> Piece:
        pieces = pieces_of(self.picture, self.plan, range(frame, frame + 1))
        return next(piece for piece in pieces if piece.place[1] == sample)

    def diagnosis(self, piece: Piece) -> Diagnosis | None:
        """None for the only plane of its band."""
        band = piece.band(self.layout)
        if band not in self.diagnoses:
            frames = _frames_of(band, self.layout)
            if len(frames) == 1:
                return None
            self.diagnoses[band] = diagnose(*self._mosaic(frames, piece.place[1]))
        return self.diagnoses[band]

    def _mosaic(self, frames: NDArray[np.intp], sample: int) -> tuple[Pixels, Visible]:
        """Frames from all over the stack, one below the other. Large ones give a strip each."""
        height, width, _ = self.layout.frame_shape
        count = min(len(frames), max(SURVEYED_FRAMES, SURVEYED_PIXELS // (4 * height * width)))
        rows = min(max(SURVEYED_PIXELS // (count * width), height // count, PATCH), height)
        rows = rows // PATCH * PATCH or rows
        strips, seen = [], []
        for turn in range(count):
            frame = int(frames[(2 * turn + 1) * len(frames) // (2 * count)])
            subject = self.draft(self.piece(frame, sample)).subject
            top = (height - rows) * turn // (count - 1) // PATCH * PATCH
            visible = np.ones((height, width), bool) if subject.visible is None else subject.visible
            strips.append(subject.pixels[top : top + rows].copy())
            seen.append(visible[top : top + rows].copy())
        # Blank frames say nothing of the noise in the others.
        kept = [turn for turn, strip in enumerate(strips) if strip.min() < strip.max()] or [0]
        pixels, visible = (np.concatenate([each[turn] for turn in kept]) for each in (strips, seen))
        return pixels, None if visible.all() else visible


def _frames_of(band: Band, layout: Layout) -> NDArray[np.intp]:
    indices = iter(band[1:])
    names = (layout.axes[axis] for axis in layout.stack_axes)
    where = tuple(next(indices) if name in BAND_AXES else slice(None) for name in names)
    return np.ravel(np.arange(layout.frames).reshape(layout.stack_shape)[where])


def noise_of(picture: Picture) -> Noise:
    surveyor = Surveyor(picture)
    piece = surveyor.piece(picture.layout.frames // 2, 0)
    draft = surveyor.draft(piece)
    noise = estimate_noise(draft.subject.pixels, draft.subject.visible, surveyor.diagnosis(piece))
    return _scaled(noise, draft.level_size * picture.layout.unit)


def scene_of(
    picture: Picture,
    sigma: float | None,
    new_spool: Callable[[], IO[bytes]],
    workers: Workers,
    progress: Progress,
) -> Scene:
    layout, plan = picture.layout, Plan(picture.layout)
    surveyor, count = Surveyor(picture), plan.blocks_before(plan.slab_count)
    noises: dict[tuple[int, int], Noise] = {}
    steps: dict[tuple[int, int], float | None] = {}

    def clean(piece: Piece) -> list[Pixels]:
        draft = surveyor.draft(piece)
        size = draft.level_size
        levels, noise, step = estimate_scene(
            draft.subject.pixels,
            None if sigma is None else min(sigma / layout.unit / size, 65535),
            visible=draft.subject.visible,
            diagnosis=surveyor.diagnosis(piece),
            workers=workers,
            progress=part_of(progress, len(steps) / count, (len(steps) + 1) / count),
        )
        noises[piece.place], steps[piece.place] = (
            _scaled(noise, size * layout.unit),
            step and step * size,
        )
        samples = piece.samples
        if levels is not draft.subject.pixels:
            samples = restored(levels, draft.meaning, draft.exceptions, layout)
        return [samples] if piece.alpha is None else [samples, piece.alpha]

    frames = (
        np.concatenate([samples for piece in pieces for samples in clean(piece)], axis=2)
        for _, pieces in groupby(pieces_of(picture, plan), lambda piece: piece.frame)
    )
    if layout.frames == 1:
        scene = replace(picture, read_frame=list(frames).__getitem__)
    else:
        spool = new_spool()
        for frame in frames:
            spool.write(frame.tobytes())
        scene = replace(picture, read_frame=partial(_spooled_frame, Span.of(spool), layout))
    return Scene(scene, noises[layout.frames // 2, 0], steps)


def _spooled_frame(spool: Span, layout: Layout, index: int) -> Pixels:
    size = len(spool) // layout.frames
    return np.frombuffer(spool.part(index * size, size).read(), layout.dtype).reshape(
        layout.frame_shape
    )


def _scaled(noise: Noise, factor: float) -> Noise:
    sigma, gain, stripes = (factor * each for each in (noise.sigma, noise.gain, noise.stripes))
    return replace(noise, sigma=sigma, gain=gain, stripes=stripes)

"""Estimates the scene behind a picture of any layout, plane by plane."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import IO, NamedTuple

import numpy as np

from ..blocks.cutting import Piece, Ranges, pieces_of
from ..blocks.decoder import restored
from ..blocks.draft import Draft
from ..blocks.lossy_drafts import line_for, lossy_draft
from ..blocks.plan import Plan
from ..container.span import Span
from ..images.picture import Picture
from ..machine.progress import Progress, part_of
from ..machine.workers import Workers
from ..noise.estimate import estimate_noise
from ..noise.record import Noise
from ..noise.scene import estimate_scene
from ..samples.geometry import Pixels
from ..samples.layout import PLAIN_TYPES, Layout


class Scene(NamedTuple):
    picture: Picture
    noise: Noise
    """Of the middle frame's first plane."""
    steps: dict[tuple[int, int], float | None]
    """For each piece's place, the step past which more bits bring it no closer to the scene."""


def noise_of(picture: Picture) -> Noise:
    middle = picture.layout.frames // 2
    piece = next(pieces_of(picture, Plan(picture.layout), range(middle, middle + 1)))
    draft = _drafter(picture)(piece)
    noise = estimate_noise(draft.subject.pixels, draft.subject.visible)
    return _scaled(noise, draft.level_size * picture.layout.unit)


def scene_of(
    picture: Picture,
    sigma: float | None,
    new_spool: Callable[[], IO[bytes]],
    workers: Workers,
    progress: Progress,
) -> Scene:
    layout, plan = picture.layout, Plan(picture.layout)
    draft_of, count = _drafter(picture), plan.blocks_before(plan.slab_count)
    noises: dict[tuple[int, int], Noise] = {}
    steps: dict[tuple[int, int], float | None] = {}

    def clean(piece: Piece) -> list[Pixels]:
        draft = draft_of(piece)
        size = draft.level_size
        levels, noise, step = estimate_scene(
            draft.subject.pixels,
            None if sigma is None else min(sigma / layout.unit / size, 65535),
            visible=draft.subject.visible,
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


def _drafter(picture: Picture) -> Callable[[Piece], Draft]:
    layout = picture.layout
    ranges = None if layout.dtype in PLAIN_TYPES else Ranges.of(picture)

    def draft(piece: Piece) -> Draft:
        line = line_for(ranges.bands[piece.band(layout)]) if ranges else None
        return lossy_draft(piece.samples, piece.visible, layout.nodata, line)

    return draft


def _scaled(noise: Noise, factor: float) -> Noise:
    return replace(noise, sigma=noise.sigma * factor, gain=noise.gain * factor)

"""Takes a picture apart into its blocks, and surveys the values that each band of it uses."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..images.picture import Picture
from ..samples.geometry import Pixels, Visible, row_strips
from ..samples.layout import Layout
from ..samples.range import SURVEYED_SAMPLES, SampleRange, Survey
from ..samples.types import Samples
from ..samples.validity import Flags, either, missing
from .plan import Block, Plan

BAND_AXES = "CS"
"""Along these the planes may be in different units, so each has a range of its own."""

LEAST_SURVEYED = 1 << 12

Band = tuple[int, ...]


class Piece(NamedTuple):
    """A block, with what it holds."""

    frame: int
    """The first of its slab."""
    block: Block
    samples: Samples
    alpha: Pixels | None

    @property
    def place(self) -> tuple[int, int]:
        """The frame, and the first sample, of its first plane."""
        frame, samples = self.block.planes[0]
        return self.frame + frame, samples.start

    @property
    def visible(self) -> Visible:
        return None if self.alpha is None or self.alpha.all() else self.alpha[..., 0] > 0

    def uncounted(self, nodata: float | None) -> Flags:
        visible = self.visible
        hidden = (
            None if visible is None else np.broadcast_to(~visible[..., None], self.samples.shape)
        )
        return either(hidden, missing(self.samples, nodata))

    def band(self, layout: Layout) -> Band:
        frame, sample = self.place
        indices = np.unravel_index(frame, layout.stack_shape) if layout.stack_axes else ()
        along = zip(layout.stack_axes, indices, strict=True)
        return sample, *(int(index) for axis, index in along if layout.axes[axis] in BAND_AXES)


def pieces_of(picture: Picture, plan: Plan, slabs: range | None = None) -> Iterator[Piece]:
    for slab in slabs or range(plan.slab_count):
        indices = plan.frames_of(slab)
        frames = [
            picture.frame(index) if plan.layout.frames > 1 else picture.pixels for index in indices
        ]
        for block in plan.blocks_of(slab):
            samples = block.cut_from(frames)
            alpha = samples[..., block.channels :] if block.alpha else None
            yield Piece(indices[0], block, samples[..., : block.channels], alpha)


class Ranges(NamedTuple):
    """Of the samples that count."""

    whole: SampleRange
    bands: dict[Band, SampleRange]

    @classmethod
    def of(cls, picture: Picture) -> "Ranges":
        layout = picture.layout
        plan, size = Plan(layout), int(np.prod(layout.shape))
        count = int(
            np.prod([layout.shape[a] for a in layout.stack_axes if layout.axes[a] in BAND_AXES])
        )
        count *= 1 + layout.bands
        most = max(SURVEYED_SAMPLES // count, LEAST_SURVEYED)
        whole, bands = Survey(layout.dtype, size), dict[Band, Survey]()
        for piece in pieces_of(picture, plan):
            own = Survey(layout.dtype, size // count, most) if count > 1 else whole
            surveys = {whole, bands.setdefault(piece.band(layout), own)}
            uncounted = piece.uncounted(layout.nodata)
            for rows in row_strips(piece.samples):
                strip = piece.samples[rows]
                for survey in surveys:
                    survey.add(strip if uncounted is None else strip[~uncounted[rows]])
        results = {band: survey.result() for band, survey in bands.items()}
        return cls(whole.result() if count > 1 else next(iter(results.values())), results)

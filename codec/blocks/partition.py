"""Divides a picture into blocks, each of which one model codes as one tall image."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..container.limits import MAX_SIDE
from ..samples.layout import Layout

# More planes predict one another better, but all are decoded for any one of them.
LEAST_BLOCK_PIXELS = 1 << 18
PLANES_UP_TO_PIXELS = ((8, 1 << 20), (4, 1 << 22))
BYTES_AT_ONCE = 1 << 27

Planes = list[tuple[int, slice]]
"""For each a frame, and some of the samples of its pixels."""


class Extent(NamedTuple):
    """What a block covers."""

    planes: Planes
    channels: int
    alpha: bool
    """Its samples are the channels, and then alpha."""

    @property
    def start(self) -> tuple[int, int]:
        """The frame, and the first sample, of its first plane."""
        frame, samples = self.planes[0]
        return frame, samples.start


@dataclass(frozen=True)
class Partition:
    """A **slab** is a run of frames. Its colour is one block, and its other planes fill more."""

    layout: Layout
    block_planes: int = 1

    @classmethod
    def for_prediction(cls, layout: Layout) -> "Partition":
        height, width, _ = layout.frame_shape
        pixels = height * width
        few = next((planes for planes, most in PLANES_UP_TO_PIXELS if pixels <= most), 1)
        # Evenly, since a short last block would have to learn everything again for little.
        blocks = max(layout.planes * pixels // LEAST_BLOCK_PIXELS, 1)
        planes = max(few, -(-layout.planes // blocks))
        return cls(layout, min(planes, MAX_SIDE // height, layout.planes))

    @property
    def colour_samples(self) -> int:
        """Grey without alpha is a band like the others."""
        samples = self.layout.colours + self.layout.alpha
        return samples if samples > 1 else 0

    @cached_property
    def bands(self) -> range:
        return range(self.colour_samples, self.layout.frame_shape[2])

    @cached_property
    def slab_frames(self) -> int:
        return max(self.block_planes // max(len(self.bands), 1), 1)

    @cached_property
    def slab_count(self) -> int:
        return -(-self.layout.frames // self.slab_frames)

    @cached_property
    def block_count(self) -> int:
        return self.blocks_before(self.slab_count)

    @property
    def blocks_at_once(self) -> int:
        """How many may be in memory, for threads to work on side by side."""
        block_bytes = (
            math.prod(self.layout.frame_shape) * self.slab_frames * self.layout.dtype.itemsize
        )
        return min(BYTES_AT_ONCE // block_bytes, self.block_count)

    def frames_of(self, slab: int) -> range:
        return range(self.layout.frames)[slab * self.slab_frames : (slab + 1) * self.slab_frames]

    def blocks_before(self, slab: int) -> int:
        whole, rest = divmod(min(slab * self.slab_frames, self.layout.frames), self.slab_frames)
        return whole * self._blocks_for(self.slab_frames) + self._blocks_for(rest)

    def extents_of(self, slab: int) -> Iterator[Extent]:
        frames = self.frames_of(slab)
        if self.colour_samples:
            planes = [(frame, slice(0, self.colour_samples)) for frame in frames]
            yield Extent(planes, self.layout.colours, self.layout.alpha)
        planes = [(frame, slice(band, band + 1)) for frame in frames for band in self.bands]
        for start in range(0, len(planes), self.block_planes):
            yield Extent(planes[start : start + self.block_planes], 1, False)

    def _blocks_for(self, frames: int) -> int:
        return bool(frames and self.colour_samples) - (
            -frames * len(self.bands) // self.block_planes
        )

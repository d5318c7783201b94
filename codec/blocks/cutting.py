"""Takes a picture apart into its blocks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..images.picture import Picture
from ..samples.geometry import Pixels, Visible
from ..samples.layout import Layout
from ..samples.types import Samples
from ..samples.validity import Flags, either
from .partition import Extent, Partition


class Block(NamedTuple):
    """Its planes lie one below the other."""

    extent: Extent
    samples: Samples
    alpha: Pixels | None

    @property
    def visible(self) -> Visible:
        return None if self.alpha is None or self.alpha.all() else self.alpha[..., 0] > 0

    def uncounted(self, layout: Layout) -> Flags:
        """The samples that are hidden, missing or marked."""
        flags, visible = layout.gaps(self.samples), self.visible
        if visible is None:
            return flags
        return either(np.broadcast_to(~visible[..., None], self.samples.shape), flags)


def blocks_of(
    picture: Picture, partition: Partition, slabs: range | None = None
) -> Iterator[Block]:
    for slab in slabs or range(partition.slab_count):
        indices = partition.frames_of(slab)
        frames = picture.frames(indices)
        for extent in partition.extents_of(slab):
            if not picture.layout.bands:  # so the block is the whole slab
                samples = frames.reshape(-1, *frames.shape[2:])
            else:
                planes = [frames[frame - indices.start, ..., run] for frame, run in extent.planes]
                samples = np.concatenate(planes) if len(planes) > 1 else planes[0]
            alpha = samples[..., extent.channels :] if extent.alpha else None
            yield Block(extent, samples[..., : extent.channels], alpha)

"""Which colours a picture uses, and what comes of putting them into groups.

A grey value counts as a colour of one channel.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...samples.geometry import Pixels, Visible, colour_keys, row_strips
from ..rate_control import Floats

Labels = NDArray[np.intp]
"""The group of each colour."""

FLAT_RUN = 8
"""A colour with this many pixels for each change fills areas."""


class Groups(NamedTuple):
    """Single colours, or groups of them."""

    colours: Floats
    """As (count, channels)."""
    pixels: Floats
    """How many have it. They bear the error."""
    changes: Floats
    """How many of those repeat neither their left nor their upper neighbour. They cost the bits."""

    @property
    def flat_pixels(self) -> Floats:
        """About how many lie inside areas of that colour."""
        return (self.pixels - FLAT_RUN * self.changes).clip(min=0)

    def joined(self, labels: Labels) -> "Groups":
        """Each group at its centroid. One without members lies at 0."""
        pixels = _sums(labels, self.pixels)
        sums = np.stack([_sums(labels, self.pixels * each) for each in self.colours.T], 1)
        return Groups(sums / pixels.clip(min=1)[:, None], pixels, _sums(labels, self.changes))

    def stand_ins(self, labels: Labels) -> Floats:
        """What each colour becomes: its group's centroid, or a flat colour that rules the group."""
        groups = self.joined(labels)
        rules = (2 * self.pixels > groups.pixels[labels]) & (self.flat_pixels > 0)
        centres = np.rint(groups.colours)
        centres[labels[rules]] = self.colours[rules]
        return centres[labels]

    def squared_error(self, labels: Labels) -> float:
        return float((np.square(self.stand_ins(labels) - self.colours).T * self.pixels).sum())

    def bits(self) -> Floats:
        """The price of having each. A flat colour is cheaper than its few changes say."""
        uses = np.sqrt(self.pixels * self.changes)
        return np.log2(uses.sum() / uses.clip(min=1))


class Census:
    """Only visible pixels are counted. The others are painted in the commonest colour."""

    def __init__(self, pixels: Pixels, visible: Visible) -> None:
        self.pixels, self.visible = pixels, visible
        strips = [self._count(rows) for rows in row_strips(pixels)]
        keys, counts, changes = map(np.concatenate, zip(*strips, strict=True))
        self.keys, places = np.unique(keys, return_inverse=True)
        colours = self.keys[:, None] >> 16 * np.arange(pixels.shape[2]) & 0xFFFF
        self.groups = Groups(
            colours.astype(np.float64),
            _sums(places, counts),
            _sums(places, changes).clip(min=1),
        )
        self.samples = int(counts.sum()) * pixels.shape[2]

    def _count(self, rows: slice) -> tuple[NDArray[np.int64], Floats, Floats]:
        keys = colour_keys(self.pixels[rows, :, ::-1])
        changed = (keys != np.roll(keys, 1, axis=0)) & (keys != np.roll(keys, 1, axis=1))
        shown = ... if self.visible is None else self.visible[rows]
        keys, changed = keys[shown].ravel(), changed[shown].ravel()
        starts, lengths = _runs(keys)
        distinct, places = np.unique(keys[starts], return_inverse=True)
        return distinct, _sums(places, lengths), _sums(places, changed[starts])

    def painted(self, labels: Labels) -> Pixels:
        table = self.groups.stand_ins(labels).astype(self.pixels.dtype)
        painted = np.empty_like(self.pixels)
        for rows in row_strips(self.pixels):
            keys = colour_keys(self.pixels[rows, :, ::-1])
            if self.visible is not None:
                keys[~self.visible[rows]] = self.keys[self.groups.pixels.argmax()]
            starts, lengths = _runs(keys.ravel())
            runs = table[np.searchsorted(self.keys, keys.ravel()[starts])]
            painted[rows] = np.repeat(runs, lengths, axis=0).reshape(*keys.shape, -1)
        return painted


def _sums(labels: Labels, amounts: NDArray[Any]) -> Floats:
    return np.asarray(np.bincount(labels, amounts), np.float64)


def _runs(keys: NDArray[np.int64]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    return starts, np.diff(starts, append=len(keys))

"""Maps an image's samples to the numbers that its strips or tiles hold."""

from typing import NamedTuple

import numpy as np

from ...samples.geometry import Geometry, Pixels
from . import streams
from .header import STRIPS_CHUNK, Method, TableStream
from .streams import Block


class Lookup(NamedTuple):
    """No tables, one table of values for each channel, or one palette of whole colours.

    A table is a (length, 1 or channels) array. Channels are in coding order throughout.
    """

    geometry: Geometry
    tables: tuple[Block, ...] = ()
    palette: bool = False

    @property
    def tops(self) -> list[int]:
        if self.tables:
            return [len(table) - 1 for table in self.tables]
        return [self.geometry.max_sample] * self.geometry.channels

    def write_tables(self, chunk: str) -> list[TableStream]:
        """Each table is coded as an image of one row; a table of values as the gaps in it."""
        written = []
        for table in self.tables:
            row = table if self.palette else np.diff(table.astype(int), axis=0, prepend=-1) - 1
            tops = [self.geometry.max_sample] * table.shape[1]
            if chunk == STRIPS_CHUNK:
                strip = streams.write_modelled(Method.NUMBERS, np.array([row], np.uint16), tops)
            else:
                block = np.array([[row]], np.int32)
                strip = streams.Tile.fitted(block, tops, None, False).write(Method.LEARNED_FLAT)
            written.append(TableStream(len(table), strip.stream))
        return written


def reordered(samples: Pixels) -> Pixels:
    """RGB to the coding order, or back: green comes first, since it predicts the others best."""
    return samples[..., [1, 0, 2]] if samples.shape[-1] == 3 else samples

"""Runs a filter over an image in overlapping tiles, which bounds its memory and shares its work."""

import itertools
import threading
from collections.abc import Callable

import numpy as np

from ..machine.progress import Progress
from ..machine.workers import Workers
from ..samples.geometry import Pixels, Window, even_tiles
from .transforms import Floats

LONGEST_SIDE = 400
MARGIN = 12

Work = Callable[[Pixels, Window], Floats]
"""From a tile's planes, (channel, row, column), and its place, to values in the samples' range."""


def filter_tiles(pixels: Pixels, work: Work, workers: Workers, progress: Progress) -> Pixels:
    """The tiles depend on the image's size alone, so the result does not depend on the threads."""
    result = np.empty_like(pixels)
    tiles = even_tiles(pixels.shape[0], pixels.shape[1], LONGEST_SIDE)
    finished = itertools.count(1)
    caller = threading.get_ident()

    def filter_tile(tile: Window) -> None:
        rows, columns = tile
        top, left = max(rows.start - MARGIN, 0), max(columns.start - MARGIN, 0)
        window = slice(top, rows.stop + MARGIN), slice(left, columns.stop + MARGIN)
        planes = work(np.ascontiguousarray(pixels[window].transpose(2, 0, 1)), window)
        core = planes[:, rows.start - top : rows.stop - top]
        core = core[:, :, columns.start - left : columns.stop - left]
        result[tile] = np.rint(core).transpose(1, 2, 0)
        done = next(finished)
        if threading.get_ident() == caller:
            progress(done / len(tiles))

    workers.map(filter_tile, tiles)
    return result

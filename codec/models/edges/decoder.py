"""Reads the cuts and points of each tile, and diffuses between them."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ...machine.workers import Workers
from ...samples.geometry import Pixels, Window
from ..interface import Masks, Stored
from ..steps import step_of_code
from .header import parse_payload, tile_windows
from .tiles import ABOVE, BLANK, INSIDE, LEFT, Reader

Result = TypeVar("Result")


def decode(stored: Stored, workers: Workers) -> Pixels:
    pixels = np.empty(stored.geometry.shape, stored.geometry.dtype)

    def paste(window: Window, tile: Reader) -> None:
        pixels[window] = tile.pixels[..., None]

    _for_each_tile(stored, workers, paste)
    return pixels


def masks(stored: Stored, workers: Workers) -> Masks:
    """The outline of the floor and of the holes counts among the cuts."""
    height, width, _ = stored.geometry.shape
    cells = np.empty((height, width), np.uint8)

    def collect(window: Window, tile: Reader) -> Any:
        cells[window] = tile.drawing.cells[INSIDE]
        return tile.points() + np.array([0, window[0].start, window[1].start])

    scales, rows, columns = np.concatenate(_for_each_tile(stored, workers, collect)).T
    points = []
    for scale in range(scales.max(initial=0) + 1):
        points.append(np.zeros((-(-height >> scale), -(-width >> scale), 1), bool))
        points[-1][rows[scales == scale] >> scale, columns[scales == scale] >> scale] = True
    cuts, blank = np.zeros((height, width, 2), bool), cells & BLANK
    cuts[:, :-1, 0] = cells[:, 1:] & LEFT | blank[:, 1:] ^ blank[:, :-1]
    cuts[:-1, :, 1] = cells[1:] & ABOVE | blank[1:] ^ blank[:-1]
    return Masks(points, cuts)


def describe(stored: Stored, workers: Workers) -> dict[str, Any]:
    def count(window: Window, tile: Reader) -> list[int]:
        cuts = np.bitwise_count(tile.drawing.cells & (ABOVE | LEFT)).sum()
        return [len(tile.points()), int(cuts), tile.cut_bytes]

    header, streams = parse_payload(stored.payload, stored.geometry)
    points, cuts, cut_bytes = map(sum, zip(*_for_each_tile(stored, workers, count), strict=True))
    stream_bytes = sum(map(len, streams))
    return {
        "step": step_of_code(header.step_code),
        "points": points,
        "cuts": cuts,
        "parts": {
            "parameters": len(stored.payload) - stream_bytes,
            "cuts": cut_bytes,
            "points": stream_bytes - cut_bytes,
        },
    }


def _for_each_tile(
    stored: Stored, workers: Workers, use: Callable[[Window, Reader], Result]
) -> list[Result]:
    header, streams = parse_payload(stored.payload, stored.geometry)

    def read(job: tuple[Window, bytes]) -> Result:
        window, stream = job
        shape = tuple(part.stop - part.start for part in window)
        holes = None if stored.holes is None else stored.holes[window]
        return use(window, Reader(stream, header, shape, holes))

    return workers.map(read, zip(tile_windows(stored.geometry), streams, strict=True))

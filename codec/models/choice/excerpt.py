"""Some tiles of a large raster, one below the other, that stand for all of it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..interface import Coded, Job, Raster
from ..targets import Psnr, Size

SIDE = 128
PIXELS = 1 << 18
WORTH_SAMPLING = 3 * PIXELS
ROW_SPACING = 4
NOTICED_STEPS = 0.3
LEAST_CHANCE = 0.01
"""Even a tile that seems empty has this share of the mean chance."""


class Excerpt(NamedTuple):
    raster: Raster
    weights: NDArray[np.float64]
    """For how many of its kind each tile stands."""
    whole: Raster

    @classmethod
    def of(cls, whole: Raster, step: float) -> "Excerpt | None":
        """Busy tiles are the likelier to be drawn, as bytes and error lie there. None if small."""
        height, width, _ = whole.pixels.shape
        if height * width < WORTH_SAMPLING:
            return None
        rows, columns = min(SIDE, height), min(SIDE, width)
        windows = [(y, x) for y in _runs(height, rows) for x in _runs(width, columns)]
        activity = np.array([_activity(whole.pixels[window], step) for window in windows])
        chances = _chances(activity, PIXELS // (rows * columns))
        # Evenly spaced draws from the tiles in order of activity take some of every kind.
        order = np.argsort(activity, kind="stable")
        drawn = np.sort(order[np.diff(np.rint(chances[order].cumsum()), prepend=0) > 0])

        def tiles(plane: NDArray[Any] | None) -> Any:
            return None if plane is None else np.concatenate([plane[windows[i]] for i in drawn])

        raster = whole._replace(
            pixels=tiles(whole.pixels), visible=tiles(whole.visible), holes=tiles(whole.holes)
        )
        if _counted(raster) == 0:
            return None
        overlap = len(windows) * rows * columns / (height * width)
        return cls(raster, 1 / chances[drawn] / overlap, whole)

    def share_of(self, job: Job) -> Job:
        """The job that asks as much of the excerpt as `job` does of the whole."""
        share = float((1 / self.weights).mean())
        if isinstance(job.target, Size):
            return job._replace(target=Size(int(share * job.target.room)))
        if isinstance(job.target, Psnr):
            density = share * _counted(self.whole) / _counted(self.raster)
            return job._replace(target=Psnr(job.target.decibels - 10 * math.log10(density)))
        return job

    def psnr(self, coded: Coded) -> float:
        """Of the whole, if it were coded like the excerpt."""
        squares = np.square(np.subtract(self.raster.pixels, coded.decoded, dtype=np.float64))
        if self.raster.visible is not None:
            squares *= self.raster.visible[..., None]
        error = (squares.reshape(len(self.weights), -1).sum(axis=1) * self.weights).sum()
        samples = _counted(self.whole) * squares.shape[2]
        return 10 * math.log10(self.whole.peak**2 * samples / error) if error else math.inf


def _runs(length: int, side: int) -> list[slice]:
    starts = np.linspace(0, length - side, math.ceil(length / side)).astype(int)
    return [slice(start, start + side) for start in starts]


def _activity(tile: NDArray[Any], step: float) -> float:
    most = np.float32(NOTICED_STEPS * step) ** 2
    total = 0.0
    for lines in (tile[::ROW_SPACING], tile.swapaxes(0, 1)[::ROW_SPACING]):
        total += float(np.square(np.diff(lines.astype(np.float32), axis=1)).clip(max=most).sum())
    return total


def _chances(activity: NDArray[np.float64], draws: int) -> NDArray[np.float64]:
    """In proportion to the activity but at most 1, and `draws` in all."""
    chances = activity + (LEAST_CHANCE * activity.mean() or 1)
    certain = np.zeros(len(activity), bool)
    while True:
        chances *= (draws - certain.sum()) / chances[~certain].sum()
        if not (chances[~certain] > 1).any():
            return np.where(certain, 1, chances)
        certain |= chances > 1


def _counted(raster: Raster) -> int:
    visible = raster.visible
    return raster.pixels[..., 0].size if visible is None else int(np.count_nonzero(visible))

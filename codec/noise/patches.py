"""Surveys a band in patches of 64 samples, and keeps of each its brightness and its spectrum."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct

from ..samples.types import Samples
from ..samples.validity import Flags
from .survey import FREQUENCY, ON_AN_AXIS, sample_patches
from .transforms import BLOCK

AREA = BLOCK**2
POLYNOMIALS = np.linalg.qr(np.vander(np.linspace(-1, 1, BLOCK), increasing=True))[0].T
"""Like the cosine transform, but slopes and curvature do not leak into its high frequencies."""


class View(NamedTuple):
    """Three ranges of frequency. The low ones say how flat a patch is, the top ones how strong its
    noise, and the middle ones whether that is white."""

    low: NDArray[np.bool_]
    middle: NDArray[np.bool_]
    top: NDArray[np.bool_]
    texture_fall: float
    """The power at the middle frequencies over that at the top ones, in fine texture."""


_ROW, _COLUMN = np.indices((BLOCK, BLOCK))
_DOWN = (
    (_ROW < 2) & (FREQUENCY > 1),
    (_ROW >= 2) & (_ROW < 5) & (_COLUMN > 0),
    (_ROW >= 5) & (_COLUMN > 0),
)
VIEWS = (
    View(
        (FREQUENCY > 1) & (FREQUENCY < 6),
        np.isin(FREQUENCY, (6, 7, 8)) & ~ON_AN_AXIS,
        FREQUENCY > 8,
        2.3,
    ),
    View((FREQUENCY > 2) & (FREQUENCY < 8), np.isin(FREQUENCY, (8, 9)), FREQUENCY > 9, 1.7),
    View(*_DOWN, 1.7),
    View(_DOWN[0].T, _DOWN[1].T, _DOWN[2].T, 1.7),
)
WIDE, CORNER, DOWN, ACROSS = range(len(VIEWS))
"""The corner lies beyond what a lens lets through. The last two are for noise that is white along
one axis only, as after an amplifier that smooths each row."""
LOW, MIDDLE, TOP = range(3)

_SQUARE_RANGES = np.array([view[:3] for view in VIEWS]).reshape(-1, AREA)
_RUN_RANGES = np.tile(np.arange(3)[:, None] == (np.arange(AREA) - 1) // 21, (len(VIEWS), 1))
PATCH = np.dtype([("level", float), ("power", float, (len(VIEWS), 3)), ("some", float, BLOCK)])
Patches = NDArray[np.void]


class Survey:
    def __init__(self) -> None:
        self.patches: list[Patches] = [np.empty(0, PATCH)]
        self.scraps = np.empty(0)
        self.least, self.greatest = math.inf, -math.inf

    def add(self, plane: Samples, gaps: Flags, most: int) -> None:
        values = plane if gaps is None else plane[~gaps]
        if values.size:
            self.least = min(self.least, float(values.min()))
            self.greatest = max(self.greatest, float(values.max()))
        if most and values.size < AREA:  # such planes make up a run together
            self.scraps = np.append(self.scraps, values)
            if len(self.scraps) >= AREA:
                run, self.scraps = self.scraps[None, :AREA], self.scraps[AREA:]
                self.add(run, None, 1)
        elif most:
            self._add_patches(plane, gaps, values, most)

    def _add_patches(self, plane: Samples, gaps: Flags, values: Samples, most: int) -> None:
        squares = _squares(plane, gaps, most)
        with np.errstate(all="ignore"):
            if 4 * len(squares) >= min(most, values.size // AREA):
                samples, ranges = squares.reshape(-1, AREA).astype(np.float64), _SQUARE_RANGES
                relative = (samples - samples[:, :1]).reshape(squares.shape)
                power = (POLYNOMIALS @ relative @ POLYNOMIALS.T).reshape(-1, AREA) ** 2
            else:  # too thin, or riddled with gaps: runs along the rows
                runs = values.ravel()[: values.size // AREA * AREA].reshape(-1, AREA)
                samples, ranges = runs[:: -(-len(runs) // most)].astype(np.float64), _RUN_RANGES
                power = dct(samples - samples[:, :1], norm="ortho") ** 2
            patches = np.empty(len(samples), PATCH)
            patches["level"], patches["some"] = samples.mean(axis=1), samples[:, :: BLOCK + 1]
            patches["power"] = (power @ (ranges.T / ranges.sum(axis=1))).reshape(-1, len(VIEWS), 3)
        self.patches.append(patches[(power.max(axis=1) < 1e140) & (abs(patches["level"]) < 1e140)])


def _squares(plane: Samples, gaps: Flags, most: int) -> Samples:
    if min(plane.shape) < BLOCK:
        return np.empty((0, BLOCK, BLOCK))
    if gaps is None:
        return sample_patches(plane[..., None], BLOCK, most)[0]
    squares, holes = (
        sample_patches(each[..., None], BLOCK, most, ~gaps)[0] for each in (plane, gaps)
    )
    return squares[~holes.any(axis=(1, 2))]

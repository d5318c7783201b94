"""Surveys a band in patches of 64 samples, and keeps of each its brightness and its spectrum."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...samples.types import Samples
from ...samples.validity import Flags
from ..survey import FREQUENCY, ON_AN_AXIS, sample_patches
from ..transforms import BLOCK, dct_matrix
from .sensor import Numbers

AREA = BLOCK**2
HUGE = 1e140
POLYNOMIALS = np.linalg.qr(np.vander(np.linspace(-1, 1, BLOCK), increasing=True))[0].T
"""Like the cosine transform, but slopes and curvature do not leak into its high frequencies."""


class View(NamedTuple):
    """Three ranges of frequency. The low ones say how flat a patch is, the top ones how strong its
    noise, and the middle ones whether that is white."""

    low: NDArray[np.bool_]
    middle: NDArray[np.bool_]
    top: NDArray[np.bool_]
    least_fall: float
    """The power at the middle frequencies over that at the top ones, in the finest texture."""

    @classmethod
    def between(cls, low: int, middle: int, top: int, least_fall: float) -> "View":
        """From the sums of the two frequencies at which the ranges start."""
        ranges = np.digitize(FREQUENCY, (low, middle, top))
        return cls(ranges == 1, (ranges == 2) & ~ON_AN_AXIS, ranges == 3, least_fall)


_ROW, _COLUMN = np.indices((BLOCK, BLOCK))
_DOWN = (
    (_ROW < 2) & (FREQUENCY > 1),
    np.isin(_ROW, (2, 3, 4)) & (_COLUMN > 0),
    (_ROW > 4) & (_COLUMN > 0),
)
VIEWS = (
    View.between(2, 6, 9, 1.8),
    View.between(4, 8, 10, 2.0),
    View.between(6, 10, 12, 2.0),
    View(*_DOWN, 1.8),
    View(_DOWN[0].T, _DOWN[1].T, _DOWN[2].T, 1.8),
)
WIDE, CORNER, TIP, DOWN, ACROSS = range(len(VIEWS))
"""The corner and its tip lie beyond what a lens lets through. The last two are for noise that is
white along one axis only, as after an amplifier that smooths each row."""
LOW, MIDDLE, TOP = range(3)


class Basis(NamedTuple):
    functions: Numbers
    ranges: NDArray[np.bool_]
    """Of each view in turn."""

    @property
    def weights(self) -> Numbers:
        """For a patch's brightness: the top frequencies see its middle more than its rim."""
        return np.asarray(np.mean(self.functions[self.ranges[3 * CORNER + TOP]] ** 2, axis=0))


def _blind_to_mosaics(functions: Numbers) -> Numbers:
    """A camera's colour filters lay chequers over the scene, which the higher functions ignore."""
    shares = functions @ (-1.0) ** FREQUENCY.ravel() * (FREQUENCY.ravel() > 5)
    functions = functions - np.outer(shares, shares @ functions) / (shares @ shares)
    return np.asarray(functions / np.linalg.norm(functions, axis=1, keepdims=True))


_SQUARES = Basis(
    _blind_to_mosaics(np.kron(POLYNOMIALS, POLYNOMIALS)),
    np.array([view[:3] for view in VIEWS]).reshape(-1, AREA),
)
_RUNS = Basis(
    dct_matrix(AREA, np.float64),
    np.tile(np.arange(3)[:, None] == (np.arange(AREA) - 1) // 21, (len(VIEWS), 1)),
)
PATCH = np.dtype(
    [
        ("level", float),
        ("greatest", float),
        ("power", float, (len(VIEWS), 3)),
        ("some", float, BLOCK),
    ]
)
Patches = NDArray[np.void]


class Survey:
    def __init__(self, dtype: np.dtype) -> None:
        self.patches: list[Patches] = [np.empty(0, PATCH)]
        self.scraps = np.empty(0)
        self._last_top, self._fresh_shares = np.empty(0), list[float]()
        self.precision = float(np.finfo(dtype if dtype.kind == "f" else float).eps)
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

    @property
    def fresh_share(self) -> float:
        """Of the power at the top frequencies. What one plane has from the last is no noise."""
        share = float(np.median(self._fresh_shares or 1))
        return share if share < 0.9 else 1

    def _add_patches(self, plane: Samples, gaps: Flags, values: Samples, most: int) -> None:
        squares = _squares(plane, gaps, most)
        if 4 * len(squares) >= min(most, values.size // AREA):
            samples, basis = squares.reshape(-1, AREA), _SQUARES
        else:  # too thin, or riddled with gaps
            runs = values.ravel()[: values.size // AREA * AREA].reshape(-1, AREA)
            samples, basis = runs[:: -(-len(runs) // most)], _RUNS
        samples, patches = samples.astype(np.float64), np.empty(len(samples), PATCH)
        with np.errstate(all="ignore"):
            # Patch by patch: one large product would wake the threads of BLAS.
            spectra = ((samples - samples[:, :1])[:, None] @ basis.functions.T)[:, 0]
            patches["greatest"], patches["some"] = samples.max(axis=1), samples[:, :: BLOCK + 1]
            patches["level"] = np.einsum("ps,s->p", samples, basis.weights)
            power = (spectra**2)[:, None] @ (basis.ranges.T / basis.ranges.sum(axis=1))
            patches["power"] = power.reshape(-1, len(VIEWS), 3)
            self._compare(spectra[:, basis.ranges[TOP]])
        is_usable = (power.max(axis=(1, 2)) < HUGE) & (abs(patches["level"]) < HUGE)
        self.patches.append(patches[is_usable])

    def _compare(self, top: Numbers) -> None:
        if top.shape == self._last_top.shape:
            both = (top**2 + self._last_top**2).sum(axis=1)
            shares = ((top - self._last_top) ** 2).sum(axis=1) / both
            if (shares > 0).any():  # and not the same plane twice
                self._fresh_shares.append(float(np.median(shares[shares > 0])))
        self._last_top = top


def _squares(plane: Samples, gaps: Flags, most: int) -> Samples:
    if min(plane.shape) < BLOCK:
        return np.empty((0, BLOCK, BLOCK))
    if gaps is None:
        return sample_patches(plane[..., None], BLOCK, most)[0]
    squares, holes = (
        sample_patches(each[..., None], BLOCK, most, ~gaps)[0] for each in (plane, gaps)
    )
    return squares[~holes.any(axis=(1, 2))]

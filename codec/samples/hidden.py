"""Fills the pixels whose value does not count."""

import numpy as np
from numpy.typing import NDArray

from .geometry import Pixels

Plane = NDArray[np.float32]


def fill_hidden(colour: Pixels, visible: NDArray[np.bool_]) -> Pixels:
    """Replaces the pixels that are not visible by a smooth continuation of the rest.

    That is cheap to code, and what a lossy model leaks across the edge is the edge's own colour.
    """
    if visible.all():
        return np.ascontiguousarray(colour)
    filled = np.zeros(colour.shape, colour.dtype)
    if visible.any():
        weights = visible.astype(np.float32)
        for channel in range(colour.shape[2]):
            plane = colour[..., channel]
            smooth = _spread(plane * weights, weights)
            filled[..., channel] = np.where(visible, plane, np.rint(smooth, out=smooth))
    return filled


def _spread(sums: Plane, weights: Plane) -> Plane:
    """Pull-push interpolation: `sums / weights` where that exists, else the next coarser grid's."""
    known = weights > 0
    if known.all():
        return sums / weights
    coarse = _spread(_halve(sums), _halve(weights))
    height, width = sums.shape
    plane = _double_rows(_double_rows(coarse.T)[:width].T)[:height]
    return np.divide(sums, weights, out=plane, where=known)


def _halve(plane: Plane) -> Plane:
    rows = plane[::2].copy()
    rows[: len(plane) // 2] += plane[1::2]
    halved = rows[:, ::2].copy()
    halved[:, : plane.shape[1] // 2] += rows[:, 1::2]
    return halved


def _double_rows(plane: Plane) -> Plane:
    """Linear interpolation between cell centres."""
    doubled = np.repeat(plane, 2, axis=0)
    slope = np.diff(plane, axis=0) / 4
    doubled[1:-1:2] += slope
    doubled[2::2] -= slope
    return doubled

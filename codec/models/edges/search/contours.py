"""Chooses a tile's cuts. Heights are in units in which a squared error of 1 is worth a bit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from . import tidy_kernel
from .tiles import ABOVE, INSIDE, LEFT, Bytes, padded

Floats = NDArray[np.float32]
Mask = NDArray[np.bool_]

JUMP = 1.0
"""A lone step of this height costs about as much with a cut as without."""
JUMP_BITS = 4.5
"""What tidying takes a cut at the threshold to be worth."""
WEAKEST_SHARE = 0.7
CONTOUR_GAIN = 4.0
"""What a contour's two ends cost, in cuts."""

GAP_SHARE = 0.05
"""A step of this share of the range parts foreground from background. Blurred, it would leave
pixels floating between them, so it is cut even where that costs up to GAP_REACH times too much."""
GAP_REACH = 4

# Clutter is the share of small jumps in a window. One edge that crosses the window makes some.
CLUTTER_WINDOW, CLUTTER_OF_AN_EDGE, CLUTTER_WEIGHT = 11, 0.2, 10.0
MAX_NOISE = 10.0
MAX_JUMP = 2.6
"""Above this even noise is cheaper as terraces between cuts."""
TILT = 1.1
SWEEP_PIXELS = 1 << 17


class Contours(NamedTuple):
    cuts: Bytes
    """`ABOVE` and `LEFT`, for each pixel."""
    heights: Floats
    """The source, but for the pixels that have been moved across a cut."""


def find_contours(source: Floats, span: float, sweeps: int, check: Callable[[], None]) -> Contours:
    """`source` is NaN where the error does not count."""
    jumps = np.stack([_jumps(source), _jumps(source.T).T])
    least = float(np.clip(GAP_SHARE * span, JUMP / GAP_REACH, JUMP))
    jumps *= _tilt(source.shape)
    strength = jumps / _least_jumps(jumps, least, span)
    chosen = _worthwhile(strength)
    cells, heights = padded(chosen[0] * np.uint8(ABOVE) | chosen[1] * np.uint8(LEFT)), source.copy()
    worth = np.float32(JUMP_BITS) * np.square(strength)
    tidier = tidy_kernel.Tidier(cells, source, heights, worth, least, JUMP_BITS / least**2)
    rows = SWEEP_PIXELS // source.shape[1]
    for _ in range(sweeps):
        bits = _pattern_bits(cells)
        for first in range(0, len(source), rows):
            check()
            tidier.sweep(bits, first, first + rows)
    return Contours(cells[INSIDE], heights)


def _jumps(source: Floats) -> Floats:
    """From the row above, less the slope that the rows on both sides agree on."""
    rises = np.zeros((len(source) + 2, source.shape[1]), np.float32)
    np.subtract(source[1:], source[:-1], out=rises[2:-1])
    rises[np.isnan(rises)] = 0
    before, own, after = rises[:-2], rises[1:-1], rises[2:]
    slope = np.maximum(np.minimum(before, after), np.minimum(np.maximum(before, after), 0))
    return np.minimum(np.abs(own - slope), np.abs(own))


def _tilt(shape: tuple[int, ...]) -> Floats:
    """Jumps are whole samples. Were all of one size to pass the threshold at the same step, some
    file sizes could not be met; so each row is judged a little differently."""
    return np.geomspace(1 / TILT, TILT, shape[0], dtype=np.float32)[:, None]


def _least_jumps(jumps: Floats, least: float, span: float) -> Floats:
    """Higher amid many small jumps: those are noise, and smoothing them costs little."""
    small = np.minimum(jumps / np.float32(JUMP), 1) * (jumps < min(MAX_NOISE, GAP_SHARE * span))
    clutter = ndimage.uniform_filter(small[0] + small[1], CLUTTER_WINDOW)
    most = max(least, min(MAX_JUMP, GAP_SHARE * span))
    return np.clip(least + CLUTTER_WEIGHT * (clutter - CLUTTER_OF_AN_EDGE), least, most)


def _worthwhile(strength: Floats) -> Mask:
    """Hysteresis: a weak cut stays if the contour that it is part of pays as a whole."""
    _, height, width = strength.shape
    weak = strength > WEAKEST_SHARE
    grid = np.zeros((2 * height, 2 * width), bool)
    grid[::2, ::2], grid[::2, 1::2], grid[1::2, ::2] = True, weak[0], weak[1]
    contours = ndimage.label(grid)[0][::2, ::2]
    owners = np.broadcast_to(contours, weak.shape)[weak]
    gains = np.bincount(owners, np.square(strength[weak]) - 1)
    weak[weak] = gains[owners] > CONTOUR_GAIN
    return weak


def _pattern_bits(cells: Bytes) -> Floats:
    """A rare pattern leans on the shorter ones that it starts with."""
    found = np.zeros(tidy_kernel.PATTERNS, np.int32)
    tidy_kernel.count_patterns(cells, found)
    odds = np.full((1, 4), 0.25)
    for contexts, trust in (16, 2), (256, 4), (len(found) // 4, 8):
        counts = found.reshape(-1, contexts, 4).sum(axis=0)
        counts = counts + trust * np.tile(odds, (contexts // len(odds), 1))
        odds = counts / counts.sum(axis=1, keepdims=True)
    return -np.log2(odds.ravel(), dtype=np.float32)


def floor_of(contours: Contours) -> Mask:
    """The regions that lie wholly at height 0. Not those by a hole, whose outline is paid for."""
    cuts, heights = contours
    lowest = heights == 0
    if not lowest.any():
        return lowest
    higher = ~lowest
    leaks = np.zeros_like(lowest)
    for cut, near, far in (ABOVE, np.s_[1:], np.s_[:-1]), (LEFT, np.s_[:, 1:], np.s_[:, :-1]):
        joined = cuts[near] & cut == 0
        leaks[near] |= joined & higher[far]
        leaks[far] |= joined & higher[near]
    regions, count = ndimage.label(lowest)
    sealed = np.ones(count + 1, bool)
    sealed[0] = sealed[regions[leaks]] = False
    return sealed[regions]

"""Finds the photographs in a screenshot: wide areas in which no colour runs on for long."""

import numpy as np
from numpy.typing import NDArray

from ...samples.geometry import Pixels, Visible

Flags = NDArray[np.bool_]

FLAT_RUN = 12
LEAST_SIDE = 24
"""Of a photograph. Between lines of text there is a flat run more often than this."""
GAP = 16
"""Flat patches narrower than this, such as highlights, belong to the photograph around them."""
LEAST_SHARE = 0.1
"""Of the changes of colour, which cost the bits. With less, a second layer does not pay."""
LEAST_FLAT_SHARE = 0.02


def photographic_part(pixels: Pixels, visible: Visible) -> Flags | None:
    """None unless there is enough of both kinds."""
    if min(pixels.shape[:2]) < LEAST_SIDE:
        return None
    like_above, like_left = _repeats(pixels), _repeats(pixels.swapaxes(0, 1)).T
    flat = _in_runs(like_above) | _in_runs(like_left.T).T
    part = ~_opened(~_opened(~flat, LEAST_SIDE), GAP)
    changes = ~(like_above | like_left)
    if visible is not None:
        part, changes = part & visible, changes & visible
    shown = part.size if visible is None else np.count_nonzero(visible)
    if np.count_nonzero(changes & part) <= LEAST_SHARE * np.count_nonzero(changes):
        return None
    return part if np.count_nonzero(part) < (1 - LEAST_FLAT_SHARE) * shown else None


def _repeats(pixels: Pixels) -> Flags:
    """Whether each pixel equals the one above."""
    same = np.ones(pixels.shape[:2], bool)
    same[0] = False
    for plane in np.moveaxis(pixels, 2, 0):
        same[1:] &= plane[1:] == plane[:-1]
    return same


def _in_runs(repeats: Flags) -> Flags:
    inside = _spread(_fitting(repeats, FLAT_RUN - 1), FLAT_RUN - 1)
    inside[:-1] |= inside[1:].copy()  # a run's first pixel repeats none
    return inside


def _opened(flags: Flags, side: int) -> Flags:
    """Those that lie in a square of this side which is set throughout."""
    corners = _fitting(_fitting(flags, side).T, side)
    return _spread(_spread(corners, side).T, side)


def _fitting(flags: Flags, length: int) -> Flags:
    """Where a column of this length starts that is set throughout."""
    starts = flags.copy(order="K")
    for shift in _doublings(length):
        starts[:-shift] &= starts[shift:].copy(order="K")
        starts[-shift:] = False
    return starts


def _spread(starts: Flags, length: int) -> Flags:
    """The columns of this length that start there."""
    flags = starts.copy(order="K")
    for shift in _doublings(length):
        flags[shift:] |= flags[:-shift].copy(order="K")
    return flags


def _doublings(length: int) -> list[int]:
    """Shifts whose sums are all of 0 to `length - 1`."""
    return [min(1 << power, length - (1 << power)) for power in range((length - 1).bit_length())]

"""What the two kinds of network read around a site, and which fluxes a diffusion step has."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

DIFFERENCE, MARK, MAGNITUDE, ACTIVITY, PARENT, CONSTANT = range(6)

Offset = tuple[int, int]
Tap = tuple[int, int, int, int]

CENTRE = [(0, 0)]
AXES = [(0, -1), (0, 1), (-1, 0), (1, 0)]
RING = [*AXES, (-1, -1), (1, 1), (-1, 1), (1, -1)]
TWO_RINGS = [*RING, *((2 * down, 2 * right) for down, right in RING)]
LEFT = [(0, -1), (0, -2)]
ABOVE = [(-1, -1), (-1, 0), (-1, 1), (-2, 0)]
ABOVE_WIDE = [*ABOVE, (-1, -2), (-1, 2)]
ABOVE_ALL = [*ABOVE_WIDE, (-2, -2), (-2, -1), (-2, 1), (-2, 2)]


def _taps(kind: int, plane: int, offsets: Iterable[Offset]) -> list[Tap]:
    return [(kind, plane, down, right) for down, right in offsets]


def _context(plane: int) -> NDArray[np.int32]:
    # The stream kernel counts on the taps of the site's own row coming first.
    taps = _taps(MARK, plane, LEFT) + _taps(MAGNITUDE, plane, LEFT)
    if plane == 0:
        taps += _taps(MARK, 0, ABOVE_ALL) + _taps(MAGNITUDE, 0, ABOVE_WIDE)
        taps += _taps(ACTIVITY, 0, [(-2, -3), (-2, 0), (-2, 3)]) + _taps(PARENT, 0, CENTRE)
        taps += _taps(DIFFERENCE, 0, TWO_RINGS)
    else:
        taps += _taps(MARK, plane, ABOVE) + _taps(MAGNITUDE, plane, ABOVE)
        taps += _taps(ACTIVITY, plane, [(-2, -2), (-2, 2)])
        taps += [(PARENT, parent, 0, 0) for parent in (plane, 0, 3 - plane)]
        taps += [*_taps(MARK, 0, CENTRE + AXES), (MAGNITUDE, 0, 0, 0), (ACTIVITY, 0, 0, 0)]
        taps += [
            (kind, 1, 0, 0) if plane == 2 else (CONSTANT, 0, 0, 0)
            for kind in (MARK, MAGNITUDE, ACTIVITY)
        ]
        taps += [(CONSTANT, 0, 0, plane - 1)]
        taps += _taps(DIFFERENCE, plane, RING) + _taps(DIFFERENCE, 0, AXES)
    return np.array(taps, np.int32)


CONTEXT_TAPS = np.stack([_context(plane) for plane in range(3)])
"""For each plane, rows of (kind, plane, rows down, columns right)."""

DIFFUSION_TAPS = np.array(
    _taps(DIFFERENCE, 0, TWO_RINGS)
    + _taps(DIFFERENCE, 1, AXES)
    + _taps(DIFFERENCE, 2, AXES)
    + _taps(MARK, 0, CENTRE + AXES)
    + [(MARK, 1, 0, 0), (MARK, 2, 0, 0), (ACTIVITY, 0, 0, 0)],
    np.int32,
)

FLUXES = np.array(
    [(0, tap, tap) for tap in range(12)]
    # Sources: how strongly a mask point feeds its own site, and the sites beside it.
    + [(0, 24, 12), (0, 25, 13), (0, 26, 13), (0, 27, 14), (0, 28, 14), (1, 29, 15), (2, 30, 15)]
    + [(plane, 12 + 4 * plane + axis, 16 + axis) for plane in (1, 2) for axis in range(4)]
    # Cross-diffusion: brightness differences drive colour, so colour edges follow them for free.
    + [(plane, axis, 18 + 2 * plane + axis // 2) for plane in (1, 2) for axis in range(4)],
    np.int32,
)
"""Rows of (plane that changes, tap that drives it, output that is the conductance)."""

"""Stored numbers that stand for physical values by a scale and an offset."""

from ..samples.range import HUGE
from .picture import Picture


def stored_bound(picture: Picture, bound: float) -> float:
    """The bound on the stored numbers that keeps `bound` in the user's units.

    Scaling to those rounds, which takes a margin.
    """
    layout = picture.layout
    if layout.unit == 1:
        return bound
    counts = min(bound / layout.unit, HUGE)
    return counts * 0.999 if layout.dtype.kind == "f" else max(counts - 1 / 32, 0)

"""How hard each effort searches."""

from typing import NamedTuple


class Stage(NamedTuple):
    """Some turns of descent on `scale` and those coarser. Each scale left out saves 3/4."""

    scale: int
    turns: int
    price: float = 1.2
    relief: float = 1
    """How much less a large value pays for growing than a small one. At 0 the problem is convex."""
    capped: bool = True
    """Large errors are left to single pixels. That would slow the first stages down."""
    settled: float = 0
    """A value this near a whole number is fixed there first, and the others make up for it."""


class Plan(NamedTuple):
    sweeps: int
    """Of tidying the cuts."""
    stages: tuple[Stage, ...]


def _plan(sweeps: int, length: float, roundings: int) -> Plan:
    stages = [
        Stage(4, 100, price=1, relief=0, capped=False),
        Stage(3, 80, price=1, relief=0.5, capped=False),
        Stage(2, 20, capped=False),
        *((Stage(3, 50), Stage(2, 18)) if roundings > 1 else ()),
        *(
            Stage(2, 24 // roundings, price=0.6, settled=0.5 * (1 + turn) / (1 + roundings))
            for turn in range(roundings)
        ),
    ]
    return Plan(
        sweeps, tuple(stage._replace(turns=round(length * stage.turns)) for stage in stages)
    )


PLANS = {
    1: _plan(1, 0.28, 1),
    2: _plan(1, 0.45, 1),
    3: _plan(2, 0.5, 2),
    4: _plan(2, 0.7, 3),
    5: _plan(2, 1, 4),
    6: _plan(3, 1.5, 5),
    7: _plan(3, 2.2, 8),
    8: _plan(4, 3.3, 8),
    9: _plan(4, 5, 10),
}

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


class FitPlan(NamedTuple):
    sweeps: int
    """Of tidying the cuts."""
    stages: tuple[Stage, ...]


def _plan(sweeps: int, length: float, roundings: int) -> FitPlan:
    stages = [
        Stage(scale=4, turns=100, price=1, relief=0, capped=False),
        Stage(scale=3, turns=80, price=1, relief=0.5, capped=False),
        Stage(scale=2, turns=20, capped=False),
        *((Stage(scale=3, turns=50), Stage(scale=2, turns=18)) if roundings > 1 else ()),
        *(
            Stage(
                scale=2,
                turns=24 // roundings,
                price=0.6,
                settled=0.5 * (1 + turn) / (1 + roundings),
            )
            for turn in range(roundings)
        ),
    ]
    return FitPlan(
        sweeps, tuple(stage._replace(turns=round(length * stage.turns)) for stage in stages)
    )


PLANS = {
    1: _plan(sweeps=1, length=0.28, roundings=1),
    2: _plan(sweeps=1, length=0.45, roundings=1),
    3: _plan(sweeps=2, length=0.5, roundings=2),
    4: _plan(sweeps=2, length=0.7, roundings=3),
    5: _plan(sweeps=2, length=1, roundings=4),
    6: _plan(sweeps=3, length=1.5, roundings=5),
    7: _plan(sweeps=3, length=2.2, roundings=8),
    8: _plan(sweeps=4, length=3.3, roundings=8),
    9: _plan(sweeps=4, length=5, roundings=10),
}

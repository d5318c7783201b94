"""How hard each effort searches."""

from typing import NamedTuple


class Stage(NamedTuple):
    """Some turns of descent. Those that stop at a coarse scale cost a quarter for each scale."""

    scale: int
    turns: int
    price: float = 1
    relief: float = 1
    capped: bool = True


class Plan(NamedTuple):
    sweeps: int
    stages: tuple[Stage, ...]


def _stages(n: float) -> tuple[Stage, ...]:
    return (
        Stage(4, round(100 * n), 2, 0, False),
        Stage(3, round(80 * n), 1.5, 0.5, False),
        Stage(2, round(40 * n), 1.2, 1, False),
        Stage(1, round(15 * n), 1.2, 1, False),
        Stage(3, round(80 * n), 1.2),
        Stage(2, round(30 * n), 1.2),
        Stage(1, round(15 * n), 1.2),
        Stage(2, round(20 * n), 0),
        Stage(1, round(6 * n), 0),
    )


PLANS = {effort: Plan(2, _stages(effort / 5)) for effort in range(1, 10)}

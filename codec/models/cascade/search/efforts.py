"""How long the search runs at each effort, and what each of its rounds does.

The numbers were fitted by random trials on crops of the training images. They matter: a tenth more
or less of one costs up to a percent.
"""

from typing import NamedTuple

import numpy as np

Course = tuple[float, ...]
"""A setting at even intervals, from the start of some rounds to their end."""


class Round(NamedTuple):
    damping: float
    """Above 1 shortens the moves, which the linear model only approximates."""
    hardness: float
    """From 0, where values are free, to 1 and over, where they are whole numbers."""
    markup: float
    """A factor on all prices. They start high, so that the values that matter most settle first."""
    anchor: float
    """Holds values near where the last refresh had them: the model knows little of elsewhere."""

    def damped(self, factor: float) -> "Round":
        return self._replace(damping=factor * self.damping)


class Manner(NamedTuple):
    """How one level takes the rounds."""

    stiffness: float
    """A factor on their hardness."""
    caution: float
    """On their damping."""
    markup: float
    effect: float
    """What diffusion makes of a value of 1, roughly."""
    point_bits: float
    further_bits: float
    """Until the networks are asked: the price of a point, and of each further step in its value."""


class Schedule(NamedTuple):
    manners: tuple[Manner, ...]
    """From the finest level on."""
    colour: Manner
    """Factors on those, for all planes but the first."""
    opening: tuple[Course, ...]
    """One for each field of `Round`."""
    stages: tuple[Course, ...] = ()
    coarseness: float = 1
    """A factor on the step. A long search does best with a larger one, at lower prices."""


HASTY = Schedule(
    (
        Manner(0.93, 1.59, 1.01, 1.38, 3.57, 2.23),
        Manner(1.26, 1.71, 0.7, 1.4, 3.13, 3.18),
        Manner(0.83, 1.31, 0.9, 1.14, 1.69, 2.09),
    ),
    Manner(0.87, 0.96, 1.85, 1.04, 1.67, 0.97),
    ((1.39, 1.16, 1.05), (0.033, 0.67, 1.12), (5.23, 2.05, 1.01), (0.0,)),
)
USUAL = Schedule(
    (
        Manner(1.12, 1.36, 1.02, 1.18, 2.7, 2.02),
        Manner(1.35, 1.4, 0.83, 1.28, 2.6, 4.37),
        Manner(0.87, 1.27, 0.83, 1.12, 1.76, 2.85),
    ),
    Manner(0.92, 0.97, 1.14, 0.97, 1.31, 0.95),
    ((0.85,), (0.049, 0.17), (6.33, 2.28, 0.74), (0.0,)),
    ((0.76, 0.86, 1.2), (0.18, 0.53, 1.18), (1.99, 0.84, 0.83), (0.14, 0.091, 0.28)),
)
PATIENT = Schedule(
    (
        Manner(1.18, 1.4, 0.57, 1.04, 2.8, 2.6),
        Manner(1.27, 1.68, 0.56, 1.3, 2.47, 3.9),
        Manner(0.68, 1.34, 0.67, 1.17, 1.5, 2.4),
    ),
    Manner(0.86, 1.01, 1.2, 0.9, 1.4, 1.3),
    ((0.86,), (0.05, 0.1), (5.68, 2.27, 0.83), (0.0,)),
    (
        (0.95, 0.79, 0.78, 1.14, 1.11),
        (0.073, 0.15, 0.24, 0.61, 0.98),
        (1.57, 1.68, 1.0, 1.01, 0.86),
        (0.11, 0.1, 0.064, 0.14, 0.15),
    ),
    coarseness=1.06,
)

PLACING_ROUNDS = 3
PLACING_DAMPING = 1.24
WITHIN_STAGE = (0.87, 0.96, 1.04)
"""A stage is a refresh and some rounds. These are factors on their damping."""


def _rounds(courses: tuple[Course, ...], count: int) -> list[Round]:
    done = np.arange(1, count + 1) / count
    fields = (np.interp(done, np.linspace(0, 1, len(course)), course) for course in courses)
    return list(map(Round, *fields))


class Plan(NamedTuple):
    schedule: Schedule
    opening_rounds: int
    refreshes: int = 0

    def manner(self, depth: int, plane: int) -> Manner:
        manners = self.schedule.manners
        manner = manners[min(depth, len(manners) - 1)]
        return Manner(*np.multiply(manner, self.schedule.colour)) if plane else manner

    def opening(self) -> list[Round]:
        rounds = _rounds(self.schedule.opening, self.opening_rounds)
        placing = [each._replace(damping=PLACING_DAMPING) for each in rounds[:PLACING_ROUNDS]]
        return placing + rounds[PLACING_ROUNDS:]

    def stages(self) -> list[list[Round]]:
        """The rounds after each refresh."""
        if not self.refreshes:
            return []
        rounds = iter(_rounds(self.schedule.stages, self.refreshes * len(WITHIN_STAGE)))
        return [
            [next(rounds).damped(factor) for factor in WITHIN_STAGE] for _ in range(self.refreshes)
        ]


PLANS = {
    1: Plan(HASTY, 8),
    2: Plan(USUAL, 6, 1),
    3: Plan(USUAL, 6, 2),
    4: Plan(USUAL, 6, 3),
    5: Plan(USUAL, 6, 5),
    6: Plan(USUAL, 8, 8),
    7: Plan(PATIENT, 12, 10),
    8: Plan(PATIENT, 16, 24),
    9: Plan(PATIENT, 16, 96),
}
LARGE_SET_EFFORT = 7


def table_set(effort: int, visual: bool) -> int:
    return 4 if effort >= LARGE_SET_EFFORT else 3 if visual else 2

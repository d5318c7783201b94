"""How long the search runs at each effort, and what each of its rounds does.

The schedules were fitted by random trials on crops of the training images: HASTY for a search
without a refresh, USUAL for a few, VISUAL for a few with the eye's weights, and PATIENT for many.
The script of those trials was not kept. The numbers matter: a tenth more or less of one costs up to
a percent, and with a quarter less damping the search diverges.
"""

from typing import NamedTuple

import numpy as np

from ...interface import DEFAULT_EFFORT

Ramp = tuple[float, ...]
"""A setting at even intervals, from the start of some rounds to their end."""


class Round(NamedTuple):
    damping: float
    """Above 1 shortens the moves, which the linear model only approximates."""
    hardness: float
    """From 0, where values are free, to 1 and over, where they are whole numbers."""
    price_factor: float
    """A factor on all prices. They start high, so that the values that matter most settle first."""
    anchor: float
    """Holds values near where the last refresh had them: the model knows little of elsewhere."""

    def damped(self, factor: float) -> "Round":
        return self._replace(damping=factor * self.damping)


class Ramps(NamedTuple):
    """One for each field of `Round`."""

    damping: Ramp
    hardness: Ramp
    price_factor: Ramp
    anchor: Ramp = (0.0,)


class LevelSettings(NamedTuple):
    """How one level takes the rounds."""

    hardness: float
    """A factor on their hardness."""
    damping: float
    """On their damping."""
    price_factor: float
    """On their prices."""
    diffusion_gain: float
    """What diffusion makes of a value of 1, roughly."""
    point_bits: float
    further_bits: float
    """Until the networks are asked: the price of a point, and of each further step in its value."""


class ByLevel(NamedTuple):
    finest: float
    second: float
    coarser: float
    colour: float
    """A factor on those, for all planes but the first."""

    def of(self, depth: int, plane: int) -> float:
        return (self.finest, self.second, self.coarser)[min(depth, 2)] * (
            self.colour if plane else 1
        )


class Schedule(NamedTuple):
    levels: dict[str, ByLevel]
    """For each field of `LevelSettings`."""
    opening: Ramps
    """Over the rounds before the first refresh."""
    stages: Ramps | None = None
    """Over all later ones."""
    coarseness: float = 1
    """A factor on the step, so that a quality gives about the same size whatever the prices."""
    lift: float = 1
    """A factor on `texture_lift`, so that all keep about as much texture."""


HASTY = Schedule(
    levels={
        "hardness": ByLevel(0.93, 1.26, 0.83, colour=0.87),
        "damping": ByLevel(1.59, 1.71, 1.31, colour=0.96),
        "price_factor": ByLevel(1.01, 0.7, 0.9, colour=1.85),
        "diffusion_gain": ByLevel(1.38, 1.4, 1.14, colour=1.04),
        "point_bits": ByLevel(3.57, 3.13, 1.69, colour=1.67),
        "further_bits": ByLevel(2.23, 3.18, 2.09, colour=0.97),
    },
    opening=Ramps(
        damping=(1.39, 1.16, 1.05), hardness=(0.033, 0.67, 1.12), price_factor=(5.23, 2.05, 1.01)
    ),
    lift=0.85,
)
USUAL = Schedule(
    levels={
        "hardness": ByLevel(1.12, 1.35, 0.87, colour=0.92),
        "damping": ByLevel(1.36, 1.4, 1.27, colour=0.97),
        "price_factor": ByLevel(1.02, 0.83, 0.83, colour=1.14),
        "diffusion_gain": ByLevel(1.18, 1.28, 1.12, colour=0.97),
        "point_bits": ByLevel(2.7, 2.6, 1.76, colour=1.31),
        "further_bits": ByLevel(2.02, 4.37, 2.85, colour=0.95),
    },
    opening=Ramps(damping=(0.85,), hardness=(0.049, 0.17), price_factor=(6.33, 2.28, 0.74)),
    stages=Ramps(
        damping=(0.76, 0.86, 1.2),
        hardness=(0.18, 0.53, 1.18),
        price_factor=(1.99, 0.84, 0.83),
        anchor=(0.14, 0.091, 0.28),
    ),
)
VISUAL = Schedule(
    levels=USUAL.levels | {"price_factor": ByLevel(1.07, 0.85, 0.76, colour=1.14)},
    opening=USUAL.opening._replace(price_factor=(9.3, 3.85, 1.43)),
    stages=Ramps(
        damping=(0.76, 0.86, 1.2),
        hardness=(0.16, 0.43, 1.18),
        price_factor=(2.56, 0.83, 0.82),
        anchor=(0.14, 0.091, 0.28),
    ),
    coarseness=0.93,
)
PATIENT = Schedule(
    levels={
        "hardness": ByLevel(1.18, 1.27, 0.68, colour=0.86),
        "damping": ByLevel(1.4, 1.68, 1.34, colour=1.01),
        "price_factor": ByLevel(0.57, 0.56, 0.67, colour=1.2),
        "diffusion_gain": ByLevel(1.04, 1.3, 1.17, colour=0.9),
        "point_bits": ByLevel(2.8, 2.47, 1.5, colour=1.4),
        "further_bits": ByLevel(2.6, 3.9, 2.4, colour=1.3),
    },
    opening=Ramps(damping=(0.86,), hardness=(0.05, 0.1), price_factor=(5.68, 2.27, 0.83)),
    stages=Ramps(
        damping=(0.95, 0.79, 0.78, 1.14, 1.11),
        hardness=(0.073, 0.15, 0.24, 0.61, 0.98),
        price_factor=(1.57, 1.68, 1.0, 1.01, 0.86),
        anchor=(0.11, 0.1, 0.064, 0.14, 0.15),
    ),
    coarseness=1.06,
    lift=0.6,
)

PLACING_ROUNDS = 3
PLACING_DAMPING = 1.24
"""The first rounds place the large values, with this damping. Then the decoder is run once."""
WITHIN_STAGE = (0.87, 0.96, 1.04)
"""A stage is a refresh and some rounds. These are factors on their damping."""


def _rounds(ramps: Ramps, count: int) -> list[Round]:
    done = np.arange(1, count + 1) / count
    fields = (np.interp(done, np.linspace(0, 1, len(ramp)), ramp) for ramp in ramps)
    return list(map(Round, *fields))


class SearchPlan(NamedTuple):
    schedule: Schedule
    opening_rounds: int
    refreshes: int = 0

    def level_settings(self, depth: int, plane: int) -> LevelSettings:
        levels = self.schedule.levels
        return LevelSettings(**{name: each.of(depth, plane) for name, each in levels.items()})

    def opening(self) -> list[Round]:
        rounds = _rounds(self.schedule.opening, self.opening_rounds)
        placing = [each._replace(damping=PLACING_DAMPING) for each in rounds[:PLACING_ROUNDS]]
        return placing + rounds[PLACING_ROUNDS:]

    def stages(self) -> list[list[Round]]:
        """The rounds after each refresh."""
        if self.schedule.stages is None:
            return []
        rounds = iter(_rounds(self.schedule.stages, self.refreshes * len(WITHIN_STAGE)))
        return [
            [next(rounds).damped(factor) for factor in WITHIN_STAGE] for _ in range(self.refreshes)
        ]


PLANS = {
    1: SearchPlan(HASTY, opening_rounds=8),
    2: SearchPlan(USUAL, opening_rounds=6, refreshes=1),
    3: SearchPlan(USUAL, opening_rounds=6, refreshes=2),
    4: SearchPlan(USUAL, opening_rounds=6, refreshes=3),
    5: SearchPlan(USUAL, opening_rounds=6, refreshes=5),
    6: SearchPlan(USUAL, opening_rounds=8, refreshes=8),
    7: SearchPlan(PATIENT, opening_rounds=12, refreshes=10),
    8: SearchPlan(PATIENT, opening_rounds=16, refreshes=24),
    9: SearchPlan(PATIENT, opening_rounds=16, refreshes=96),
}
LARGE_SET_EFFORT = 7


def search_plan(effort: int, visual: bool, is_whole: bool = True) -> SearchPlan:
    plan = PLANS[effort]
    if not visual or plan.schedule is not USUAL:
        return plan
    # The eye's networks are smaller, which leaves time for this unless there are windows.
    further = effort == DEFAULT_EFFORT and is_whole
    return plan._replace(schedule=VISUAL, refreshes=plan.refreshes + further)


def table_set(effort: int, visual: bool) -> int:
    return 4 if effort >= LARGE_SET_EFFORT else 3 if visual else 2

"""How long the search runs at each effort, and what each of its rounds does."""

from typing import NamedTuple

OPENING_MARKUP = 4
PLACING_ROUNDS = 3
SOFT, HARD = 0.15, 1.2


class Round(NamedTuple):
    damping: float
    """Above 1 shortens the moves, which the linear model only approximates."""
    hardness: float
    """From 0, where values are free, to 1 and over, where they are whole numbers."""
    markup: float = 1
    """A factor on all prices."""


class Plan(NamedTuple):
    opening_rounds: int
    refreshes: int
    rounds_per_refresh: int
    damping: float = 2.5

    def opening(self) -> list[Round]:
        """Prices start high, so that the values that matter most settle first."""
        rounds = []
        for index in range(self.opening_rounds):
            done = (index + 1) / self.opening_rounds
            # Overshooting speeds things up once the large values are placed.
            damping = 1 if index < PLACING_ROUNDS or not self.refreshes else 0.75
            hardness = (SOFT if self.refreshes else HARD) * done
            rounds.append(Round(damping, hardness, OPENING_MARKUP ** (1 - done)))
        return rounds

    def stage(self, refresh: int) -> list[Round]:
        rounds = []
        for index in range(self.rounds_per_refresh):
            done = (refresh + (index + 1) / self.rounds_per_refresh) / self.refreshes
            hardness = SOFT + done * (HARD - SOFT)
            rounds.append(Round(self.damping, hardness))
        return rounds


PLANS = {
    1: Plan(8, 0, 0),
    2: Plan(8, 1, 3, damping=1.3),
    3: Plan(10, 2, 4, damping=1.7),
    4: Plan(12, 4, 4, damping=1.9),
    5: Plan(12, 5, 4, damping=2.1),
    6: Plan(14, 8, 4, damping=2.1),
    7: Plan(16, 12, 4, damping=2.1),
    8: Plan(20, 22, 4, damping=2.1),
    9: Plan(20, 44, 4, damping=2.1),
}


def table_set(effort: int, visual: bool) -> int:
    """Set 1 is the smallest. Sets 2 and 3 have one design, and are trained for the two tunings."""
    return 1 if effort == 1 else 3 if visual else 2

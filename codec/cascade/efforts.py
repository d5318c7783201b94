"""How long the search runs at each effort, and what each of its rounds does."""

from typing import NamedTuple

OPENING_MARKUP = 4
SOFT, HARD = 0.15, 1.2


class Round(NamedTuple):
    damping: float
    """Above 1 shortens the moves, which the linear model only approximates."""
    hardness: float
    """From 0, where values are free, to 1 and over, where they are whole numbers."""
    markup: float = 1
    """A factor on all prices."""
    noise: float = 0
    """The largest random push, in steps, that lets a value leave a poor place."""


class Plan(NamedTuple):
    opening_rounds: int
    refreshes: int
    rounds_per_refresh: int
    damping: float = 2.5
    noise: float = 0
    corrections: tuple[int, ...] = ()
    soft: float = SOFT
    hard: float = HARD

    def opening(self) -> list[Round]:
        """Prices start high, so that the values that matter most settle first."""
        rounds = []
        for index in range(self.opening_rounds):
            done = (index + 1) / self.opening_rounds
            # Overshooting speeds things up once the large values are placed.
            damping = 1 if index < 3 else 0.75
            rounds.append(Round(damping, self.soft * done, OPENING_MARKUP ** (1 - done)))
        return rounds

    def stage(self, refresh: int) -> list[Round]:
        rounds = []
        for index in range(self.rounds_per_refresh):
            done = (refresh + (index + 1) / self.rounds_per_refresh) / self.refreshes
            hardness = self.soft + done * (self.hard - self.soft)
            rounds.append(Round(self.damping, hardness, noise=self.noise * max(1 - done / 0.9, 0)))
        return rounds


PLANS = {
    1: Plan(6, 1, 3),
    2: Plan(10, 1, 6),
    3: Plan(10, 2, 5),
    4: Plan(12, 3, 6),
    5: Plan(14, 5, 6),
    6: Plan(16, 8, 6),
    7: Plan(20, 14, 6),
    8: Plan(20, 28, 6),
    9: Plan(20, 60, 6),
}

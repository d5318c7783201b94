"""How long the search runs at each effort."""

from typing import NamedTuple


class Plan(NamedTuple):
    first_rounds: int = 20
    refreshes: int = 6
    rounds: int = 3
    first_hardness: float = 0.3
    last_hardness: float = 1.2
    damp: float = 3
    last_damp: float = 3
    first_noise: float = 0.0
    first_damp: float = 1.0
    power: float = 1.0

    def hardness(self, stage: int) -> float:
        done = (stage / self.refreshes) ** self.power
        return self.first_hardness + done * (self.last_hardness - self.first_hardness)

    def damping(self, stage: int) -> float:
        return self.damp + (self.last_damp - self.damp) * (stage + 1) / self.refreshes

    def noise(self, stage: int) -> float:
        return self.first_noise * max(0, 1 - (stage + 1) / (0.9 * self.refreshes))


PLANS = dict.fromkeys(range(1, 10), Plan())

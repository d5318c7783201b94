"""The uniform quantiser of the stored values."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

OVERSHOOT = 4  # least-squares values may reach this many times the largest sample, either sign

Indices = NDArray[np.uint16]


class Quantiser(NamedTuple):
    """Indices 0..top stand for evenly spaced values from low to high."""

    low: int
    high: int
    top: int

    @classmethod
    def spanning(cls, values: list[NDArray[Any]], levels: int) -> "Quantiser":
        """Never finer than whole numbers, so that enough levels keep a pixel's value exactly."""
        low = round(min(float(channel.min()) for channel in values))
        high = round(max(float(channel.max()) for channel in values))
        return cls(low, high, min(int(levels) - 1, high - low))

    @property
    def step(self) -> float:
        return (self.high - self.low) / self.top if self.top else 1.0

    def indices(self, values: NDArray[Any]) -> Indices:
        scaled = (values.astype(np.float64) - self.low) / self.step
        return np.rint(scaled).clip(0, self.top).astype(np.uint16)

    def values(self, indices: Indices) -> NDArray[np.float32]:
        return (self.low + indices * self.step).astype(np.float32)

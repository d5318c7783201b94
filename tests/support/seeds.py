"""Random cases that are the same in every run. `PDEC_SEEDS=20` tries twenty times as many."""

import os

import numpy as np
import pytest


def seeds(count):
    """Gives the test the argument `random`."""
    numbers = range(count * int(os.environ.get("PDEC_SEEDS", 1)))
    return pytest.mark.parametrize(
        "random", [Chance(n) for n in numbers], ids=list(map(str, numbers))
    )


class Chance(np.random.Generator):
    def __init__(self, seed):
        super().__init__(np.random.PCG64(seed))

    def pick(self, *choices):
        return choices[self.integers(len(choices))]

    def field(self, shape, dtype, centre, spread):
        """A noisy slope, cut off at the ends of the type."""
        slope = np.linspace(-1, 1, int(np.prod(shape))).reshape(shape)
        values = centre + spread * (slope + self.normal(0, 0.1, shape))
        limits = np.finfo(dtype) if np.dtype(dtype).kind == "f" else np.iinfo(dtype)
        return values.clip(limits.min, limits.max).astype(dtype)

    def scatter(self, array, value):
        """In place."""
        array[self.random(array.shape) < 0.1] = value

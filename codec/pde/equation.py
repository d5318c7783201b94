"""The paper's three inpainting problems, and the ranges of their parameters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[np.float32]
Mask = NDArray[np.bool_]

PDES = ("stationary", "parabolic", "homogeneous")
ALPHA_RANGE = (0.001, 1_000_000)
DT_RANGE = (0.001, 1_000_000)
MAX_STEPS = 1000


class Equation(NamedTuple):
    """What holds off the mask. On it u is given, and the image's borders are mirrors.

    stationary:   u - alpha Lap u = 0
    parabolic:    u' - alpha dt Lap u' = u, `steps` times over, from u = 0
    homogeneous:  Lap u = 0
    """

    pde: str
    alpha: float = 1.0
    dt: float = 1.0
    steps: int = 1

    @property
    def shift(self) -> float:
        """All three are `steps` solves of (shift - Lap) u' = shift u."""
        return 0.0 if self.pde == "homogeneous" else 1 / (self.alpha * self.dt)

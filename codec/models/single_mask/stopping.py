"""Finds when the parabolic decoder should stop.

From u = 0 the error falls as the gaps fill. It either dips below that of the steady state, which
is homogeneous diffusion, and rises again, or it only ever approaches it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...machine.progress import Progress, no_progress
from ...pde.equation import DT_RANGE, Equation
from ...samples.geometry import Pixels
from .channels import Channels

MOST_STEPS = 100  # a later time is reached in longer steps, not in more of them
LONGER = 4
AS_GOOD = 1.002  # of the steady state's squared error: 0.01 dB
WORTH_A_STEP = 1e-4  # of the squared error


def squared_error(pixels: Pixels, other: Pixels) -> float:
    difference = np.subtract(pixels, other, dtype=np.float32)
    return float(np.square(difference, out=difference).sum())


def best_stop(
    pixels: Pixels,
    channels: Channels,
    values: list[NDArray[Any]],
    equation: Equation,
    progress: Progress = no_progress,
) -> tuple[Equation, Pixels]:
    """The equation with its best `steps` and, if need be, a longer `dt`; and what it decodes to."""
    steady = squared_error(pixels, channels.restore(values, Equation("homogeneous")))
    least = np.inf
    taken = 0
    while True:
        last = np.inf
        marching = channels.march(values, equation.shift)
        for steps in range(1, MOST_STEPS + 1):
            decoded = channels.rounded(next(marching))
            error = squared_error(pixels, decoded)
            if error < least:
                least, best = error, (equation._replace(steps=steps), decoded)
            if least <= AS_GOOD * steady and error >= (1 - WORTH_A_STEP) * last:
                return best
            last = error
            taken += 1
            progress(taken / (taken + MOST_STEPS / 2))
        if equation.dt * LONGER > DT_RANGE[1]:
            return best
        equation = equation._replace(dt=equation.dt * LONGER)

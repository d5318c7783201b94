"""The quality scale."""

import numpy as np

QUALITIES = (0, 20, 75, 90, 100)
STEPS = (480, 168, 35, 13.7, 1.5)
"""For a range of 255. Between these the step changes by a constant factor for each point."""


def step_for_quality(quality: float, peak: float) -> float:
    return float(np.exp(np.interp(quality, QUALITIES, np.log(STEPS)))) * peak / 255


def quality_for_step(step: float, peak: float) -> float:
    return float(np.interp(-np.log(step * 255 / peak), -np.log(STEPS), QUALITIES))

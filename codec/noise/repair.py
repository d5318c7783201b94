"""Replaces impulses by what the trusted samples around them imply."""

import numpy as np

from ..samples.geometry import Pixels
from .collaborative import at_least_a_block, colour_axes, find_groups, shrink
from .impulses import CROSS, RING, SPARSE, Impulses, Mask, neighbours, suspects, with_border
from .model import NoiseModel
from .response import Clipping
from .transforms import Floats, mix

# Thresholds are shares of the samples' range. Tuned on the training corpus.
FIRST_THRESHOLD, LAST_THRESHOLD = 0.3, 0.02
ROUNDS, ROUNDS_BEFORE_DENOISING = 15, 3
ROUNDS_PER_SEARCH = 3
GROUP_SIZE, GROUP_STRIDE = 8, 7
OVERSHOOT = 1.8
GUESS_ERROR = 0.01


def fill_from_neighbours(planes: Pixels, unknown: Mask) -> Floats:
    """A weighted mean of the known neighbours, growing inwards until no hole is left."""
    values, unknown = planes.astype(np.float32), unknown.copy()
    weights = np.array([[3 if offset in CROSS else 1] for offset in RING], np.float32)
    while unknown.any():
        where = unknown.copy()
        around, holes = (
            neighbours(bordered, where, RING)
            for bordered in (with_border(values, 1), with_border(unknown, 1))
        )
        known = weights * ~holes
        total = known.sum(axis=0)
        if not total.any():
            break
        values[where] = (known * around).sum(axis=0) / np.maximum(total, 1)
        unknown[where] = total == 0
    return np.where(unknown, planes, values)


def inpaint(values: Floats, unknown: Mask, thresholds: Floats) -> Floats:
    """Thresholds ever more gently, putting the known samples back each time. What survives a
    threshold is structure that the known samples share, so edges and textures run on."""
    height, width = values.shape[1:]
    values, unknown = at_least_a_block(values), at_least_a_block(unknown)
    axes = colour_axes(values)
    for turn, threshold in enumerate(thresholds, 1):
        planes = mix(axes, values)
        if turn % ROUNDS_PER_SEARCH == 1:
            groups = find_groups(planes[0], GROUP_SIZE, GROUP_STRIDE, turn % GROUP_STRIDE)
        variances = [threshold**2] * len(planes)
        change = unknown * (mix(axes.T, shrink(planes, planes, groups, variances)) - values)
        values = values + change * (OVERSHOOT if turn < len(thresholds) else 1)
    return values[:, :height, :width]


def repair(planes: Pixels, limits: Clipping, impulses: Impulses, model: NoiseModel) -> Floats:
    """`model` describes the noise that lies under the impulses."""
    unknown = suspects(planes, limits, impulses)
    values = fill_from_neighbours(planes, unknown)
    levels = model.response.limits.knots()
    span = levels[-1] - levels[0]
    if impulses.share >= SPARSE and unknown.any():
        last = max(LAST_THRESHOLD * span, 2.5 * model.sigma)
        rounds = ROUNDS if model.kind == "none" else ROUNDS_BEFORE_DENOISING
        thresholds = np.geomspace(max(FIRST_THRESHOLD * span, last), last, rounds)
        values = inpaint(values, unknown, thresholds).clip(limits.low, limits.high)

    # Near a limit, the scene or the other noise may have put a sample there: weigh the two odds.
    for limit, density in ((limits.high, impulses.salt), (limits.low, impulses.pepper)):
        if density:
            where = unknown & (planes == limit)
            guess = values[where]
            variance = np.interp(guess, levels, model.response.variance) + (GUESS_ERROR * span) ** 2
            genuine = np.exp(-((limit - guess) ** 2) / (2 * variance)) / 2
            values[where] = guess + (limit - guess) * genuine / (genuine + density)
    return values

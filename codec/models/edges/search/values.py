"""Chooses a tile's points and their values, once its cuts are settled."""

from collections.abc import Callable, Sequence

import numpy as np

from . import fit_kernel
from .contours import Floats
from .efforts import Stage
from .tiles import Bytes, Values

STEP_BITS = 9.0
"""What a squared error of one step is worth. The whole search trades at this rate."""
PRICE = 0.75
RELIEF = 2.0
MOMENTUM = 0.92
STIFFNESS = 2.6
"""The most that one scale adds to the largest eigenvalue of the least squares, nearly."""
LAYER_BITS = 100
"""The price of having single pixels at all."""
MAX_VALUE = 1 << 26


def find_values(
    cells: Bytes, target: Floats, step: int, stages: Sequence[Stage], check: Callable[[], None]
) -> tuple[Values, Values | None]:
    """Those of the nodes and those of single pixels. `target` is NaN where it does not count."""
    fit = fit_kernel.Fit(cells, target, step)
    values, prices, steps, mobility = map(
        np.asarray, (fit.values, fit.prices, fit.steps, fit.mobility)
    )
    roots = fit.roots()
    regions = np.where(np.isnan(target), len(roots) - 1, roots[fit.owners()]).ravel()
    areas = np.maximum(np.bincount(regions, minlength=len(roots)), 1)
    is_point = roots != np.arange(len(roots))

    def level_regions() -> None:
        rises = np.bincount(regions, fit.errors().ravel(), len(roots)) / areas
        values[:-1] += rises[:-1] / steps[:-1]

    level_regions()
    prices[:] = is_point
    for stage in stages:
        if stage.settled:
            whole = np.rint(values)
            near = is_point & (np.abs(values - whole) <= stage.settled)
            values[near], prices[near], mobility[near] = whole[near], 0, 0
        fit.refocus(stage.scale, step if stage.capped else np.inf)
        pace = 1 / (STIFFNESS * max(fit.top_scale() - stage.scale, 1) + 1)
        for turn in range(stage.turns):
            check()
            momentum = min(turn / (turn + 3), MOMENTUM)
            fit.descend(pace, momentum, PRICE * stage.price, RELIEF * stage.relief)
    values[is_point] = np.rint(values[is_point])
    level_regions()
    values[:] = np.clip(np.rint(values), -MAX_VALUE, MAX_VALUE)
    return values.astype(np.int32), _dots(fit.errors() / np.float32(step))


def _dots(errors: Floats) -> Values | None:
    """Where a pixel's error, in steps, is worth a point. The fewer there are, the dearer each."""
    sizes = np.abs(errors)
    sizes = sizes[sizes > 0.5]
    least = 0.5
    for _ in range(4):
        count = np.count_nonzero(sizes > least)
        if not count:
            return None
        bits = 1 + max(0.8 * np.log2(errors.size / count), 0)
        least = 0.5 + bits / (2 * STEP_BITS)
    dots = (np.rint(errors) * (np.abs(errors) > least)).astype(np.int32)
    gain = STEP_BITS * np.square(sizes[sizes > least]).sum()
    return dots if gain > LAYER_BITS else None

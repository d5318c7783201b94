"""Chooses the step map that goes with the eye's weights."""

import numpy as np

from ....samples.geometry import Pixels
from ..header import Header, Rungs
from .colour import tones_of
from .filters import Floats, bordered, halve, variance
from .step_map import PLAIN_RUNG, RUNGS
from .vision import brightness_of, visibility

MAP_STAKE = 2.39
MAP_TURNS = 8
MAP_SHIFT = 0.12


class StepMapper:
    """Gives each cell the step that suits its weights, unless saying so would cost more."""

    def __init__(self, pixels: Pixels, header: Header) -> None:
        tones = tones_of(pixels[::2, ::2], header.space, header.white)
        brightness = brightness_of(tones, header)
        fine, coarse = halve(variance(brightness)), variance(halve(brightness))
        seen = halve(np.log2((visibility(fine, 0) + visibility(coarse, 1)) / 2))[0]
        self.wishes = np.float32(PLAIN_RUNG) - seen + MAP_SHIFT
        """Two rungs double the step, and so suit a quarter of the weight."""
        self.detail = halve(np.sqrt(fine))[0] * header.top * np.exp2(seen / 2)

    def rungs(self, step: float) -> Rungs:
        # A cell without points loses nothing by a wrong step.
        stakes = MAP_STAKE * np.log2(1 + (4 / step * self.detail) ** 2) + 1e-3
        sums = np.stack([stakes * self.wishes, stakes])
        sums = 4 * sums + sum(_neighbours(sums))
        rungs = np.rint(sums[0] / sums[1]).clip(0, RUNGS - 1)
        choices = np.arange(RUNGS, dtype=np.float32)[:, None, None]
        misses = stakes * (choices - self.wishes) ** 2
        squares = np.indices(rungs.shape).sum(axis=0) % 2
        for turn in range(MAP_TURNS):
            costs = misses + sum(np.abs(choices - each) for each in _neighbours(rungs[None]))
            np.copyto(rungs, costs.argmin(axis=0), where=squares == turn % 2)
        return rungs.astype(np.uint8)


def _neighbours(planes: Floats) -> list[Floats]:
    wide = bordered(planes)
    return [wide[:, 1:-1, :-2], wide[:, 1:-1, 2:], wide[:, :-2, 1:-1], wide[:, 2:, 1:-1]]

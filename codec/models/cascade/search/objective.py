"""What a search aims at: the tones to be met, and what an error and a bit cost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....samples.geometry import Pixels, Visible
from ..header import Header
from . import vision
from .colour import tones_of
from .filters import Floats
from .texture import texture_lift

BIT_PRICE = 0.045
"""What one bit is worth, in halves of a squared step of error."""

GROUND_CELL = 4
GROUND_CELLS = 6
GROUND_MARGIN = 0.25
"""In steps: how far beyond white a white ground is aimed, GROUND_CELLS cells from anything else."""


class Objective(NamedTuple):
    """What the finest level should come to. Tones count from the header's offset, in steps."""

    samples: Floats
    visible: NDArray[np.uint8]
    mixing: Floats
    """From the level's planes, each in its own step, to tones."""
    unmixing: Floats
    black: float
    white: float
    bit_price: float
    zero: float
    """The tone of black."""
    span: float
    """From there to the tone of white."""
    weights: list[Floats]
    """For each of the finest levels, plane and 2x2 sites. Without any, all errors count alike."""


def make_objective(
    tones: Pixels,
    visible: Visible,
    header: Header,
    scales: range,
    visual: bool = False,
    lift: float = 1,
) -> Objective:
    """`tones` are reduced to the first of `scales`."""
    ends = np.array([header.least, header.greatest], np.uint16).repeat(tones.shape[2])
    if header.space.cones:  # only beyond these is a cone's tone clipped
        ends[:] = np.repeat([0, header.white], 3)
    darkest, brightest = tones_of(ends.reshape(1, 2, -1), header.space, header.white)[0, :, 0]
    samples = np.array(np.moveaxis(tones, -1, 0), np.float32, order="C")
    limits = np.array([darkest, brightest], np.float32)
    for each in (samples, limits):
        each -= header.offset
        each /= header.step()
    black, white = limits.tolist()
    mixing = header.matrix() / 128 * header.shrinkage(scales.start)
    span = header.top / header.step()
    weights = vision.error_weights(tones, header, scales) if visual else []
    if black < white:
        _deepen_ground(samples, (samples <= black).all(axis=0), -GROUND_MARGIN, scales.start)
        _deepen_ground(samples, (samples >= white).all(axis=0), GROUND_MARGIN, scales.start)
    if visual and not scales.start:
        samples += lift * texture_lift(vision.as_brightness(samples), weights[0][:1], span)
    counted = np.ones(tones.shape[:2], bool) if visible is None else visible
    return Objective(
        samples,
        np.ascontiguousarray(counted, np.uint8),
        mixing.astype(np.float32),
        np.linalg.inv(mixing).astype(np.float32),
        black,
        white,
        vision.BIT_PRICE if visual else BIT_PRICE,
        -header.offset / header.step(),
        span,
        weights,
    )


def _deepen_ground(samples: Floats, pure: NDArray[np.bool_], margin: float, scale: int) -> None:
    """Aims wide areas of `pure` beyond where the decoder clips, so that its ripples do not show."""
    cell = max(GROUND_CELL >> scale, 1)
    if np.count_nonzero(pure) < (GROUND_CELLS * cell) ** 2:
        return
    height, width = pure.shape
    inner = np.pad(pure, [(0, -height % cell), (0, -width % cell)], constant_values=True)
    for _ in range(cell.bit_length() - 1):
        inner = inner[::2, ::2] & inner[::2, 1::2] & inner[1::2, ::2] & inner[1::2, 1::2]
    depth = np.zeros(inner.shape, np.float32)
    for _ in range(GROUND_CELLS):
        around = np.pad(inner, 1, constant_values=True)
        around = around[:-2] & around[1:-1] & around[2:]
        inner = around[:, :-2] & around[:, 1:-1] & around[:, 2:]
        depth += inner
    depth *= margin / GROUND_CELLS
    samples += depth.repeat(cell, axis=0).repeat(cell, axis=1)[:height, :width]

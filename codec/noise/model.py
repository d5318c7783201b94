"""Tells noise from texture, and says of which kind it is and how strong."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..samples.geometry import Pixels, Visible
from .collaborative import remove_correlated
from .levels import FEWEST_BLOCKS, fit_independent, take_readings
from .photons import Photons
from .record import Kind
from .response import KNOTS, Clipping, Response
from .survey import TOP, block_power, sample_patches, split_blocks
from .tails import Tails, find_tails, tamed
from .trained.camera import WHITE, Grain, measure_grain
from .transforms import BLOCK, Floats, to_opponent

CELL = 2 * BLOCK
NOTICEABLE_SHARE = 2.5 / 255
"""Independent noise is worth removing from this share of the picture's contrast up."""

FAINTEST_BLOTCHES = 3
"""The same for the coarse part of correlated noise, with samples from 0 to 255."""

IRONED_SIGMA = 0.7
IRONED_ODDS = 0.08
"""Where JPEG has emptied the finest frequencies, it has hidden most of the proof of noise too."""

FEWEST_CELLS = 16
CELLS_FOR_TAILS = 400
LEAST_COLOUR = 0.25
"""Independent noise is as strong in colour as in brightness. JPEG leaves it under this share."""


@dataclass(frozen=True)
class Camera:
    """Correlated noise. Its networks see `(sample - black) / unit`."""

    grain: Grain
    black: float
    unit: float
    share: float
    """Of the noise, to be removed: less than all if there may be none."""

    def without_noise(self, planes: Pixels) -> Floats:
        black, unit = np.float32(self.black), np.float32(self.unit)
        cleaned = remove_correlated((planes - black) / unit, self.grain) * unit + black
        return planes + self.share * (cleaned - planes)


@dataclass(frozen=True)
class NoiseModel:
    kind: Kind
    sigma: float
    response: Response
    tails: Tails = field(default_factory=Tails)
    camera: Camera | None = None
    photons: Photons | None = None

    @classmethod
    def white(cls, limits: Clipping, sigma: float) -> "NoiseModel":
        return cls("white", sigma, Response(limits, np.full(KNOTS, max(sigma, 0.01) ** 2)))

    @classmethod
    def counted(cls, limits: Clipping, photons: Photons) -> "NoiseModel":
        sigma = math.sqrt(photons.gain * photons.mean)
        return cls("poisson-gaussian", sigma, photons.response(limits), photons=photons)

    @property
    def is_independent(self) -> bool:
        return self.kind in ("white", "poisson-gaussian")

    def with_sigma(self, sigma: float) -> "NoiseModel":
        factor = max(sigma, 0.01) / self.sigma
        camera = self.camera and replace(self.camera, grain=self.camera.grain.scaled(factor))
        return replace(self, sigma=sigma, response=self.response.scaled(factor**2), camera=camera)


def measure(pixels: Pixels, limits: Clipping, cells: Pixels) -> NoiseModel:
    """`cells` is a sample of `pixels` from `survey_cells`, with any impulses filled in."""
    if min(cells.shape[2:]) < BLOCK or cells[0].size < FEWEST_BLOCKS * BLOCK**2:
        return _measure_sliver(pixels, limits)
    blocks = split_blocks(cells).reshape(-1, BLOCK, BLOCK)
    levels = blocks.mean(axis=(1, 2), dtype=np.float32)
    two_tone = ((blocks == limits.low) | (blocks == limits.high)).all(axis=(1, 2))
    painted = _painted(blocks) | two_tone
    clipped = (levels < limits.floor + 1) | (levels > limits.ceiling - 1)
    if (painted & ~clipped).sum() + FEWEST_BLOCKS > (~painted).sum():
        # A drawing, or a photograph whose flat parts JPEG has ironed out.
        correlated = _measure_correlated(cells, limits, 0) if two_tone.mean() < 0.5 else None
        return correlated or replace(NoiseModel.white(limits, 0), kind="none")

    model, looks_white = _measure_independent(blocks[~painted], limits)
    contrast = float(np.ptp(np.quantile(cells[:, :, ::4, ::4], [0.005, 0.995])))
    correlated = None if looks_white else _measure_correlated(cells, limits, model.sigma)
    if not looks_white and not (correlated and _confirms(correlated, model)):
        return correlated or replace(model, kind="none")
    # Deep data is viewed with its contrast raised, which shows fainter noise.
    if model.sigma < _faintest(contrast / pixels.itemsize):
        # JPEG's rounding is white, and may be all that the finest frequencies hold.
        correlated = correlated or _measure_correlated(cells, limits, model.sigma)
        if correlated and not _confirms(correlated, model):
            return correlated
        return replace(model, kind="none")
    few = model.response.table()[cells[:, :: 1 + cells.shape[1] // CELLS_FOR_TAILS]]
    if _lacks_colour(few) and (correlated := _measure_correlated(cells, limits, model.sigma)):
        return correlated
    if (tails := find_tails(few)).share:
        blocks = split_blocks(_tamed_samples(cells, model.response, tails))
        model, _ = _measure_independent(blocks.reshape(-1, BLOCK, BLOCK)[~painted], limits)
    return replace(model, tails=tails)


def _measure_independent(blocks: Pixels, limits: Clipping) -> tuple[NoiseModel, bool]:
    """The best fit, and whether the spectrum is flat enough for it to be believed."""
    readings = take_readings(blocks, limits)
    response = fit_independent(readings, limits)
    sigma = response.rms(blocks.mean(axis=(1, 2), dtype=np.float32))
    kind: Kind = "poisson-gaussian" if response.gain else "white"
    return NoiseModel(kind, sigma, response), readings.look_white()


def _confirms(correlated: NoiseModel, independent: NoiseModel) -> bool:
    """Whether the trained meter finds the same white noise, where texture left some doubt."""
    assert correlated.camera
    grain = correlated.camera.grain
    return grain.coarse < 1.3 * grain.sigma and 0.8 < independent.sigma / correlated.sigma < 1.25


def _lacks_colour(cells: Floats) -> bool:
    power = block_power(split_blocks(to_opponent(cells)))[..., TOP].mean(axis=3)
    power = np.median(power, axis=(1, 2))
    return len(power) > 1 and bool(power[1:].mean() < LEAST_COLOUR * power[0])


def _tamed_samples(cells: Pixels, response: Response, tails: Tails) -> Pixels:
    table = response.table()
    return np.rint(np.interp(tamed(table[cells], tails), table, np.arange(len(table))))


def survey_cells(pixels: Pixels, most: int, visible: Visible) -> Pixels:
    side = CELL if min(pixels.shape[:2]) >= 4 * CELL else BLOCK
    return sample_patches(pixels, side, most, visible)


def _faintest(contrast: float) -> float:
    """The least sigma worth removing; never one that rounding to whole samples could explain."""
    return max(0.7, NOTICEABLE_SHARE * contrast)


def _painted(blocks: Pixels) -> Pixels:
    """Blocks in which most samples repeat their neighbour: drawn or clipped, and free of noise."""
    return (blocks[..., 1:] == blocks[..., :-1]).mean(axis=(-1, -2)) > 0.7


def _measure_sliver(pixels: Pixels, limits: Clipping) -> NoiseModel:
    """Too thin or small for blocks. Only white noise differs as much at a distance of 1 as of 2."""
    lines = (pixels if pixels.shape[0] > pixels.shape[1] else pixels.swapaxes(0, 1))[:20_000]
    lines = lines.astype(np.float32)
    if lines[4:].size < 48:
        return replace(NoiseModel.white(limits, 0), kind="none")
    near, far = (
        float(np.median(np.abs(np.diff(lines[::gap], 2, axis=0)))) / (0.6745 * math.sqrt(6))
        for gap in (1, 2)
    )
    model = NoiseModel.white(limits, near)
    noticeable = near >= _faintest(limits.high - limits.low)
    return model if noticeable and 0.75 < far / near < 1.3 else replace(model, kind="none")


def _measure_correlated(cells: Pixels, limits: Clipping, finest: float) -> NoiseModel | None:
    """`finest` is the sigma that the top frequencies show."""
    if cells.shape[1] < FEWEST_CELLS or cells.shape[2] < CELL:
        return None
    black, unit = 0.0, 1.0
    if cells.itemsize > 1:
        black, white = np.quantile(cells[:, :, ::4, ::4], [0.001, 0.999]).tolist()
        unit = max((white - black) / WHITE, 1)
    odds, grain = measure_grain(((cells - np.float32(black)) / np.float32(unit)).clip(0, WHITE))
    least_odds = IRONED_ODDS if finest < IRONED_SIGMA * unit else 1
    if odds < least_odds or grain.coarse < FAINTEST_BLOTCHES:
        return None
    model = NoiseModel.white(limits, grain.sigma * unit)
    camera = Camera(grain, black, unit, share=min(odds, 1) ** 0.2)
    return replace(model, kind="correlated", camera=camera)

"""Tells noise from texture, and describes it by brightness, colour, scale and frequency."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..samples.geometry import Pixels, Visible
from .levels import FEWEST_BLOCKS, Readings, fit_curve, fit_independent, take_readings
from .record import Kind
from .response import KNOTS, Limits, Response
from .survey import FREQUENCY, LOW, MIDDLE, block_power, flattest, sample_patches, split_blocks
from .transforms import BLOCK, Floats, halve, to_opponent

CELL = 2 * BLOCK
NOTICEABLE_SHARE = 2.5 / 255
"""Noise is worth removing from this share of the picture's contrast up; film grain is below."""

FLAT_SHARE = 0.04

# Texture has the falling spectrum of correlated noise. But noise is even, so that the quietest
# blocks are hardly quieter than the next, and a camera's is coloured. Noise in brightness alone
# must be more even still, and weak against the contrast, or it may be sand or grass.
LEAST_EVENNESS, LEAST_GREY_EVENNESS = 0.6, 0.7
LEAST_COLOUR = 0.2
MOST_GREY_SHARE = 0.08

# Even the flattest blocks hold some picture at low frequencies. These limits, as ratios of
# variance, keep it from being counted as noise.
MOST_LOW_TO_MIDDLE = 6.25
MOST_COARSE_TO_FINE = 1.7


@dataclass(frozen=True)
class Model:
    """`spectra` holds variances on the stabilised scale, by (scale, channel, 8x8 frequency).

    Correlated noise has them in opponent colours; other noise is alike in all colours.
    """

    kind: Kind
    sigma: float
    response: Response
    spectra: Floats

    @classmethod
    def independent(cls, response: Response, sigma: float, channels: int) -> "Model":
        kind: Kind = "poisson-gaussian" if response.gain else "white"
        return cls(kind, sigma, response, np.ones((1, channels, BLOCK, BLOCK), np.float32))

    @classmethod
    def white(cls, limits: Limits, sigma: float, channels: int) -> "Model":
        variance = np.full(KNOTS, max(sigma, 0.01) ** 2)
        return cls.independent(Response(limits, variance), sigma, channels)

    @property
    def channels(self) -> int:
        return int(self.spectra.shape[1])

    def with_sigma(self, sigma: float) -> "Model":
        return replace(self, sigma=sigma, response=self.response.scaled((sigma / self.sigma) ** 2))


def measure(pixels: Pixels, limits: Limits, cells: Pixels) -> Model:
    """`cells` is a sample of `pixels` from `survey_cells`, with any impulses filled in."""
    if min(cells.shape[2:]) < BLOCK or cells[0].size < FEWEST_BLOCKS * BLOCK**2:
        return _measure_sliver(pixels, limits)
    blocks = split_blocks(cells).reshape(-1, BLOCK, BLOCK)
    levels = blocks.mean(axis=(1, 2), dtype=np.float32)
    two_tone = ((blocks == limits.low) | (blocks == limits.high)).all(axis=(1, 2))
    painted = _painted(blocks) | two_tone
    clipped = (levels < limits.floor + 1) | (levels > limits.ceiling - 1)
    if (painted & ~clipped).sum() + FEWEST_BLOCKS > (~painted).sum():
        return replace(Model.white(limits, 0, len(cells)), kind="none")

    readings = take_readings(blocks[~painted], limits)
    response = fit_independent(readings, limits)
    model = Model.independent(response, response.rms(levels[~painted]), len(cells))
    contrast = float(np.ptp(np.quantile(cells[:, :, ::4, ::4], [0.005, 0.995])))
    # Deep data is viewed with its contrast raised, which shows fainter noise.
    if model.sigma >= _faintest(contrast / pixels.itemsize) and readings.look_white():
        return model
    correlated = _measure_correlated(cells, readings, limits, contrast)
    if correlated and correlated.sigma >= _faintest(contrast):
        # Noise this faint may be grain or texture that belongs to the picture: go gently.
        confidence = np.interp(correlated.sigma / _faintest(contrast), (1, 1.8), (0.4, 1))
        return replace(correlated, spectra=correlated.spectra * confidence)
    return replace(model, kind="none")


def survey_cells(pixels: Pixels, most: int, visible: Visible) -> Pixels:
    side = CELL if min(pixels.shape[:2]) >= 4 * CELL else BLOCK
    return sample_patches(pixels, side, most, visible)


def _faintest(contrast: float) -> float:
    """The least sigma worth removing; never one that rounding to whole samples could explain."""
    return max(0.7, NOTICEABLE_SHARE * contrast)


def _painted(blocks: Pixels) -> Pixels:
    """Blocks in which most samples repeat their neighbour: drawn or clipped, and free of noise."""
    return (blocks[..., 1:] == blocks[..., :-1]).mean(axis=(-1, -2)) > 0.7


def _measure_sliver(pixels: Pixels, limits: Limits) -> Model:
    """Too thin or small for blocks. Only white noise differs as much at a distance of 1 as of 2."""
    lines = (pixels if pixels.shape[0] > pixels.shape[1] else pixels.swapaxes(0, 1))[:20_000]
    lines = lines.astype(np.float32)
    if lines[4:].size < 48:
        return replace(Model.white(limits, 0, pixels.shape[2]), kind="none")
    near, far = (
        float(np.median(np.abs(np.diff(lines[::gap], 2, axis=0)))) / (0.6745 * math.sqrt(6))
        for gap in (1, 2)
    )
    model = Model.white(limits, near, pixels.shape[2])
    noticeable = near >= _faintest(limits.high - limits.low)
    return model if noticeable and 0.75 < far / near < 1.3 else replace(model, kind="none")


def _measure_correlated(
    cells: Pixels, readings: Readings, limits: Limits, contrast: float
) -> Model | None:
    """None where the flattest parts look like texture rather than noise."""
    clipped = ((cells <= limits.floor) | (cells >= limits.ceiling)).mean(axis=(2, 3))
    cells = cells[:, (clipped.max(axis=0) < 0.3) & ~_painted(cells).all(axis=0)]
    if cells.shape[1] < 4 * FEWEST_BLOCKS or cells.shape[2] < CELL:
        return None
    response = fit_curve(readings, limits)
    planes = to_opponent(response.table()[cells])
    power = block_power(split_blocks(planes)).reshape(len(planes), -1, BLOCK, BLOCK).swapaxes(0, 1)
    spectra = _flat_spectra(power, block_power(halve(planes)).swapaxes(0, 1))
    unit = float(spectra[0].mean())
    response = response.scaled(unit)
    sigma = response.rms(cells.mean(axis=(2, 3)))

    quietest, quiet = np.sqrt(np.quantile(power[..., FREQUENCY > 0].sum((1, 2)), [0.015, 0.15]))
    brightness, *colours = np.sqrt(spectra[0][:, LOW].mean(axis=1))
    if colours and np.mean(colours) > LEAST_COLOUR * brightness:
        is_noise = quietest > LEAST_EVENNESS * quiet
    else:
        is_noise = quietest > LEAST_GREY_EVENNESS * quiet and sigma < MOST_GREY_SHARE * contrast
    if not is_noise:
        return None
    return Model("correlated", sigma, response, np.maximum(spectra / unit, 1e-4))


def _flat_spectra(fine_power: Floats, coarse_power: Floats) -> Floats:
    fine, coarse = (
        flattest(power, max(2 * FEWEST_BLOCKS, round(FLAT_SHARE * len(power))))[0]
        for power in (fine_power, coarse_power)
    )
    fine[0] = np.minimum(fine[0], MOST_LOW_TO_MIDDLE * fine[0][MIDDLE].mean())
    plateau = fine[:, LOW].max(axis=1)[:, None, None]
    spectra = np.stack([fine, np.minimum(coarse, MOST_COARSE_TO_FINE * plateau)])
    spectra[..., 0, 0] = spectra[..., FREQUENCY == 1].mean(axis=-1)
    return spectra

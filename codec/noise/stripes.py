"""Finds the offsets that a sensor adds to whole rows or columns.

An offset is the same along all of its line, and owes nothing to the next line's. The edges of a
scene are seldom both. So lines are cut into stretches, and the steps from one line to the next are
compared between them.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..samples.geometry import Pixels, Visible
from .transforms import Floats

FEWEST_STRETCHES, MOST_STRETCHES = 8, 32
FEWEST_LINES = 64
ROUNDS = 3
BAND = 8
"""Offsets that drift are too faint to show from line to line, but show between bands this wide."""

MOST_SAMPLES = 2048
"""Along a line."""

TRIMMED_STEP_VARIANCE = 2.2
"""In variances of the noise. Trimming costs a tenth."""

SMOOTHEST_SCENE = 0.015
"""As a share of the offsets' variance, how much the scene is always thought to change by a line."""


class Proof(NamedTuple):
    """What it takes to believe in offsets."""

    agreement: float
    """The correlation between the lines' halves, times the root of their number. Chance gives 2."""
    roughness: float
    """The variance of second differences over that of first ones. Independent offsets give 3."""
    strongest: float
    """In sigmas."""


OF_LINES, OF_BANDS = Proof(7, 2.2, np.inf), Proof(5, 1.5, 0.15)


class Stripes(NamedTuple):
    """In the samples' units, as (channel, line)."""

    rows: Floats
    columns: Floats

    @classmethod
    def of(cls, pixels: Pixels, visible: Visible, sigma: float) -> "Stripes":
        turned = pixels.swapaxes(0, 1), None if visible is None else visible.T
        return cls(_row_offsets(pixels, visible, sigma), _row_offsets(*turned, sigma))

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.rows**2) + np.mean(self.columns**2)))

    def within(self, rows: slice, columns: slice) -> Floats:
        return self.rows[:, rows, None] + self.columns[:, None, columns]


def _row_offsets(pixels: Pixels, visible: Visible, sigma: float) -> Floats:
    height, width, channels = pixels.shape
    offsets = np.zeros((channels, height), np.float32)
    columns = np.arange(width) if visible is None else np.flatnonzero(visible.any(axis=0))
    if min(height, len(columns)) < FEWEST_LINES:
        return offsets
    stretches = MOST_STRETCHES if len(columns) >= 8 * MOST_STRETCHES else FEWEST_STRETCHES
    length = min(len(columns), MOST_SAMPLES) // stretches
    columns = columns[np.arange(stretches * length) * len(columns) // (stretches * length)]
    for channel in range(channels):
        plane = pixels[..., channel].take(columns, axis=1) / np.float32(sigma)
        if visible is not None:
            plane[~visible[:, columns]] = np.nan
        plane = plane.reshape(height, stretches, length)
        offsets[channel] = sigma * _offsets(plane, is_raw=pixels.itemsize > 1)
    return offsets


def _offsets(lines: Floats, *, is_raw: bool) -> Floats:
    """`lines` is (line, stretch, sample), in sigmas. Lone lines and broad bands are sought only in
    raw data: in a finished picture they are more often a ruled line or a cloud."""
    height, stretches, length = lines.shape
    steps, noise = _trimmed_means(np.diff(lines, axis=0)), TRIMMED_STEP_VARIANCE / length
    found = _lone_offsets(steps, noise) if is_raw else np.zeros(height)
    found += _common_offsets(steps - np.diff(found)[:, None], noise, OF_LINES)
    if is_raw and (count := height // BAND) >= FEWEST_LINES // 2:
        lines -= found[:, None, None]
        bands = lines[: count * BAND].reshape(count, BAND, stretches, length).mean(axis=1)
        steps = _trimmed_means(np.diff(bands, axis=0))
        drift = _common_offsets(steps, noise / BAND, OF_BANDS)
        found += np.interp((np.arange(height) + 0.5) / BAND - 0.5, np.arange(count), drift)
    return found


def _trimmed_means(values: Floats) -> Floats:
    """Along the last axis, without the eighth at either end. NaN where there are no numbers."""
    values = np.sort(values)
    length = values.shape[-1]
    means = values[..., length // 8 : length - length // 8].mean(axis=-1)
    gappy = np.isnan(values[..., -1])
    middle = (np.count_nonzero(~np.isnan(values[gappy]), axis=-1) - 1) / 2
    picks = (
        values[gappy][np.arange(len(middle)), at(middle).astype(int)] for at in (np.floor, np.ceil)
    )
    means[gappy] = sum(picks) / 2
    return means


def _joined(steps: Floats, count: int) -> Floats:
    """The steps of `count` longer stretches."""
    return _trimmed_means(steps.reshape(len(steps), count, -1))


def _variance(values: Floats) -> float:
    """From the smaller four fifths, so that lines on which the scene has an edge do not count."""
    return float(np.sort(values**2)[: 4 * len(values) // 5].mean()) / 0.438


def _covariance(first: Floats, second: Floats) -> float:
    return (_variance(first + second) - _variance(first - second)) / 4


def _shared_variance(steps: Floats, proof: Proof) -> float:
    """The variance of offsets that all stretches share, or 0 if there is no proof of any."""
    steps = steps[~np.isnan(_joined(steps, 4)).any(axis=1)]
    if len(steps) < FEWEST_LINES // 2:
        return 0.0
    halves = _joined(steps, 2).T
    left, right = np.diff(halves)
    shared = _covariance(left, right)
    own = np.sqrt(_variance(left) * _variance(right))
    if (
        shared <= own * min(proof.agreement / np.sqrt(len(left)), 0.7)
        or shared / 6 > proof.strongest**2
    ):
        return 0.0
    quarters = np.diff(_joined(steps, 4).T)
    everywhere = min(_covariance(*pair) for pair in combinations(quarters, 2)) > 0.35 * shared
    return shared / 6 if everywhere and shared > proof.roughness * _covariance(*halves) else 0.0


def _lone_offsets(steps: Floats, noise: float) -> Floats:
    """Single lines that stand out from both neighbours, by the same amount in every stretch."""
    noise *= FEWEST_STRETCHES / steps.shape[1]
    steps = _joined(steps, FEWEST_STRETCHES)
    sides = np.concatenate([steps[:-1], -steps[1:]], axis=1)
    offsets = np.median(sides, axis=1)
    strays = np.sort(np.abs(sides - offsets[:, None]), axis=1)[:, -3]
    is_even = (strays < 2.5 * np.sqrt(noise) + 0.1 * np.abs(offsets)) & (strays < abs(offsets) / 2)
    is_clear = (sides * offsets[:, None]).min(axis=1) > 0
    return np.pad(np.where(is_even & is_clear & (offsets**2 > 9 * noise), offsets, 0), 1)


def _smoothed(values: Floats) -> Floats:
    """Over five lines."""
    values = np.pad(values, [(2, 2)] + [(0, 0)] * (values.ndim - 1), "symmetric")
    for _ in range(2):
        values = (values[:-2] + values[1:-1] + values[2:]) / 3
    return values


def _consensus(steps: Floats, noise: float) -> tuple[Floats, Floats]:
    """Each line's step, as its calm stretches have it, and the variance that the scene adds."""
    known = ~np.isnan(steps)
    agreed = np.nan_to_num(_joined(steps, 1))
    for _ in range(3):
        strays = np.where(known, steps - agreed, 0).astype(np.float64)
        weights = known / np.maximum(_smoothed(strays**2), 1.5 * noise) + 1e-9
        total = weights.sum(axis=1)
        agreed = agreed + ((weights * strays).sum(axis=1) / total)[:, None]
    return agreed[:, 0], 1 / total - 1.5 * noise / steps.shape[1]


def _common_offsets(steps: Floats, noise: float, proof: Proof) -> Floats:
    """Splits the steps into those of independent offsets and those of the scene, whose size is
    judged from how the stretches disagree and from the last round's result."""
    variance = _shared_variance(steps, proof)
    if not variance:
        return np.zeros(len(steps) + 1)
    from scipy.linalg import solveh_banded

    agreed, doubt = _consensus(steps, noise)
    agreed -= np.median(_smoothed(_smoothed(agreed)))
    variance += noise / (2 * steps.shape[1])
    scene = np.zeros_like(agreed)
    for _ in range(ROUNDS):
        trust = variance / (SMOOTHEST_SCENE * variance + doubt.clip(0) + scene**2)
        bands = np.array([np.r_[0, -trust], 1 + np.r_[0, trust] + np.r_[trust, 0]])
        offsets = solveh_banded(bands, -np.diff(np.pad(trust * agreed, 1)))
        offsets = offsets.clip(-3.5 * variance**0.5, 3.5 * variance**0.5)
        scene = agreed - np.diff(offsets)
    return offsets

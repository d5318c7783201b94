"""Decides whether an image has impulse noise, and which samples it may have struck.

One bright sample proves nothing: it may be a star or a glint. So the decision is made for the
whole image. Impulses leave no glow on their neighbours, and they fall everywhere alike.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..samples.geometry import Pixels, Visible
from .response import Clipping
from .survey import sample_patches
from .transforms import Floats

Mask = NDArray[np.bool_]

RING = [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx]
CROSS = [(-1, 0), (0, -1), (0, 1), (1, 0)]
SURROUND = [(dy, dx) for dy in range(-2, 3) for dx in range(-2, 3) if dy or dx]
PATCH = 32
FEWEST_HITS = 6
SPARSE = 1e-3
"""Below this density, real glints are about as common as impulses."""

GLOW = 0.1
"""A lens spreads more than this share of a point of light onto the next pixel."""


class Impulses(NamedTuple):
    """The shares of samples set to the highest value, to the lowest, and raised by any amount."""

    salt: float = 0.0
    pepper: float = 0.0
    hot: float = 0.0
    least_spike: float = 0.0
    """How far a hot pixel stands above its surroundings, at least."""

    @property
    def share(self) -> float:
        return self.salt + self.pepper + self.hot


def shifted(planes: Pixels, dy: int, dx: int, border: int = 2) -> Pixels:
    """Each sample's neighbour at an offset, for all samples but those of the border."""
    height, width = planes.shape[-2:]
    return planes[..., border + dy : height - border + dy, border + dx : width - border + dx]


def neighbours(planes: Pixels, chosen: Mask, offsets: list[tuple[int, int]]) -> Pixels:
    """(offset, sample) for the chosen samples. `planes` has a border around `chosen`."""
    border = (planes.shape[-1] - chosen.shape[-1]) // 2
    marks = np.zeros(planes.shape, bool)
    shifted(marks, 0, 0, border)[...] = chosen
    gaps = [[dy * planes.shape[-1] + dx] for dy, dx in offsets]
    return planes.take(np.flatnonzero(marks) + np.array(gaps))


def with_border(planes: Pixels, border: int = 2) -> Pixels:
    return np.pad(planes, [(0, 0)] * (planes.ndim - 2) + [(border, border)] * 2, "reflect")


def upside_down(planes: Pixels, limits: Clipping) -> Pixels:
    """Turns pepper into salt."""
    return limits.high - planes + limits.low


def find_impulses(
    pixels: Pixels, limits: Clipping, most_patches: int, visible: Visible
) -> Impulses:
    if min(pixels.shape[:2]) < 5 or limits.high == limits.low:
        return Impulses()
    patches = sample_patches(pixels, PATCH, most_patches, visible)
    between = (patches > limits.low) & (patches < limits.high)
    if between.mean() < 0.02:
        return Impulses()  # in a two-tone picture, lone dots are the drawing
    salt = _salt_density(patches, limits)
    pepper = _salt_density(upside_down(patches, limits), limits)
    if pepper or salt > 5 * SPARSE:
        return Impulses(salt, pepper)
    least_spike = max(12.0, float(np.ptp(np.quantile(patches[..., ::4, ::4], [0.01, 0.98]))) / 12)
    hot = _hot_density(patches, limits, least_spike)
    if (salt or hot) and _is_night_sky(patches, limits, least_spike):
        return Impulses()
    return Impulses(salt, 0.0, hot, least_spike)


def _glows(planes: Pixels, peak: float | Pixels) -> Mask:
    """Whether the four nearest neighbours are raised, as they would be by light of that peak."""
    near, far = (
        sum(shifted(planes, reach * dy, reach * dx).astype(np.float32) for dy, dx in CROSS)
        for reach in (1, 2)
    )
    return np.asarray(near - far > GLOW * (np.float32(4) * peak - far))


def _scattered(hits: Mask, sites: Mask) -> bool:
    """Whether the hits reach about as many patches as hits that fell at random would."""
    hit_counts, site_counts = hits.sum(axis=(0, 2, 3)), sites.sum(axis=(0, 2, 3))
    if hit_counts.sum() < FEWEST_HITS:
        return False
    expected = -np.expm1(-site_counts * hit_counts.sum() / site_counts.sum() / len(hits))
    return bool(np.count_nonzero(hit_counts) >= 0.75 * expected.sum())


def _salt_density(patches: Pixels, limits: Clipping) -> float:
    """Counts the highest value at sites whose neighbours give no reason to expect it."""
    span = limits.high - limits.low
    centre = shifted(patches, 0, 0)
    if np.count_nonzero(centre == limits.high) < FEWEST_HITS:
        return 0.0
    ring = [shifted(patches, dy, dx) for dy, dx in RING]
    brightest, darkest = np.maximum.reduce(ring), np.minimum.reduce(ring)
    headroom = limits.high - brightest
    sites = (headroom > (brightest - darkest) // 2) & ~_glows(patches, limits.high)
    # Clipped noise and real detail come close to the highest value more often than they reach it.
    close = centre >= limits.high - span // 9
    # The stronger the other noise, the darker a site must be to be a fair witness.
    for least_headroom in (span // 8, span // 4, span // 2):
        sites &= headroom > least_headroom
        hits = sites & (centre == limits.high)
        hit_count = np.count_nonzero(hits)
        if 3 * hit_count > 2 * np.count_nonzero(sites & close) and _scattered(hits, sites):
            return float(hit_count / np.count_nonzero(sites))
    return 0.0


def _spikes(planes: Pixels, margin: float, least: float) -> tuple[Mask, Floats]:
    """Samples above their surroundings by `least` and by `margin` times the surroundings' spread,
    and for each the share of that excess which its four nearest neighbours have."""
    first = np.zeros_like(shifted(planes, 0, 0))
    second = first.copy()
    for dy, dx in RING:
        neighbour = shifted(planes, dy, dx)
        second = np.maximum(second, np.minimum(first, neighbour))
        first = np.maximum(first, neighbour)
    spikes = shifted(planes, 0, 0) > second + np.float32(0.7 * least)
    where = spikes.copy()

    def gather(offsets: list[tuple[int, int]]) -> Floats:
        return neighbours(planes, where, offsets).astype(np.float32)

    around = np.sort(gather(SURROUND), axis=0)
    background = (around[11] + around[12]) / 2
    excess = gather([(0, 0)])[0] - background
    spikes[where] = kept = excess > np.maximum(least, margin * (around[-3] - around[2]))
    return spikes, (gather(CROSS).mean(axis=0) - background)[kept] / excess[kept]


def _hot_density(patches: Pixels, limits: Clipping, least_spike: float) -> float:
    if np.mean(patches[..., 1:] == patches[..., :-1]) > 0.85:
        return 0.0  # drawn, not sensed
    spikes, glow = _spikes(patches, 4, least_spike)
    if glow.size < max(FEWEST_HITS, 3e-5 * spikes.size):
        return 0.0
    if 5 * glow.size < 2 * _spikes(patches, 2.8, least_spike)[1].size:
        return 0.0  # only the tail of a crowd of lesser peaks
    if np.mean(np.abs(glow) < GLOW) < 0.8 or np.median(glow) > GLOW / 4:
        return 0.0
    hot = spikes & (shifted(patches, 0, 0) < limits.high)
    # A spike can show only where the picture is calm and has room above it.
    left, right = (shifted(patches, 0, dx).astype(np.float32) for dx in (-1, 1))
    sites = hot | (
        (np.abs(left - right) < least_spike / 2) & (left < limits.high - 3 * least_spike)
    )
    return float(hot.mean()) if _scattered(hot, sites) else 0.0


def _is_night_sky(patches: Pixels, limits: Clipping, least_spike: float) -> bool:
    """Points on a dark ground are stars if they are white, since a hot pixel has one colour.
    In a grey image they are stars if it shows nothing else."""
    if np.quantile(patches[..., ::4, ::4], 0.75) > limits.low + (limits.high - limits.low) / 5:
        return False
    if len(patches) > 1:
        spikes, _ = _spikes(patches, 2, least_spike)
        return bool(2 * spikes.all(axis=0).sum() > spikes.any(axis=0).sum())
    grain = np.median(np.abs(np.diff(patches.astype(np.float32))))
    ground = np.quantile(patches, 0.95, axis=(2, 3))
    return bool(np.ptp(np.quantile(ground, [0.02, 0.98])) <= 8 * grain)


def _in_run(mask: Mask, length: int) -> Mask:
    """The marks that belong to a straight run of `length`, along an axis or a diagonal."""
    padded = np.pad(mask, [(0, 0)] * (mask.ndim - 2) + [(0, 1), (0, 1)])  # no run goes round
    marks, width = padded.ravel(), padded.shape[-1]
    found = np.zeros_like(marks)
    for gap in (1, width - 1, width, width + 1):
        count = max(marks.size - (length - 1) * gap, 0)
        places = [slice(step * gap, step * gap + count) for step in range(length)]
        starts = np.logical_and.reduce([marks[place] for place in places])
        for place in places:
            found[place] |= starts
    return found.reshape(padded.shape)[..., :-1, :-1]


def _salt_suspects(planes: Pixels, limits: Clipping, density: float) -> Mask:
    """Samples at the highest value, but for lines and areas that chance would hardly draw."""
    if not density:
        return np.zeros(planes.shape, bool)
    marks = planes == limits.high
    length = next((n for n in range(3, 16) if 4 * n * density ** (n - 1) < 3e-4), 16)
    marks &= ~_in_run(marks, length)
    return marks & ~_glows(with_border(planes), limits.high) if density < SPARSE else marks


def suspects(planes: Pixels, limits: Clipping, impulses: Impulses) -> Mask:
    """The samples, in planes of shape (..., row, column), that should not be believed."""
    found = _salt_suspects(planes, limits, impulses.salt)
    found |= _salt_suspects(upside_down(planes, limits), limits, impulses.pepper)
    if impulses.hot:
        # Once hot pixels are known to be there, each needs less proof.
        spikes, glow = _spikes(with_border(planes), 1, impulses.least_spike)
        spikes[spikes] = glow < 2 * GLOW
        found |= spikes
    return found

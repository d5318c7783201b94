"""Star fields, and the noise of the sensors that take them."""

from typing import NamedTuple

import numpy as np

from .synthetic import Samples

SKY, SIGMA = 500, 22


class Stars(NamedTuple):
    light: Samples
    """Above the sky."""
    places: Samples
    peaks: Samples


def star_field(
    side: int, spacing: int, width: float, peaks: Samples, random: np.random.RandomState
) -> Stars:
    """Gaussian stars about `spacing` apart, with each of `peaks` in turn."""
    grid = np.arange(spacing // 2, side - spacing // 2 + 1, spacing)
    centres = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2)
    places = centres + random.uniform(-spacing / 4, spacing / 4, centres.shape)
    peaks = random.permutation(np.resize(peaks, len(places)))
    down, across = np.exp(-((np.arange(side) - places.T[..., None]) ** 2) / (2 * width**2))
    return Stars(np.einsum("sy,sx->yx", down * peaks[:, None], across), places, peaks)


def with_sensor_noise(
    light: Samples, random: np.random.RandomState, *, tail: float = -0.04, stripes: float = 0
) -> Samples:
    """A 16-bit frame. The share `tail` of its samples lies far out, below the rest if negative;
    the default is like an amateur's CCD. Rows and columns are off by `stripes` sigmas."""
    height, width = light.shape
    noise = random.normal(0, 1, light.shape)
    struck = random.random_sample(light.shape) < abs(tail)
    noise += np.sign(tail) * struck * random.gamma(3, 1.2, light.shape)
    noise += random.normal(0, stripes, (height, 1)) + random.normal(0, stripes, width)
    return np.rint(SKY + light + SIGMA * noise).clip(0, 65535).astype(np.uint16)


def brightness_kept(stars: Stars, frame: Samples, radius: float) -> Samples:
    """For each star, the light above the sky within `radius`, as a share of the truth."""
    rows, columns = np.indices(frame.shape)
    apertures = [np.hypot(rows - row, columns - column) < radius for row, column in stars.places]
    above = frame - frame[~np.any(apertures, axis=0)].mean()
    return np.array([above[inside].sum() / stars.light[inside].sum() for inside in apertures])

"""Clean pictures to train on: crops of the training corpus, and generated ones."""

from functools import cache

import numpy as np
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from ..corpus import corpus, load
from .sky import star_field
from .synthetic import Samples

Random = np.random.RandomState


def between(random: Random, least: float, most: float) -> float:
    """Even in the logarithm."""
    return float(least * (most / least) ** random.random_sample())


@cache
def _photographs() -> list[Image.Image]:
    return [Image.fromarray(load(path, "RGB")) for path in corpus("train")]


def photograph_crop(random: Random, side: int, zoom: float = 1) -> Samples:
    """The corpus is reduced, and so sharper than a camera's own pixels unless `zoom` is above 1."""
    image = _photographs()[random.randint(len(_photographs()))]
    reach = min(round(side / zoom), *image.size)
    left, top = (random.randint(length - reach + 1) for length in image.size)
    box = left, top, left + reach, top + reach
    crop = np.asarray(image.resize((side, side), Image.Resampling.LANCZOS, box))
    return np.ascontiguousarray(np.rot90(crop, random.randint(4)))


def clouds(random: Random, side: int, slope: float) -> Samples:
    """A field of variance 1 whose amplitudes fall with this power of the frequency."""
    frequency = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side))
    spectrum = np.fft.rfft2(random.normal(0, 1, (side, side))) / (frequency + 2 / side) ** slope
    field = np.fft.irfft2(spectrum)
    return (field - field.mean()) / field.std()


def specimen(random: Random, side: int) -> Samples:
    """Fluorescence from 0 to 1: mottled cells, their walls and filaments, through a lens."""
    sheet = Image.new("F", (2 * side, 2 * side))
    pen, size = ImageDraw.Draw(sheet), between(random, 8, 90)
    for _ in range(int(between(random, 0.1, 2) * (side / size) ** 2) + 1):
        centre, radii = random.uniform(0, 2 * side, 2), size * random.uniform(0.5, 1.2, 2)
        inside, wall = random.uniform(0, 1, 2)
        pen.ellipse([*(centre - radii), *(centre + radii)], inside, wall, random.randint(5))
    for _ in range(int(between(random, 1, 150)) - 1):
        heading = random.uniform(0, 7) + random.normal(0, 0.2, random.randint(2, 30)).cumsum()
        path = random.uniform(0, 2 * side, 2) + 6 * np.c_[np.cos(heading), np.sin(heading)].cumsum(
            0
        )
        pen.line(path.ravel().tolist(), random.uniform(0.2, 1), random.randint(1, 5))
    return _through_a_lens(np.asarray(sheet.reduce(2)), random)


def tissue(random: Random, side: int) -> Samples:
    """Cells that touch, with stained walls, and gaps between groups of them."""
    size = between(random, 8, 45)
    centres = random.uniform(0, side, (int((side / size) ** 2) + 3, 2))
    bends = np.dstack([clouds(random, side, 2.5) for _ in range(2)]) * size * 0.15
    places = np.moveaxis(np.indices((side, side)), 0, -1) + bends
    distances, cells = KDTree(centres).query(places, 2)
    walls = np.exp(-((np.diff(distances)[..., 0] / between(random, 1, 3)) ** 2))
    stains = np.exp(random.normal(0, 0.5, len(centres)))[cells]
    light = walls * stains.mean(axis=2) + between(random, 0.02, 0.4) * stains[..., 0]
    return _through_a_lens(light * (clouds(random, side, 2.5) > random.uniform(-3, 0)), random)


def soft_photograph(random: Random, side: int) -> Samples:
    """Shapes that no formula draws, mostly dark as a specimen is."""
    grey = photograph_crop(random, side, between(random, 0.6, 2)).mean(axis=2)
    return _through_a_lens((grey / 255) ** random.uniform(1.5, 4), random)


def _through_a_lens(dye: Samples, random: Random) -> Samples:
    mottle = np.exp(random.uniform(0.1, 0.7) * clouds(random, len(dye), random.uniform(0.6, 1.8)))
    light = gaussian_filter(dye * mottle, between(random, 0.7, 2.5))
    light += random.uniform(0, 0.5) * gaussian_filter(light, 8)
    return (light / (np.quantile(light, 0.999) + 1e-6)).clip(0, 1)


def sky(random: Random, side: int) -> Samples:
    """Stars and haze, in sigmas of the noise."""
    width = between(random, 0.6, 4)
    light = np.exp(clouds(random, side, 2.2)) * between(random, 0.02, 1)
    for _ in range(2):
        peaks = np.geomspace(1.5 / width, between(random, 4, 60), 50) * random.uniform(0.8, 1.2)
        spacing = int(between(random, 8 + 4 * width, 70))
        stars = star_field(side, spacing, width, random.permutation(peaks), random)
        light += np.roll(stars.light, random.randint(side, size=2), (0, 1))
    return light

"""Noisy pictures with what each network should make of them."""

from typing import NamedTuple

import numpy as np
from pdec.noise.collaborative import colour_axes, two_passes
from pdec.noise.levels import fit_independent, take_readings
from pdec.noise.response import KNOTS, Clipping, Response
from pdec.noise.survey import split_blocks
from pdec.noise.tails import find_tails, tamed
from pdec.noise.trained.camera import Grain, in_colour
from pdec.noise.transforms import halve, mix
from scipy.ndimage import gaussian_filter

from .camera import ModelCamera, Shot, photograph, through_jpeg
from .scenes import Random, between, clouds, photograph_crop, sky, soft_photograph, specimen, tissue
from .sky import SIGMA, SKY, with_sensor_noise
from .synthetic import Samples, as_floats, as_samples, with_gaussian, with_photon_noise

SIDE = 192
FAINTEST_GRAIN = 0.4
BYTES = np.empty(0, np.uint8)
LUMA = as_floats([0.299, 0.587, 0.114])


class Filtered(NamedTuple):
    """Planes on the scale on which the noise has variance 1."""

    noisy: Samples
    pilot: Samples
    filtered: Samples
    clean: Samples
    weight: Samples
    """Makes the squared error that of the samples themselves, and every example count alike."""
    origin: float


class Grainy(NamedTuple):
    """(colour, row, column), from 0 to 255."""

    noisy: Samples
    clean: Samples
    grain: Grain


def filtered_example(random: Random) -> Filtered:
    return _filtered(*_with_independent_noise(random), random)


def confocal_example(random: Random) -> Filtered:
    """Sampled more finely than the lens resolves, so that the finest detail is all noise."""
    draw = (specimen, tissue, soft_photograph)[random.choice(3, p=[0.45, 0.35, 0.2])]
    light = gaussian_filter(draw(random, SIDE), between(random, 0.9, 2.2))
    return _filtered(*_through_a_microscope(light, random), None, random)


def _filtered(clean: Samples, noisy: Samples, sigma: float | None, random: Random) -> Filtered:
    clean, noisy = (np.atleast_3d(each).transpose(2, 0, 1) for each in (clean, noisy))
    limits = Clipping.of(noisy)
    if sigma:
        response = Response(limits, np.full(KNOTS, (sigma * random.normal(1.005, 0.015)) ** 2))
    else:
        blocks = split_blocks(noisy).reshape(-1, 8, 8)
        response = fit_independent(take_readings(blocks, limits), limits)
    knots, planes = limits.knots(), response.table()[noisy]
    if noisy.itemsize > 1:
        planes = tamed(planes, find_tails(planes))
    axes = colour_axes(planes)
    planes = np.ascontiguousarray(mix(axes, planes))
    target = mix(axes, np.interp(clean, knots, response.expected()).astype(np.float32))
    pilot, filtered = two_passes(planes)
    weight = np.interp(clean, knots, response.variance).mean(axis=0, keepdims=True)
    weight /= weight.mean()
    weight /= np.mean(weight * (filtered - target) ** 2) + 0.04
    return Filtered(planes, pilot, filtered, target, weight.astype(np.float32), response.origin())


def _with_independent_noise(random: Random) -> tuple[Samples, Samples, float | None]:
    """Clean, noisy, and sigma if the noise is white."""
    draw = random.random_sample()
    if draw < 0.1:
        light, tail = SIGMA * sky(random, SIDE), random.choice([0, random.uniform(-0.06, 0.04)])
        return SKY + light, with_sensor_noise(light, random, tail=tail), SIGMA * (1 + abs(tail))
    if draw < 0.22:
        return *_through_a_microscope(specimen(random, SIDE), random), None
    zoom = random.choice([1, between(random, 0.6, 1), between(random, 1, 3)], p=[0.7, 0.1, 0.2])
    clean = photograph_crop(random, SIDE, zoom)
    if random.random_sample() < 0.55:
        clean = as_samples(clean @ LUMA, clean)
    if draw < 0.27:
        return clean, with_photon_noise(clean, between(random, 0.5, 20), 2, random), None
    sigma = float(np.clip(22 * np.exp(random.normal(0, 0.6)), 3, 70))
    return clean, with_gaussian(clean, sigma, random), sigma


def _through_a_microscope(light: Samples, random: Random) -> tuple[Samples, Samples]:
    """A photomultiplier's pulses vary in height, and spill into the next pixel of the scan."""
    brightest, black = random.uniform(100, 250), random.uniform(0, 6)
    gain, shape = brightest / between(random, 5, 120), between(random, 2, 30)
    light = light * brightest + gain * between(random, 0.01, 0.5)
    pulses = random.gamma(shape * random.poisson(light / gain), gain / shape)
    error = pulses - light + random.normal(0, between(random, 0.3, 2), light.shape)
    error += random.uniform(0, 0.1) * np.roll(error, 1, axis=1)
    return (light + black).clip(0, 255), as_samples(light + black + error, BYTES)


def grainy_example(random: Random) -> Grainy:
    if random.random_sample() < 0.86:
        scene = photograph_crop(random, SIDE, between(random, 1.2, 4.5))
        scene = scene * random.choice([1, between(random, 0.3, 1)])
        shot = photograph(scene, _any_camera(random), random)
    else:
        shot = _with_plain_grain(photograph_crop(random, SIDE, between(random, 0.8, 2)), random)
    return _as_example(shot, random)


def sharp_example(random: Random) -> Grainy:
    """A camera's noise on a scene that keeps all its detail, lest detail be taken for noise."""
    scene = photograph_crop(random, SIDE, between(random, 0.9, 1.2))
    camera = _any_camera(random)._replace(quality=None, full_well=between(random, 100, 2000))
    shot = photograph(scene, camera, random)
    developed = as_samples(scene + (shot.developed - shot.clean), scene)
    noisy = through_jpeg(developed, *_any_jpeg(random, 0.5))
    return _as_example(Shot(scene, developed, noisy), random)


def clean_example(random: Random) -> Grainy:
    """What the meter must not take for noise."""
    if random.random_sample() < 0.1:
        slope = random.uniform(1.2, 3)
        fields = np.dstack([clouds(random, SIDE, slope) for _ in range(3)])
        fields = fields[..., :1] + random.choice([0, 0.3]) * fields
        scene = as_samples(128 + between(random, 15, 50) * fields, BYTES)
    else:
        scene = photograph_crop(random, SIDE, random.choice([1, between(random, 0.5, 2.5)]))
    return _as_example(Shot(scene, scene, through_jpeg(scene, *_any_jpeg(random, 0.5))), random)


def _as_example(shot: Shot, random: Random) -> Grainy:
    # A picture that was cropped or turned has lost JPEG's grid.
    top, left = random.randint(16, size=2) * (random.random_sample() < 0.25)
    clean, developed, noisy = (
        as_floats(each[top : top + SIDE - 16, left : left + SIDE - 16]).transpose(2, 0, 1)
        for each in shot
    )
    if random.random_sample() < 0.12:
        clean, developed, noisy = (
            np.einsum("c,cyx->yx", LUMA, each)[None] for each in (clean, developed, noisy)
        )
    noise = in_colour(developed - clean)
    parts = noise, noise[1:], halve(halve(noise))
    grain = Grain(*(float(np.sqrt(np.mean(part**2) + FAINTEST_GRAIN**2)) for part in parts))
    return Grainy(as_samples(noisy, BYTES), clean.astype(np.float16), grain)


def _any_jpeg(random: Random, share: float) -> tuple[int | None, str]:
    quality = round(101 - between(random, 3, 36)) if random.random_sample() < share else None
    return quality, random.choice(["4:2:0", "4:2:2", "4:4:4"], p=[0.55, 0.3, 0.15])


def _any_camera(random: Random) -> ModelCamera:
    quality, subsampling = _any_jpeg(random, 0.8)
    return ModelCamera(
        full_well=between(random, 80, 6000),
        read_noise=between(random, 0.5, 4),
        white_balance=(random.uniform(1.2, 2.5), 1.0, random.uniform(1.2, 2.8)),
        saturation=random.uniform(0.4, 1.5),
        toe=between(random, 0.003, 0.06),
        contrast=random.uniform(0, 0.9),
        unevenness=random.uniform(0, 0.4),
        softness=random.uniform(0.2, 1.15),
        spared=between(random, 0.8, 6),
        follows_edges=random.random_sample() < 0.6,
        smoothing=min(random.uniform(-0.2, 1.0), 0.95) * (random.random_sample() < 0.85),
        smoothing_width=between(random, 0.7, 2.5),
        colour_smoothing=min(random.uniform(0.3, 1.4), 1) * (random.random_sample() < 0.88),
        colour_width=between(random, 0.7, 4),
        sharpening=max(random.uniform(-0.3, 1.4), 0),
        sharpening_width=between(random, 0.7, 2.2),
        quality=quality,
        subsampling=subsampling,
    )


def _with_plain_grain(scene: Samples, random: Random) -> Shot:
    """Film, or white noise that was enlarged or compressed."""
    width = random.choice([0, between(random, 0.4, 1.6)], p=[0.3, 0.7])
    noise = gaussian_filter(random.normal(0, 1, (SIDE, SIDE, 4)), (width, width, 0))
    colour = random.choice([0, 1, random.random_sample()])
    noise = colour * noise[..., :3] + (1 - colour) * noise[..., 3:]
    developed = as_samples(scene + noise * between(random, 1.5, 22) / noise.std(), scene)
    return Shot(scene, developed, through_jpeg(developed, *_any_jpeg(random, 0.6 if width else 1)))

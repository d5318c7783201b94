"""Noisy pictures with their clean originals: seeded synthetic noise, and real cameras."""

import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from training.noise.synthetic import Samples, as_samples, with_gaussian

from .common import MODES, corpus, load

SIGMAS = (10, 25, 50)


class Pair(NamedTuple):
    name: str
    clean: Samples
    noisy: Samples


def seeded(name: str) -> np.random.RandomState:
    """NumPy never changes this generator's stream, so the rivals' stored results stay valid."""
    return np.random.RandomState(zlib.crc32(name.encode()))


def with_salt_and_pepper(
    clean: Samples, density: float, random: np.random.RandomState, *, whole_pixels: bool
) -> Samples:
    draw = random.random_sample(clean.shape)
    if whole_pixels and clean.ndim == 3:
        draw = draw[..., :1]
    impulse = np.where(draw < density / 2, 0, np.iinfo(clean.dtype).max)
    return np.where(draw < density, impulse, clean).astype(clean.dtype)


def with_camera_noise(
    clean: Samples, full_well: float, blur: float, random: np.random.RandomState
) -> Samples:
    """8-bit RGB through a model camera: photon noise on a Bayer sensor that saturates at
    `full_well` photons, demosaicing, a colour matrix, smoothing by `blur` pixels, noise
    reduction that spares detail, and gamma."""
    from scipy.ndimage import convolve, gaussian_filter

    to_srgb = np.array([[1.7, -0.55, -0.15], [-0.2, 1.5, -0.3], [0.0, -0.5, 1.5]])
    white_balance = np.array([2.0, 1.0, 1.6])
    toe = 0.01
    light = (clean / 255 * ((1 + toe) ** (1 / 2.2) - toe ** (1 / 2.2)) + toe ** (1 / 2.2)) ** 2.2
    photons = np.maximum(light @ np.linalg.inv(to_srgb).T, 0) * full_well / white_balance
    sensed = random.normal(0, np.sqrt(photons + 4)) * white_balance / full_well

    rows, columns = np.indices(clean.shape[:2]) % 2
    sites = [rows + columns == channel for channel in range(3)]
    tent = np.outer([1, 2, 1], [1, 2, 1]) / 4
    cross = np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 4
    green = convolve(sensed[..., 1] * sites[1], cross, mode="mirror")
    red, blue = (
        green + convolve((sensed[..., channel] - green) * sites[channel], tent, mode="mirror")
        for channel in (0, 2)
    )
    noise = np.dstack([red, green, blue]) @ to_srgb.T
    luma = noise.mean(axis=2, keepdims=True)
    noise = gaussian_filter(luma, (blur, blur, 0)) + gaussian_filter(
        noise - luma, (3 * blur, 3 * blur, 0)
    )
    brightness = clean.mean(axis=2, keepdims=True)
    detail = np.abs(brightness - gaussian_filter(brightness, (2, 2, 0)))
    noise *= 0.6 + 0.6 * np.tanh(gaussian_filter(detail, (3, 3, 0)) / 6)
    toned = np.maximum(light + noise, 0) ** (1 / 2.2) - toe ** (1 / 2.2)
    return as_samples(255 * toned / ((1 + toe) ** (1 / 2.2) - toe ** (1 / 2.2)), clean)


def gaussian_pairs(kind: str, sigma: int) -> Iterator[Pair]:
    for path in corpus("kodak"):
        name = f"{path.stem} {kind} {sigma}"
        clean = load(path, MODES[kind])
        yield Pair(name, clean, with_gaussian(clean, sigma, seeded(name)))


def camera_pairs(folder: str = "noisy", mode: str = "RGB") -> Iterator[Pair]:
    """Single frames, each with the mean of many."""
    for path in corpus(folder, "*_real.*"):
        name = path.stem.removesuffix("_real")
        yield Pair(name, load(path.with_stem(f"{name}_mean"), mode), load(path, mode))

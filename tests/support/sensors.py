"""Scenes, and what a sensor makes of them."""

import numpy as np
from scipy.ndimage import gaussian_filter


def cells(side=256):
    """Soft blobs on a dim ground, with a median of 1."""
    seeds = np.random.default_rng(1).random((side, side)) > 0.998
    scene = 500 * gaussian_filter(seeds, 5, output=float) + 0.1
    return scene / np.median(scene)


def fractal(fall, side=256):
    """Texture without noise, whose amplitude falls with that power of the frequency."""
    frequency = np.hypot(*np.meshgrid(*[np.fft.fftfreq(side)] * 2))
    frequency[0, 0] = 1
    spectrum = np.fft.fft2(np.random.default_rng(2).normal(size=(side, side))) / frequency**fall
    texture = np.fft.ifft2(spectrum).real
    return np.exp(0.5 * texture / texture.std())


def exposed(photons, gain=1.0, offset=0.0, read_noise=0.0, dtype="u2", ceiling=65535, seed=0):
    random = np.random.default_rng(seed)
    counts = offset + gain * random.poisson(photons) + random.normal(0, read_noise, photons.shape)
    if np.dtype(dtype).kind != "f":
        counts = np.rint(counts).clip(np.iinfo(dtype).min, ceiling)
    return counts.astype(dtype)


def sigma(samples, gain=0, offset=0, read_noise=0, **_):
    return np.sqrt(read_noise**2 + gain * np.maximum(np.asarray(samples, float) - offset, 0))

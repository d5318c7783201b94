"""Plain kinds of noise, added to clean samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[Any]


def as_floats(values: Any) -> Samples:
    return np.asarray(values, np.float32)


def as_samples(values: Samples, like: Samples) -> Samples:
    return np.clip(np.rint(values), 0, np.iinfo(like.dtype).max).astype(like.dtype)


def with_gaussian(clean: Samples, sigma: float, random: np.random.RandomState) -> Samples:
    return as_samples(clean + random.normal(0, sigma, clean.shape), clean)


def with_photon_noise(
    clean: Samples, gain: float, read_sigma: float, random: np.random.RandomState
) -> Samples:
    photons = gain * random.poisson(clean / gain)
    return as_samples(photons + random.normal(0, read_sigma, clean.shape), clean)

"""Counts of a few photons are Poisson noise, and their light stays."""

import warnings

import numpy as np
import pdec
import pytest
from scipy.ndimage import gaussian_filter
from specimens import photo

pytestmark = pytest.mark.filterwarnings("error")


def scenes(random, side=96):
    clouds = np.exp(15 * gaussian_filter(random.normal(size=(side, side)), 5))
    stars = gaussian_filter(1.0 * (random.random((side, side)) < 0.002), 2) + 0.002
    return [each / each.mean() for each in (np.ones((side, side)), clouds, stars)]


@pytest.mark.parametrize("photons", [0.05, 0.3, 1.4, 4.4])
@pytest.mark.parametrize(("dtype", "gain"), [("f4", 1), ("f8", 0.37), ("u1", 1), ("u2", 100)])
def test_the_light_stays(photons, dtype, gain):
    random = np.random.default_rng(7)
    for scene in scenes(random):
        scene = scene * photons * gain
        counts = (random.poisson(scene / gain) * gain).astype(dtype)
        noise = pdec.estimate_noise(counts)
        assert (noise.kind, noise.impulses) == ("poisson-gaussian", 0)
        assert noise.gain == pytest.approx(gain, rel=0.01)
        with warnings.catch_warnings(record=True, action="always") as notes:
            result = pdec.decode(pdec.encode(counts, denoise="auto", effort=1))
        assert result.mean() == pytest.approx(counts.mean(), rel=0.03)
        if notes:
            assert dtype == "u1" and photons < 2 and "as floats" in str(notes[0].message)
        else:
            assert np.std(result - scene) < np.std(counts - scene) / 2


def test_gaps_do_not_hide_them():
    random = np.random.default_rng(8)
    counts = random.poisson(0.3 * scenes(random)[1]).astype("f4")
    counts[random.random(counts.shape) < 0.05] = np.nan
    result = pdec.decode(pdec.encode(counts, denoise="auto", effort=1))
    assert np.nanmean(result) == pytest.approx(np.nanmean(counts), rel=0.03)


def test_other_pictures_of_few_levels_are_not_taken_for_them():
    random = np.random.default_rng(9)
    grey = photo(96, 96)[..., 1]
    dots = random.random(grey.shape) < 0.1
    for picture in (grey // 32, dots * random.integers(1, 9, grey.shape), 1 * dots + (grey > 128)):
        assert pdec.estimate_noise(picture.astype("u1")).gain != 1


@pytest.mark.parametrize("level", [6, 10, 15, 22])
def test_noise_of_one_strength_is_not_photons_though_its_variance_is_the_mean(level):
    noisy = np.random.default_rng(level).normal(level, np.sqrt(level), (256, 256))
    assert pdec.estimate_noise(np.rint(noisy).clip(0).astype(np.uint8)).kind == "white"

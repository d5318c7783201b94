"""What the defaults give, held to what they last gave: no other test would notice."""

import numpy as np
import pdec
import pytest
from drawings import depth_map, screenshot, with_photograph
from edge_scenes import scene
from scipy.ndimage import uniform_filter
from specimens import field, psnr, sample, with_gaps, with_noise

SIZE_SLACK = 1.02
PSNR_SLACK = 0.15  # dB, which is about 2% of a file
DISSIMILARITY_SLACK = 1.03


def counts():
    return np.random.default_rng(0).poisson(sample("camera") * 3.0 + 20).astype("u2")


def page():
    return with_photograph(screenshot(200, 320))


# The picture, the options, and the bytes, the PSNR and 1 - SSIM.
CASES = {
    "astronaut": (lambda: sample("astronaut"), {}, (14941, 33.49, 0.047)),
    "coffee": (lambda: sample("coffee"), {}, (11759, 31.83, 0.0941)),
    "camera": (lambda: sample("camera"), {}, (3421, 34.04, 0.101)),
    "coffee-low": (lambda: sample("coffee"), {"quality": 35}, (3141, 27.02, 0.227)),
    "coffee-psnr": (lambda: sample("coffee"), {"tune": "psnr"}, (12736, 35.18, 0.0637)),
    "coffee-hasty": (lambda: sample("coffee"), {"effort": 1}, (12422, 31.10, 0.101)),
    "coffee-lossless": (lambda: sample("coffee"), {"lossless": True}, (126686, 99.00, 0)),
    "camera-bounded": (lambda: sample("camera"), {"max_error": 2}, (14081, 45.76, 0.011)),
    "camera-denoised": (
        lambda: with_noise(sample("camera"), 15),
        {"denoise": "auto"},
        (5545, 32.16, 0.137),
    ),
    "depth": (depth_map, {}, (159, 59.32, 0.00011)),
    "depth-noisy": (lambda: scene(150, 200, 16, 0.05), {}, (196, 57.55, 0.000243)),
    "screenshot": (screenshot, {}, (3268, 36.28, 0.00289)),
    "screenshot-photograph": (page, {}, (6389, 42.26, 0.00517)),
    "field-lossless": (lambda: field(150, 200), {}, (86517, 99.00, 0)),
    "field-bounded": (
        lambda: with_gaps(field(6, 90, 120), np.nan),
        {"max_error": 0.1},
        (29092, 64.70, 5.5e-05),
    ),
    "field-smooth": (
        lambda: field(200, 300, noise=0, period=20),
        {"max_error": 0.1},
        (2584, 62.85, 0.000265),
    ),
    "field-hasty": (
        lambda: field(150, 200),
        {"max_error": 0.1, "effort": 1},
        (14590, 63.09, 4.34e-05),
    ),
    "field-quality": (lambda: field(150, 200), {"quality": 75}, (882, 39.60, 0.00825)),
    "counts": (counts, {"lossless": True}, (58044, 99.00, 0)),
}


def dissimilarity(one, other):
    """Over windows of 7x7."""
    one, other = (np.nan_to_num(each.astype(float)) for each in (one, other))
    window = (7, 7, 1) if one.shape[-1] == 3 else (*[1] * (one.ndim - 2), 7, 7)
    mean, other_mean = uniform_filter(one, window), uniform_filter(other, window)
    variances = uniform_filter(one**2 + other**2, window) - mean**2 - other_mean**2
    covariance = uniform_filter(one * other, window) - mean * other_mean
    floor = (0.03 * np.ptp(one)) ** 2
    return 1 - np.mean((2 * covariance + floor) / (variances + floor))


def figures(name):
    make, options, _ = CASES[name]
    picture = make()
    data = pdec.encode(picture, **options)
    result = pdec.decode(data)
    if "denoise" in options:
        picture = sample("camera")
    valid = np.isfinite(picture)
    with np.errstate(divide="ignore"):
        decibels = psnr(picture[valid], result[valid], float(np.ptp(picture[valid])))
    return len(data), min(decibels, 99), dissimilarity(picture, result)


@pytest.mark.parametrize("name", CASES)
def test_no_larger_and_no_worse(name):
    size, decibels, structure = figures(name)
    held_size, held_decibels, held_structure = CASES[name][2]
    assert size <= SIZE_SLACK * held_size + 2
    assert decibels >= held_decibels - PSNR_SLACK
    assert structure <= DISSIMILARITY_SLACK * held_structure + 1e-9

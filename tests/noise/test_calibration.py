"""Measuring a sensor in its own pictures."""

import numpy as np
import pytest
from pdec.noise.bound.calibration import calibrate
from pdec.noise.bound.patches import Survey
from scipy import ndimage
from sensors import cells, exposed, fractal, sigma

CAMERA = {"gain": 2, "offset": 100, "read_noise": 3}
RAMP = np.linspace(0.05, 2, 256) * np.ones((256, 1))
SOURCES = np.random.default_rng(3).random((256, 256)) > 0.998
SCENES = {
    "flat": np.ones((256, 256)),
    "ramp": RAMP,
    "cells": cells(),
    "stars": 1 + ndimage.gaussian_filter(30.0 * SOURCES, 1.3),
    "texture behind a lens": ndimage.gaussian_filter(fractal(1), 1.5),
}


def measured(array):
    survey = Survey(array.dtype)
    for plane in array.reshape(-1, *array.shape[-2:]):
        survey.add(plane, None, 4096)
    return calibrate(survey)


def found_over_true(array, photons, camera=CAMERA):
    levels = camera["offset"] + camera["gain"] * np.quantile(photons, [0.1, 0.5, 0.9])
    return measured(array).sigma(levels) / sigma(levels, **camera)


@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.parametrize("median", [1, 30, 1000, 10_000])
@pytest.mark.parametrize("model", [(0.4, 100, 2), (1, 0, 0), (4.3, 500, 6)])
def test_sigma_is_found_within_15_percent(scene, median, model):
    photons, camera = SCENES[scene] * median, dict(zip(CAMERA, model, strict=True))
    array = exposed(photons, **camera, dtype="i4", ceiling=2**31 - 1)
    assert found_over_true(array, photons, camera) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("flaw", ["saturation", "hot pixels", "padding", "mosaic", "rows"])
def test_flaws_do_not_mislead_it(flaw):
    photons = 200 * cells()
    seen = photons.copy()
    if flaw == "mosaic":
        seen[::2, ::2] *= 1.1
    array = exposed(seen, **CAMERA)
    if flaw == "saturation":
        array = array.clip(max=int(np.quantile(array, 0.75)))
    elif flaw == "hot pixels":
        array[np.random.default_rng(0).random(array.shape) < 0.01] = 4000
    elif flaw == "padding":
        array[:99] = 0
    elif flaw == "rows":
        array += np.random.default_rng(0).integers(0, 60, (256, 1), "u2") - np.uint16(30)
    assert found_over_true(array, photons)[1:] == pytest.approx(1, abs=0.15)


def test_noise_that_is_clipped_at_black_does_not_lower_the_rest():
    array = np.random.default_rng(0).normal(200 * RAMP - 40, 20).clip(0).astype("u2")
    assert measured(array).sigma(np.array([80, 300])) == pytest.approx(20, rel=0.15)


@pytest.mark.parametrize("axis", [0, 1])
def test_noise_may_be_smooth_along_one_axis(axis):
    noise = ndimage.gaussian_filter1d(np.random.default_rng(0).normal(0, 20, (256, 256)), 0.7, axis)
    assert 0.6 < measured(1000 * RAMP + noise).sigma(1000) / noise.std() < 1


@pytest.mark.parametrize("fall", [0.75, 1, 1.5, 2])
@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_texture_is_no_noise(fall, dtype):
    assert measured((2000 * fractal(fall)).astype(dtype)) is None


def test_nor_are_edges_or_rounding():
    rows, columns = np.indices((64, 64))
    discs = 500 + 2000 * (np.sin(rows / 3.2) * np.sin(columns / 3.8) > 0.5)
    sensor = measured(exposed(discs, **CAMERA))
    assert not sensor or sensor.sigma(5100) < 1.15 * sigma(5100, **CAMERA)
    assert measured(np.rint(300 * cells()).astype("u2") << 4) is None


def test_nor_is_what_the_planes_of_a_stack_share():
    photons = np.random.default_rng(1).uniform(1500, 2500, (128, 128))
    stack = np.stack([exposed(photons, **CAMERA, seed=seed) for seed in range(6)])
    assert found_over_true(stack, photons)[1] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    "change",
    [
        lambda array: ndimage.gaussian_filter(array, 0.6),
        lambda array: ndimage.median_filter(array, 3),
        lambda array: ndimage.zoom(array, 1.5, order=1),
        lambda array: ndimage.rotate(array, 10, reshape=False),
        lambda array: np.vstack([array, ndimage.gaussian_filter(array, 1)[:40]]),
    ],
)
def test_it_errs_low_on_what_was_filtered(change):
    noisy = change(exposed(np.full((256, 256), 200), **CAMERA, dtype="f4"))
    sensor = measured(noisy)
    assert not sensor or sensor.sigma(500) < noisy[-40:, 100:150].std()


def test_a_quiet_frame_does_not_get_the_noise_of_the_others():
    stack = np.random.default_rng(0).normal(0, 30, (40, 64, 64))
    stack[7] /= 3
    sensor = measured(stack)
    assert not sensor or sensor.sigma(0) < 11.5

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pdec.machine.workers import Workers
from pdec.noise import collaborative, groups_kernel
from pdec.noise.estimate import estimate_noise, looks_noisy
from pdec.noise.record import Noise
from pdec.noise.scene import estimate_scene
from pdec.noise.trained import layers, layers_kernel
from PIL import Image
from scipy.ndimage import gaussian_filter
from specimens import ROOT, logo, psnr

from benchmarks.common import load
from benchmarks.noise_inputs import seeded, with_camera_noise, with_salt_and_pepper
from training.noise.synthetic import with_gaussian, with_photon_noise

pytestmark = pytest.mark.filterwarnings("error")

COLOUR = load(ROOT / "samples" / "coffee.png", "RGB")[:, 64:320].copy()
GREY = load(ROOT / "samples" / "camera.png", "L")[..., None]
each_photo = pytest.mark.parametrize("clean", [GREY, COLOUR], ids=["grey", "colour"])


@pytest.fixture
def random():
    return seeded("tests")


def scene_of(pixels, sigma=None, threads=1):
    with Workers(threads) as workers:
        return estimate_scene(pixels, sigma, workers=workers)


def spots(random, width, brightest):
    """Sixty points of light on black, each blurred to `width`."""
    points = np.zeros((256, 256, 1))
    points[*random.randint(0, 256, (2, 60)), 0] = random.uniform(0.3, 1, 60)
    blurred = gaussian_filter(points, (width, width, 0))
    return blurred * brightest / blurred.max()


def microscope(random):
    """Cells in a 16-bit frame with a black level of 100 and a gain of 4."""
    light = spots(random, 4, 1500) + 20
    return light + 100, with_photon_noise(np.uint16(light.round()), 4, 3, random) + np.uint16(100)


@each_photo
@pytest.mark.parametrize("sigma", [10, 25, 50])
def test_white_noise_is_measured_despite_clipping(clean, sigma, random):
    noise = estimate_noise(with_gaussian(clean, sigma, random))
    assert (noise.kind, noise.gain, noise.impulses) == ("white", 0, 0)
    assert noise.sigma == pytest.approx(sigma, rel=0.1)


@pytest.mark.parametrize(("clean", "least"), [(GREY, 29.9), (COLOUR, 31.6)], ids=["grey", "colour"])
def test_white_noise_is_removed(clean, least, random):
    scene = scene_of(with_gaussian(clean, 25, random))
    assert psnr(clean, scene.pixels) > least
    assert scene.step > scene_of(with_gaussian(clean, 10, random)).step


@pytest.mark.parametrize("level", [0, 5, 250, 255])
def test_black_and_white_keep_their_level(level, random):
    clean = GREY.copy()
    clean[:, :128] = level
    scene = scene_of(with_gaussian(clean, 25, random))
    assert scene.pixels[:, :100].mean() == pytest.approx(level, abs=0.8)
    assert scene.noise.impulses == 0


def test_twelve_bits_in_sixteen_are_treated_like_eight(random):
    clean = GREY * np.uint16(16)
    scene = scene_of(with_gaussian(clean, 400, random).clip(0, 4095))
    assert scene.pixels.dtype == np.uint16
    assert scene.noise.sigma == pytest.approx(400, rel=0.05)
    assert psnr(clean, scene.pixels, 4095) > 29.9


@each_photo
@pytest.mark.parametrize(("gain", "read_sigma"), [(2, 3), (25, 0)])
def test_photon_noise(clean, gain, read_sigma, random):
    noisy = with_photon_noise(clean, gain, read_sigma, random)
    scene = scene_of(noisy)
    assert scene.noise.kind == "poisson-gaussian"
    assert scene.noise.gain == pytest.approx(gain, rel=0.2)
    assert psnr(clean, scene.pixels) > psnr(clean, noisy) + 7.5
    assert scene.pixels.mean() == pytest.approx(clean.mean(), abs=1)


def test_a_microscope_frame_with_a_black_level(random):
    clean, noisy = microscope(random)
    scene = scene_of(noisy)
    assert scene.noise.gain == pytest.approx(4, rel=0.2)
    assert psnr(clean, scene.pixels) > psnr(clean, noisy) + 9


def test_a_few_photons_a_pixel(random):
    light = spots(random, 4, 15) + 0.3
    counts = random.poisson(light).astype(np.uint16)
    assert psnr(light, scene_of(counts).pixels) > psnr(light, counts) + 6


def test_camera_noise(random):
    noisy = with_camera_noise(COLOUR, 300, 0.6, random)
    scene = scene_of(noisy)
    assert scene.noise.kind == "correlated"
    assert psnr(COLOUR, scene.pixels) > psnr(COLOUR, noisy) + 3


def test_real_cameras(corpus):
    for path in corpus("noisy", "*_real.png")[::3]:
        noisy = load(path, "RGB")
        clean = load(path.with_name(path.name.replace("real", "mean")), "RGB")
        assert psnr(clean, scene_of(noisy).pixels) > psnr(clean, noisy) + 2


def test_grey_stored_as_colour_stays_grey(random):
    noisy = with_gaussian(GREY, 20, random)
    assert np.array_equal(scene_of(noisy.repeat(3, 2)).pixels, scene_of(noisy).pixels.repeat(3, 2))


def test_a_given_sigma_is_obeyed(random):
    noisy = with_gaussian(GREY, 20, random)
    none, weak, right = (scene_of(noisy, sigma) for sigma in (0, 8, 20))
    assert none.pixels is noisy
    assert weak.noise == Noise("white", 8)
    assert psnr(GREY, noisy) < psnr(GREY, weak.pixels) < psnr(GREY, right.pixels) - 3


@each_photo
@pytest.mark.parametrize(("density", "least"), [(0.01, 49), (0.1, 40), (0.5, 30)])
@pytest.mark.parametrize("whole_pixels", [True, False])
def test_salt_and_pepper(clean, density, least, whole_pixels, random):
    noisy = with_salt_and_pepper(clean, density, random, whole_pixels=whole_pixels)
    scene = scene_of(noisy)
    assert (scene.noise.kind, scene.step) == ("none", None)
    assert scene.noise.impulses == pytest.approx(density, rel=0.25)
    assert psnr(clean, scene.pixels) > least
    spared = (noisy > 0) & (noisy < 255)
    assert np.array_equal(scene.pixels[spared], noisy[spared])


@each_photo
@pytest.mark.parametrize(("sigma", "density"), [(10, 0.01), (25, 0.1), (50, 0.1)])
def test_impulses_add_little_harm_to_gaussian_noise(clean, sigma, density, random):
    grainy = with_gaussian(clean, sigma, random)
    scene = scene_of(with_salt_and_pepper(grainy, density, random, whole_pixels=False))
    assert scene.noise.sigma == pytest.approx(sigma, rel=0.1)
    assert psnr(clean, scene.pixels) > psnr(clean, scene_of(grainy).pixels) - 1.2


@pytest.mark.parametrize(("least", "most"), [(150, 600), (500, 4000), (65535, 65535)])
def test_hot_pixels(least, most, random):
    clean, noisy = microscope(random)
    hot = random.random_sample(noisy.shape) < 0.001
    raised = np.minimum(noisy + hot * random.uniform(least, most, noisy.shape), 65535)
    scene = scene_of(raised.astype(np.uint16))
    assert psnr(clean, scene.pixels) > psnr(clean, scene_of(noisy).pixels) - 1


def test_thin_lines_survive_among_impulses(random):
    clean = GREY.copy()
    clean[40, 20:200], clean[60:220, 230] = 255, 0
    clean[np.arange(100, 200), np.arange(20, 120)] = 255
    lines = clean != GREY
    repaired = scene_of(with_salt_and_pepper(clean, 0.02, random, whole_pixels=True)).pixels
    assert np.mean(repaired[lines] == clean[lines]) > 0.95


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("width", [0, 0.5, 1.2])
def test_stars_are_not_impulses(channels, width, random):
    sky = (spots(random, width, 400) + 15).clip(0, 255).astype(np.uint8).repeat(channels, 2)
    assert scene_of(sky).pixels is sky
    scene = scene_of(with_gaussian(sky, 4, random))
    assert scene.noise.impulses == 0
    assert np.abs(scene.pixels - sky.astype(int)).max() < 25


def dithered():
    return np.asarray(Image.fromarray(GREY[..., 0]).convert("1").convert("L"))[..., None]


@pytest.mark.parametrize(
    "clean",
    [GREY, COLOUR, GREY * np.uint16(257), logo(), dithered(), np.full((40, 50, 3), 7, np.uint8)],
    ids=["grey", "colour", "16 bits", "logo", "dithered", "flat"],
)
def test_clean_images_are_left_alone(clean):
    scene = scene_of(clean)
    assert scene.pixels is clean
    assert scene.step is None
    assert str(scene.noise) == "no noticeable noise"
    assert not looks_noisy(clean)


def test_film_grain_is_not_impulses_and_earns_no_hint(corpus):
    for path in corpus("kodak")[::3]:
        clean = load(path, "RGB")
        assert not estimate_noise(clean).impulses
        assert not looks_noisy(clean)


def test_strong_noise_earns_the_hint(random):
    assert looks_noisy(with_gaussian(COLOUR, 10, random))
    assert looks_noisy(with_camera_noise(COLOUR, 150, 0.6, random))
    assert looks_noisy(with_salt_and_pepper(GREY, 0.01, random, whole_pixels=True))


@pytest.mark.parametrize("shape", [(1, 900), (900, 2), (7, 60), (16, 16), (17, 33), (70, 40)])
def test_small_and_thin_images(shape, random):
    wave = 128 + 60 * np.sin(np.indices(shape).sum(axis=0) / 20)
    clean = np.dstack([wave, 255 - wave, wave]).astype(np.uint8)
    noisy = with_gaussian(clean, 20, random)
    scene = scene_of(noisy)
    assert scene.noise.sigma == pytest.approx(20, rel=0.15)
    assert psnr(clean, scene.pixels) > psnr(clean, noisy) + 6


@settings(max_examples=150)
@given(
    shape=st.tuples(st.integers(1, 90), st.integers(1, 90), st.sampled_from([1, 3])),
    top=st.sampled_from([1, 3, 255, 4095, 65535]),
    grain=st.sampled_from([0, 0.002, 0.05, 2]),
    blur=st.sampled_from([0, 1]),
    density=st.sampled_from([0, 0.005, 0.3, 0.97]),
    sigma=st.sampled_from([None, None, 1e-9, 5, 65535]),
)
def test_any_image_gives_a_scene_within_its_range(shape, top, grain, blur, density, sigma):
    random = seeded(str(shape))
    noise = gaussian_filter(random.normal(0, grain, shape), (blur, blur, 0))
    values = (np.linspace(0, 1, shape[1])[:, None] + noise).clip(0, 1) * top
    pixels = values.round().astype(np.uint8 if top < 256 else np.uint16)
    pixels = with_salt_and_pepper(pixels, density, random, whole_pixels=False)
    scene = scene_of(pixels, sigma)
    assert (scene.pixels.shape, scene.pixels.dtype) == (pixels.shape, pixels.dtype)
    assert pixels.min() <= scene.pixels.min() <= scene.pixels.max() <= pixels.max()
    assert scene.step is None or 0 < scene.step < np.inf
    assert looks_noisy(pixels) in (True, False)


def test_tiles_leave_no_seam_and_threads_change_nothing(random):
    clean = np.tile(GREY[:128], (1, 4, 1))
    noisy = with_salt_and_pepper(with_gaussian(clean, 25, random), 0.02, random, whole_pixels=True)
    scene = scene_of(noisy).pixels
    assert np.array_equal(scene, scene_of(noisy, threads=3).pixels)
    seam = clean.shape[1] // 3
    at_the_seam, elsewhere = (np.s_[:, x - 3 : x + 3] for x in (seam, seam + 256))
    assert (
        psnr(clean[at_the_seam], scene[at_the_seam]) > psnr(clean[elsewhere], scene[elsewhere]) - 2
    )


def test_the_portable_kernel_agrees(random, monkeypatch):
    noisy = with_gaussian(COLOUR, 25, random)
    chosen = scene_of(noisy).pixels
    monkeypatch.setattr(collaborative, "kernel", groups_kernel)
    monkeypatch.setattr(layers, "kernel", layers_kernel)
    assert np.mean(chosen != scene_of(noisy).pixels) < 0.01


def test_memory_does_not_grow_with_the_image(random):
    def peak(repeats):
        noisy = with_gaussian(np.tile(GREY, (3, 3 * repeats, 1)), 25, random)
        tracemalloc.start()
        scene_of(noisy)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most, noisy.size

    (small, few), (large, many) = peak(1), peak(3)
    assert large - small < 4 * (many - few)


def test_progress_rises_to_one(random):
    noisy = with_gaussian(np.tile(GREY[:64], (1, 4, 1)), 25, random)
    told = []
    with Workers(1) as workers:
        estimate_scene(noisy, None, workers=workers, progress=told.append)
    assert told == sorted(told)
    assert 0 < told[0] < told[-1] == 1


def test_noise_reads_as_one_line():
    noise = Noise("poisson-gaussian", 16.52, gain=3.841, impulses=0.0011)
    assert str(noise) == "Poisson-Gaussian noise, sigma 16.5, gain 3.84, 0.11% impulses"

"""Noise as real sensors make it: JPEG, heavy tails, stripes, and stacks of frames."""

import numpy as np
import pdec
import pytest
from pdec.api.scene import scene_of
from pdec.blocks.ranges import Ranges
from pdec.images.arguments import as_picture
from pdec.machine.progress import no_progress
from pdec.machine.workers import Workers
from pdec.noise.scene import estimate_scene
from pdec.noise.stripes import Stripes
from scipy.ndimage import gaussian_filter
from specimens import ROOT, psnr

from benchmarks.common import load
from benchmarks.noise_inputs import camera_pairs, seeded
from training.noise.camera import ModelCamera, photograph, through_jpeg
from training.noise.sky import SIGMA, SKY, brightness_kept, star_field, with_sensor_noise
from training.noise.synthetic import as_samples, with_gaussian, with_photon_noise

pytestmark = pytest.mark.filterwarnings("error")

COLOUR = load(ROOT / "samples" / "coffee.png", "RGB")[:, 64:320].copy()
GREY = load(ROOT / "samples" / "camera.png", "L")


@pytest.fixture
def random():
    return seeded("sensors")


def cleaned(noisy, sigma=None):
    scene = estimate_scene(np.atleast_3d(noisy), sigma, workers=Workers(1))
    return scene.pixels.reshape(noisy.shape), scene.noise


def cleaned_stack(stack, tmp_path, axes=None):
    picture = as_picture(stack, axes=axes, max_pixels=stack.size)
    with (tmp_path / "spool").open("w+b") as spool:
        scene = scene_of(picture, Ranges.of(picture), None, lambda: spool, Workers(1), no_progress)
        frames = [scene.picture.frame(index) for index in range(scene.picture.layout.frames)]
    return np.reshape(frames, stack.shape), scene


@pytest.mark.parametrize(
    "camera",
    [
        ModelCamera(full_well=200, quality=75),
        ModelCamera(full_well=200, smoothing=0.9, quality=95, subsampling="4:2:2"),
        ModelCamera(softness=0.3, smoothing=0, sharpening=1.2, follows_edges=False, quality=85),
    ],
)
def test_camera_jpegs(camera, random):
    shot = photograph(COLOUR, camera, random)
    for view in (np.s_[:], np.s_[3:, :4:-1]):  # on JPEG's grid, and off it
        clean, noisy = shot.clean[view], shot.noisy[view].copy()
        scene, noise = cleaned(noisy)
        assert noise.kind == "correlated"
        assert noise.sigma == pytest.approx(np.std(shot.developed - shot.clean), rel=0.4)
        assert psnr(clean, scene) > psnr(clean, noisy) + 1.5


def test_a_camera_in_grey_and_in_sixteen_bits(random):
    shot = photograph(COLOUR, ModelCamera(full_well=150, quality=None), random)
    for clean, noisy, peak in (
        (shot.clean[..., 1], shot.noisy[..., 1].copy(), 255),
        (shot.clean * 257, shot.noisy * np.uint16(257), 65535),
    ):
        assert psnr(clean, cleaned(noisy)[0], peak) > psnr(clean, noisy, peak) + 1.5


def test_a_given_sigma_scales_a_cameras_noise(random):
    noisy = photograph(COLOUR, ModelCamera(full_well=200), random).noisy
    gentle, firm = (cleaned(noisy, sigma) for sigma in (2, 8))
    assert (firm[1].kind, firm[1].sigma) == ("correlated", 8)
    assert psnr(noisy, gentle[0]) > psnr(noisy, firm[0]) + 2


@pytest.mark.parametrize("quality", [40, 75, 95])
def test_jpeg_alone_is_not_noise(quality):
    assert pdec.estimate_noise(through_jpeg(COLOUR, quality, "4:2:0")).kind == "none"


def test_real_camera_jpegs(corpus):
    corpus("camera_jpeg", "*.jpg")
    for _, clean, noisy in list(camera_pairs("camera_jpeg"))[::7]:
        assert psnr(clean, cleaned(noisy)[0]) > psnr(clean, noisy) + 1


@pytest.mark.parametrize(("tail", "most"), [(-0.04, 0), (0.04, 12)])
def test_a_heavy_tail_leaves_no_specks(tail, most, random):
    """But a chance cluster of bright samples cannot be told from a star."""
    scene, noise = cleaned(with_sensor_noise(np.zeros((256, 256)), random, tail=tail))
    assert noise.sigma == pytest.approx(SIGMA, rel=0.08)
    assert 0.005 < noise.impulses < 0.03
    assert np.count_nonzero(np.abs(scene - np.median(scene)) > SIGMA) <= most
    assert scene.mean() == pytest.approx(SKY, abs=0.1 * SIGMA)


@pytest.mark.parametrize("tail", [-0.04, 0, 0.04])
def test_faint_stars_outlast_a_heavy_tail(tail, random):
    stars = star_field(256, 42, 1.5, np.array([4, 20]) * SIGMA, random)
    scene, noise = cleaned(with_sensor_noise(stars.light, random, tail=tail))
    kept = brightness_kept(stars, scene, 4.5)
    assert bool(noise.impulses) == bool(tail)
    assert kept[stars.peaks == 4 * SIGMA].mean() > 0.75
    assert kept[stars.peaks == 20 * SIGMA].mean() == pytest.approx(1, abs=0.05)


def test_a_photograph_with_heavy_tails_on_both_sides(random):
    noisy = (GREY * 16.0 + 9000 + 150 * random.standard_t(3, GREY.shape)).clip(0).astype(np.uint16)
    assert psnr(GREY * 16.0 + 9000, cleaned(noisy)[0], 4095) > 32


@pytest.mark.parametrize("strength", [0.3, 1])
@pytest.mark.parametrize("shape", [(256, 1), (1, 256)], ids=["rows", "columns"])
def test_stripes_are_removed(shape, strength, random):
    offsets = random.normal(0, 10 * strength, shape)
    scene, noise = cleaned(as_samples(random.normal(GREY + offsets, 10), GREY))
    left = (scene - GREY.astype(float)).mean(axis=shape.index(1))
    assert noise.kind == "white"
    assert noise.stripes == pytest.approx(offsets.std(), rel=0.25)
    assert "stripes" in str(noise)
    assert left.std() < 0.6 * offsets.std()


def test_a_bad_column_is_mended_and_a_ruled_line_is_kept(random):
    frame = with_sensor_noise(np.zeros((128, 128)), random, tail=0)
    frame[:, 40] += 3 * SIGMA
    frame[90, :80] += 3 * SIGMA
    scene, _ = cleaned(frame)
    assert scene[:80, 40].mean() == pytest.approx(SKY, abs=0.3 * SIGMA)
    assert scene[90, :80].mean() > SKY + 2 * SIGMA
    ruled = np.where(np.arange(256)[:, None] % 32 == 9, 150, np.full((256, 256), 200)).astype("u1")
    assert not cleaned(with_gaussian(ruled, 10, random))[1].stripes


def test_stripes_are_found_around_gaps(random):
    offsets = random.normal(0, SIGMA, 256)
    frame = with_sensor_noise(np.zeros((256, 256)) + offsets[:, None], random, tail=0)
    visible = random.random_sample(frame.shape) > 0.1
    visible[:100, :90] = visible[200] = False
    found = Stripes.of((frame * visible)[..., None], visible, SIGMA)
    assert np.std(np.delete(found.rows[0] - offsets, 200)) < 0.4 * SIGMA
    assert not found.columns.any()


def test_a_stack_has_one_noise_model(random, tmp_path):
    """Alone, a frame of fine texture would be left as it is, and a dark one called white."""
    texture = 1000 + 700 * gaussian_filter(random.normal(0, 1, (128, 128)), 0.8)
    clean = np.uint16(
        [GREY[::2, ::2] * 8.0, texture, np.full((128, 128), 40), GREY[128:, 128:] * 16.0]
    )
    noisy = with_photon_noise(clean, 8, 2, random)
    result, scene = cleaned_stack(noisy, tmp_path)
    assert scene.noise.kind == "poisson-gaussian"
    assert scene.noise.gain == pytest.approx(8, rel=0.2)
    assert scene.noise == pdec.estimate_noise(noisy)
    assert len(set(scene.steps.values())) == 1
    for truth, before, after in zip(clean, noisy, result, strict=True):
        assert psnr(truth, after) > psnr(truth, before)


def test_each_band_has_its_own_noise(random, tmp_path):
    sigmas = np.float32([0.02, 0.1])[:, None, None]
    clean = np.broadcast_to(GREY[:96, :96] / np.float32(255), (2, 2, 96, 96))
    result, scene = cleaned_stack(np.float32(random.normal(clean, sigmas)), tmp_path, "TCYX")
    steps = [scene.steps[frame, 0] for frame in range(4)]
    assert steps[:2] == steps[2:]
    assert steps[1] / steps[0] == pytest.approx(5, rel=0.15)
    assert ((result - clean).std(axis=(2, 3), keepdims=True) < 0.6 * sigmas).all()


def test_blank_frames_and_frames_that_were_not_surveyed(random, tmp_path, monkeypatch):
    monkeypatch.setattr("pdec.api.scene.SURVEYED_PIXELS", 1)
    clean = np.full((12, 64, 64), 1000, np.uint16) + GREY[:64, :64]
    clean[1] += 30000
    noisy = with_gaussian(clean, 50, random)
    noisy[2:9], noisy[10] = 0, 77
    result, scene = cleaned_stack(noisy, tmp_path)
    assert scene.noise.sigma == pytest.approx(50, rel=0.1)
    assert np.array_equal(result[2:9], noisy[2:9]) and (result[10] == 77).all()
    assert np.std(result[1] - clean[1].astype(float)) < 20


@pytest.mark.parametrize("share", [0.02, 0.3])
def test_scattered_gaps_do_not_hide_the_noise(share, random):
    clean = GREY / np.float32(255)
    noisy = np.float32(random.normal(clean, 0.08))
    noisy[random.random_sample(clean.shape) < share] = np.nan
    noise = pdec.estimate_noise(noisy)
    assert (noise.kind, noise.sigma) == ("white", pytest.approx(0.08, rel=0.1))
    result = pdec.decode(pdec.encode(noisy, denoise="auto", effort=1))
    assert np.array_equal(np.isnan(result), np.isnan(noisy))
    assert np.nanstd(result - clean) < 0.04

import numpy as np
import pdec
import pytest
from drawings import depth_map, screenshot, with_photograph
from edge_scenes import scene
from numpy.testing import assert_array_equal
from pdec.machine.workers import Workers
from pdec.models.choice import excerpt
from pdec.models.choice.estimate import Estimate
from pdec.models.interface import Job, Raster
from pdec.models.table import CASCADE
from pdec.models.targets import Psnr, Size, Step
from specimens import photo, psnr, with_noise

PICTURES = {
    "text": (screenshot(), 255, "merged"),
    "text and photograph": (with_photograph(screenshot()), 255, "layers"),
    "depth": (depth_map(), 4095, "edges"),
}


def outcome(pixels, peak=255, **options):
    data = pdec.encode(pixels, effort=2, **options)
    return len(data), psnr(pixels, pdec.decode(data), peak), pdec.info(data)["model"]


@pytest.fixture
def small_samples(monkeypatch):
    monkeypatch.setattr(excerpt, "SIDE", 64)
    monkeypatch.setattr(excerpt, "PIXELS", 8 * 64 * 64)
    monkeypatch.setattr(excerpt, "WORTH_SAMPLING", 24 * 64 * 64)


@pytest.mark.parametrize("name", PICTURES)
def test_a_quality_is_smaller_than_the_cascades_and_no_worse(name):
    pixels, peak, expected = PICTURES[name]
    size, decibels, model = outcome(pixels, peak)
    cascade_size, cascade_decibels, _ = outcome(pixels, peak, method="cascade", tune="psnr")
    assert model == expected
    assert size < 0.8 * cascade_size
    assert decibels >= cascade_decibels


@pytest.mark.parametrize("name", PICTURES)
def test_a_psnr_and_a_size_are_met_by_the_better_model(name):
    pixels, peak, _ = PICTURES[name]
    cascade_size = outcome(pixels, peak, psnr=38, method="cascade")[0]
    size, decibels, _ = outcome(pixels, peak, psnr=38)
    assert 38 <= decibels <= 38.2
    assert size < cascade_size
    wanted = size * 11 // 10
    size, decibels, _ = outcome(pixels, peak, size=wanted)
    assert 0.97 * wanted <= size <= wanted
    assert decibels > 38


def test_a_depth_map_with_dropouts_is_still_known_as_one():
    depth = depth_map()
    depth[np.random.default_rng(0).random(depth.shape) < 0.01] = 0
    assert outcome(depth, 4095)[2] == "edges"


def test_a_depth_map_gets_the_quality_that_its_model_gives_by_name():
    assert pdec.encode(scene(120, 160)) == pdec.encode(scene(120, 160), method="edges")


def test_no_error_bound_is_much_smaller_at_its_own_psnr():
    frame = with_noise(np.full((96, 128), 900, np.uint16), 25)
    size, decibels, _ = outcome(frame, 1023, max_error=6)
    assert outcome(frame, 1023, psnr=decibels)[0] <= 1.05 * size


def test_the_smallest_size_that_an_error_names_is_the_smallest_of_any_model():
    with pytest.raises(pdec.TargetError, match="smallest possible is") as error:
        pdec.encode(screenshot(), size=10, effort=1)
    smallest = int(str(error.value).split()[-2])
    assert len(pdec.encode(screenshot(), size=smallest, effort=1)) <= smallest
    with pytest.raises(pdec.TargetError):
        pdec.encode(screenshot(), size=smallest - 2, effort=1)


def test_the_exact_coding_is_kept_when_it_is_nearly_as_small():
    four_inks = screenshot()[..., 0] // 64 * 85
    four_inks[0, :3] = 1, 2, 3
    assert_array_equal(pdec.decode(pdec.encode(four_inks, psnr=50)), four_inks)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("target", [Step(35), Psnr(33), Size(9000, 20)])
def test_a_photograph_costs_no_trial(channels, target):
    assert Estimate(Raster(np.atleast_3d(photo(384, 384, channels))), Job(target)).shortlist() == []


def test_a_photograph_that_wins_a_contest_is_still_tuned_for_the_eye(monkeypatch):
    monkeypatch.setattr(Estimate, "shortlist", lambda _: ["near-lossless", "lossless"])
    assert pdec.encode(photo(), effort=1) == pdec.encode(photo(), effort=1, method="cascade")


def test_a_gradient_is_not_cut_into_bands():
    y, x = np.indices((128, 192))
    glow = (200 - np.hypot(y - 50, x - 70) / 3).astype(np.uint8)
    assert len(np.unique(pdec.decode(pdec.encode(glow)))) > 0.8 * len(np.unique(glow))


def test_a_sample_foretells_the_cascades_psnr(small_samples):
    pixels = np.full((512, 512, 3), 255, np.uint8)
    pixels[40:200, 30:270], pixels[260:460, 200:500] = screenshot(), photo(200, 300)
    whole, job = Raster(pixels), Job(Step(35), effort=1)
    drawn = excerpt.Excerpt.of(whole, 35)
    assert drawn.raster.pixels.size == pixels.size / 8
    foretold = drawn.psnr(CASCADE.encode(drawn.raster, job, Workers(1)))
    assert foretold == pytest.approx(
        psnr(pixels, CASCADE.encode(whole, job, Workers(1)).decoded), abs=1
    )


@pytest.mark.parametrize("options", [{}, {"size": 12_000}])
def test_a_sampled_choice_does_not_depend_on_the_threads(small_samples, options):
    pixels = screenshot(320, 330)
    data = pdec.encode(pixels, effort=1, threads=1, **options)
    assert pdec.info(data)["model"] == "merged"
    assert data == pdec.encode(pixels, effort=1, threads=3, **options)


@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (2, 3, 3), (20, 1, 3)])
@pytest.mark.parametrize("options", [{}, {"psnr": 30}, {"size": 120}])
def test_tiny_pictures_find_a_model(shape, options):
    pixels = np.random.default_rng(0).integers(0, 256, shape, np.uint8)

    assert pdec.decode(pdec.encode(pixels, effort=1, **options)).shape == shape

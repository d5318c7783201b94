"""What the eye notices: tuning, tone curves, pure grounds and the range of the samples."""

import numpy as np
import pdec
import pytest
from pdec.machine.workers import Workers
from pdec.models.cascade.header import Header
from pdec.models.cascade.search import level, objective, reweighting, texture
from pdec.models.cascade.search.colour import tones_of
from pdec.models.cascade.search.grid import SiteGrid, pyramid
from pdec.models.cascade.search.tables_kernel import load_tables
from pdec.models.cascade.search.writer import Writer
from pdec.models.cascade.tones import SPACES, light_of_srgb, srgb_of_light
from pdec.models.interface import Job, Raster
from pdec.models.steps import nearest_step_code
from pdec.models.table import CASCADE
from pdec.models.targets import Size
from pdec.samples.geometry import Geometry
from scipy import ndimage
from specimens import photo, psnr, sample

from benchmarks.perception import LUMA, faint_texture

TUNES = ["psnr", "visual"]


def rendered(tones, space, white, dtype):
    """What the decoder makes of a state that stands for these tones."""
    geometry, grid = Geometry.of(tones.astype(dtype)), SiteGrid(*tones.shape[:2])
    colours = tuple(64 * np.eye(3, dtype=int).ravel())
    header = Header(1, nearest_step_code(128), 0, 0, colours, 0, white, space, white)
    values = [np.zeros((3, *each), np.int16) for each in pyramid(*grid)]
    writer = Writer(header, geometry, load_tables(1), values, Workers(1))
    grid.inside(writer.state_and_marks()[0])[:] = 4 * np.moveaxis(tones, -1, 0).astype(int)
    return writer.pixels()


def round_trip(pixels, **options):
    return pdec.decode(pdec.encode(pixels, **{"method": "cascade", "effort": 3} | options))


@pytest.mark.parametrize("tune", TUNES)
@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize(("least", "greatest", "dtype"), [(0, 4095, "u2"), (16, 235, "u1")])
def test_samples_stay_within_the_sources_range(least, greatest, dtype, channels, tune):
    stretched = (photo(64, 64, channels) - 60.0) / 120 * (greatest - least) + least
    pixels = stretched.clip(least, greatest).astype(dtype)
    decoded = round_trip(pixels, quality=40, tune=tune)
    assert (decoded.min(), decoded.max()) == (least, greatest)


@pytest.mark.parametrize("tune", TUNES)
@pytest.mark.parametrize("ground", [0, 255])
@pytest.mark.parametrize(("quality", "effort"), [(75, 5), (30, 5), (75, 1)])
def test_a_pure_ground_stays_pure(ground, tune, quality, effort):
    pixels = np.full((256, 256, 3), ground, np.uint8)
    pixels[70:160, 90:200] = photo(90, 110)
    far = np.ones((256, 256), bool)
    far[70 - 32 : 160 + 32, 90 - 32 : 200 + 32] = False
    assert (round_trip(pixels, tune=tune, quality=quality, effort=effort)[far] == ground).all()


@pytest.mark.parametrize(("tune", "channels"), [("psnr", 1), ("psnr", 3), ("visual", 3)])
def test_linear_light_looks_as_good_as_the_gamma_coded_picture(tune, channels):
    shown = np.atleast_3d(photo(128, 128, channels, 16))
    linear = np.rint(65535 * light_of_srgb(shown / 65535)).astype(np.uint16)
    job = Job(Size(1800), 3, tune)

    def decoded(pixels, linear_light):
        coded = CASCADE.encode(Raster(pixels, linear_light=linear_light), job, Workers(1))
        return coded.decoded / 65535

    gamma_coded = psnr(shown / 65535, decoded(shown, False), 1)
    assert psnr(shown / 65535, srgb_of_light(decoded(linear, True)), 1) > gamma_coded - 0.4
    assert psnr(shown / 65535, srgb_of_light(decoded(linear, False)), 1) < gamma_coded - 2


def test_the_visual_tuning_moves_error_from_calm_places_to_busy_ones():
    random = np.random.default_rng(0)
    texture = ndimage.gaussian_filter(random.normal(size=(128, 128)), 1.2)
    contrast = np.where(np.arange(128) < 64, 4, 40) / texture.std()
    pixels = np.rint(128 + contrast * texture).clip(0, 255).astype(np.uint8)
    errors = {
        tune: (round_trip(pixels, size=1200, tune=tune) - pixels.astype(float)) ** 2
        for tune in TUNES
    }
    assert errors["visual"][:, :56].mean() < 0.75 * errors["psnr"][:, :56].mean()
    assert errors["visual"][:, 72:].mean() > errors["psnr"][:, 72:].mean()


@pytest.mark.parametrize("name", ["astronaut", "coffee"])
def test_faint_texture_is_kept_and_is_the_sources_own(name, monkeypatch):
    pixels = sample(name)
    data = pdec.encode(pixels)
    kept, own = faint_texture(pixels, pdec.decode(data))
    monkeypatch.setattr(objective, "texture_lift", lambda *_: 0)
    unlifted = faint_texture(pixels, pdec.decode(pdec.encode(pixels, size=len(data))))
    assert 0.83 < kept < 1.02
    assert own > unlifted[1] + 0.07


def test_fine_grain_does_not_turn_into_blobs(monkeypatch):
    grain = np.random.default_rng(0).normal(0, 3, (192, 192, 1))
    pixels = np.rint(np.array([190, 150, 130]) + grain).astype(np.uint8)

    def blobs():
        return pdec.info(pdec.encode(pixels, method="cascade"))["parameters"]["points_by_scale"][1]

    few = blobs()
    monkeypatch.setattr(texture, "GRAIN_RATIO", 0)
    assert few < 0.5 * blobs()


def test_strong_edges_get_no_halo():
    pixels = np.full((96, 96, 3), 70, np.uint8)
    pixels[:, 45:] = 190
    assert np.abs(round_trip(pixels, quality=90, effort=5).astype(int) - pixels).max() <= 3


def test_faint_grain_leaves_few_specks(monkeypatch):
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(192, 192)), 0.7)
    pixels = np.rint(150 + 2.4 * grain / grain.std()).astype(np.uint8)

    def fine_points():
        data = pdec.encode(pixels, method="cascade", tune="visual", quality=74)
        return sum(pdec.info(data)["parameters"]["points_by_scale"][:2])

    specks = fine_points()
    monkeypatch.setattr(level, "SPECK_SURCHARGE", 0)
    assert specks < 0.6 * fine_points()


def test_the_visual_tuning_meets_a_psnr_and_a_size():
    pixels = photo(128, 160)
    assert 33 <= psnr(pixels, round_trip(pixels, psnr=33, tune="visual")) <= 33.2
    assert 1455 <= len(pdec.encode(pixels, size=1500, tune="visual", effort=3)) <= 1500


@pytest.mark.parametrize("space", SPACES[1:], ids=lambda space: space.name)
@pytest.mark.parametrize("bits", [8, 16])
def test_the_decoder_turns_the_encoders_tones_back_into_their_colours(space, bits):
    white = 2**bits - 1
    pixels = np.random.default_rng(0).integers(0, white + 1, (40, 50, 3), f"uint{bits}")
    pixels[0, :8] = white * np.indices((2, 2, 2)).reshape(3, 8).T
    decoded = rendered(tones_of(pixels, space, white), space, white, pixels.dtype)
    assert np.abs(decoded / white - pixels / white).max() <= 1.01 / 255
    assert np.array_equal(decoded[0, [0, 7]], pixels[0, [0, 7]])


def test_the_decoders_curves_are_exact_in_every_entry():
    tones = np.arange(65536).repeat(3).reshape(256, 256, 3)
    linear = rendered(tones, SPACES[2], 65535, np.uint16)
    assert np.array_equal(linear, np.rint(65535 * light_of_srgb(tones / 65535)))
    tones = (
        np.tile(tones, (2, 2, 1)) + np.random.default_rng(0).integers(-99, 99, (512, 512, 3))
    ).clip(0, 65535)
    light, srgb = (rendered(tones, SPACES[space], 65535, np.uint16) for space in (3, 1))
    assert len(np.unique(light)) > 65000
    assert np.array_equal(srgb, np.rint(65535 * srgb_of_light(light / 65535)))


@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (3, 3), (1, 300), (300, 1), (17, 65)])
def test_the_visual_tuning_takes_odd_shapes(shape):
    pixels = photo(*shape)
    assert np.abs(round_trip(pixels, quality=98).astype(int) - pixels).mean() < 2


def test_a_fine_pattern_of_colours_keeps_its_light_when_it_is_smoothed():
    random = np.random.default_rng(0)
    pixels = np.full((96, 96, 3), 110, np.uint8)
    pixels[..., 2] = 40 + 140 * (random.random((96, 96)) < 0.5)
    wanted, kept = (
        light_of_srgb(each[..., 2] / 255).mean()
        for each in (pixels, round_trip(pixels, quality=20))
    )
    assert light_of_srgb(np.float64(110 / 255)) < 0.7 * wanted
    assert kept == pytest.approx(wanted, rel=0.07)


def test_brightness_makes_up_for_what_softened_colours_do_to_luma(monkeypatch):
    patches = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(128, 128)), 3) > 0
    pixels = np.where(patches[..., None], [200, 0, 30], [10, 130, 0]).astype(np.uint8)

    def luma_error():
        return np.mean(((round_trip(pixels, size=1500, effort=5) - 1.0 * pixels) @ LUMA) ** 2)

    amended = luma_error()
    monkeypatch.setattr(reweighting, "LEAK_SHARE", 0)
    assert amended < 0.9 * luma_error()

"""The edges model, as its users meet it."""

import threading

import numpy as np
import pdec
import pytest
from edge_scenes import coded, decoded, scene
from pdec.api.settings import Settings
from pdec.images.metadata import Metadata
from pdec.machine.workers import Workers
from pdec.models.edges.header import Header, build_payload
from pdec.models.edges.search.encoder import Encoder
from pdec.models.interface import Raster, Stored
from pdec.models.table import EDGES
from pdec.report.comparison import Comparison
from pdec.report.drawings import CUT_COLOUR
from pdec.report.page import HtmlPage
from pdec.samples.geometry import Geometry
from PIL import Image
from specimens import photo, psnr


def round_trip(plane, **options):
    data = pdec.encode(plane, method="edges", **options)
    return data, pdec.decode(data)


def test_it_beats_the_cascade_on_a_depth_map():
    plane = scene(120, 160)
    data, result = round_trip(plane)
    rival = pdec.encode(plane, method="cascade")
    assert len(data) < len(rival) / 3
    assert psnr(plane, result) > psnr(plane, pdec.decode(rival)) + 5


def test_a_slanted_plane_stays_flat_up_to_its_cuts():
    y, x = np.indices((128, 128))
    plane = np.where(np.hypot(y - 60, x - 70) < 40, 30000 - 40 * x, 5000 + 30 * y + 20 * x)
    data, result = round_trip(plane.astype(np.uint16), quality=97)
    assert len(data) < 400
    assert np.abs(result - plane).max() < 160


@pytest.mark.parametrize("quality", [20, 50, 75])
def test_no_pixel_floats_between_foreground_and_background(quality):
    plane = scene(120, 160, noise=1)
    _, result = round_trip(plane, quality=quality)
    assert not np.any((result > 115) & (result < 155))
    assert not np.any((result > 0) & (result < 30))


@pytest.mark.parametrize("bits", [8, 16])
def test_size_and_error_follow_the_quality(bits):
    plane = scene(bits=bits, noise=1)
    results = [round_trip(plane, quality=quality) for quality in (0, 50, 85, 95, 100)]
    sizes = [len(data) for data, _ in results]
    errors = [np.square(result - plane.astype(float)).sum() for _, result in results]
    assert sizes == sorted(set(sizes))
    assert errors == sorted(set(errors), reverse=True)


@pytest.mark.parametrize(("bits", "peak", "target"), [(8, 255, 42), (8, 255, 55), (16, 65535, 80)])
def test_it_meets_a_psnr(bits, peak, target):
    plane = scene(120, 160, bits, noise=1)
    assert target <= psnr(plane, round_trip(plane, psnr=target, effort=2)[1], peak) <= target + 0.2


@pytest.mark.parametrize("size", [300, 2000])
def test_it_meets_a_size(size):
    assert 0.97 * size <= len(round_trip(scene(120, 160, noise=1), size=size, effort=2)[0]) <= size


def test_more_effort_buys_less_error_for_the_bytes():
    plane = scene(120, 160, noise=1)
    fast, slow = (round_trip(plane, psnr=46, effort=effort)[0] for effort in (1, 6))
    assert len(slow) < len(fast)


def test_samples_stay_within_the_range_of_those_that_count():
    plane = np.clip(photo(64, 64, channels=1), 60, 180)
    visible = np.ones(plane.shape, bool)
    visible[:9, :9], plane[:9, :9] = False, 255
    result = coded(plane, 60, visible).decoded
    assert (result.min(), result.max()) == (60, 180)


def test_zeros_behind_cuts_come_back_as_zeros():
    plane = scene(120, 160, bits=16)
    assert np.array_equal(round_trip(plane, quality=90)[1] == 0, plane == 0)


def test_no_data_is_exact_at_any_quality():
    plane = scene()
    plane[np.random.default_rng(0).random(plane.shape) < 0.03] = 0
    assert np.array_equal(round_trip(plane, nodata=0, quality=0)[1] == 0, plane == 0)


def test_holes_cost_no_cuts():
    plane = np.full((64, 64), 40, np.uint8)
    x = np.indices(plane.shape)[1]
    middle = 32 + np.random.default_rng(0).integers(-1, 2, (64, 1))
    plane[x > middle], holes = 200, np.abs(x - middle) < 3
    _, payload, result = coded(plane, 35, ~holes, holes)
    description = EDGES.describe(Stored("EDGE", payload, Geometry(64, 64, 1, 8), holes), Workers(1))
    assert description["cuts"] == 0
    assert description["parts"]["cuts"] <= 8
    assert np.array_equal(result[~holes, 0], plane[~holes])


def test_hidden_pixels_do_not_change_the_payload():
    plane, visible = scene(), np.indices((60, 80))[1] < 50
    other = np.where(visible, plane, photo(60, 80, channels=1))
    assert coded(plane, 35, visible).payload == coded(other, 35, visible).payload


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2), (5, 7)])
@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_tiny_noise_is_exact_at_the_finest_step(shape, dtype):
    plane = np.random.default_rng(0).integers(0, np.iinfo(dtype).max, shape, dtype)
    assert np.array_equal(decoded(coded(plane, 0.25).payload, *shape, 8 * plane.itemsize), plane)


@pytest.mark.parametrize("value", [0, 77, 65535])
def test_a_flat_picture_is_exact_and_tiny(value):
    data, result = round_trip(np.full((70, 90), value, np.uint16))
    assert len(data) < 40
    assert np.all(result == value)


def test_a_picture_of_nothing_but_holes():
    holes = np.ones((9, 11), bool)
    assert not decoded(coded(scene(9, 11), 35, ~holes, holes).payload, 9, 11, holes=holes).any()


def test_floats_and_denoising_work():
    clean = scene(96, 128)
    noisy = scene(96, 128, noise=6)
    assert psnr(clean, round_trip(noisy, denoise=6.0)[1]) > psnr(clean, noisy) + 5
    metres = clean.astype(np.float32) / 50
    assert np.sqrt(np.mean((round_trip(metres)[1] - metres) ** 2)) < 0.03


def test_threads_do_not_change_the_file():
    plane = scene(24, 2100, noise=1)
    files = {pdec.encode(plane, method="edges", effort=1, threads=count) for count in (1, 3)}
    assert len(files) == 1


def test_an_interrupt_stops_the_tiles_under_way_on_other_threads(monkeypatch):
    started, finished = threading.Event(), []

    def code_tile(self, window, header, plan, check):
        if threading.current_thread() is threading.main_thread():
            started.wait(10)
            raise KeyboardInterrupt
        started.set()
        for _ in range(1000):
            check()
            threading.Event().wait(0.005)
        finished.append(window)

    monkeypatch.setattr(Encoder, "_code_tile", code_tile)
    with pytest.raises(KeyboardInterrupt), Workers(2) as workers:
        Encoder(Raster(scene(4, 2100)[..., None]), workers).encode(35, 1)
    assert started.is_set()
    assert not finished


def test_colour_is_refused():
    with pytest.raises(pdec.OptionError, match="grey"):
        pdec.encode(photo(), method="edges")


@pytest.mark.parametrize(
    ("payload", "layout", "cause"),
    [
        (build_payload(Header(0, 9, 0), [b""]), {"channels": 3}, "grey"),
        (build_payload(Header(0, 9, 0), [b""]), {"bits": 32}, "grey"),
        (build_payload(Header(200, 56, 0), [b""]), {}, "range"),
        (build_payload(Header(0, 9, 28 * 256), [b""]), {}, "step"),
        (build_payload(Header(0, 9, 0), [b"", b""]), {}, "tiles"),
        (build_payload(Header(0, 9, 0), [b"abc"])[:-1], {}, "tiles"),
        (b"", {}, "tiles"),
    ],
)
def test_a_damaged_payload_is_refused(payload, layout, cause):
    with pytest.raises(pdec.FormatError, match=cause):
        decoded(payload, 8, 8, **layout)


def test_the_masks_and_the_description_tell_the_cuts():
    plane = np.full((40, 1030), 40, np.uint8)
    plane[10:20, 600:630] = 200
    payload = coded(plane + np.indices(plane.shape, np.uint8)[0], 35).payload
    stored = Stored("EDGE", payload, Geometry(40, 1030, 1, 8))
    points, cuts = EDGES.masks(stored, Workers(1))
    assert np.array_equal(cuts[:, :-1, 0], np.diff(plane, axis=1) != 0)
    assert np.array_equal(cuts[:-1, :, 1], np.diff(plane, axis=0) != 0)
    description = EDGES.describe(stored, Workers(1))
    assert description["cuts"] == 80
    assert description["points"] >= sum(map(np.count_nonzero, points)) >= 3
    assert sum(description["parts"].values()) == len(payload)


def test_the_mask_command_draws_the_cuts(tmp_path, cli):
    plane = scene()
    (tmp_path / "depth.pdec").write_bytes(round_trip(plane)[0])
    assert cli("mask", "depth.pdec").status == 0
    with Image.open(tmp_path / "depth.mask.png") as image:
        green = np.all(np.asarray(image) == list(bytes.fromhex(CUT_COLOUR[1:])), axis=2)
    steps = np.abs(np.diff(plane.astype(int), axis=1)) > 40
    assert green[:, :-1][steps].mean() > 0.9
    assert green.mean() < 0.1


def test_the_page_names_the_cuts():

    comparison = Comparison(scene()[..., None])
    page = HtmlPage(comparison, *comparison.run(Settings(method="edges"), None), Metadata())
    assert f'{CUT_COLOUR}"></i> Cuts' in page.html("depth", None, [])

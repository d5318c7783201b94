"""The cascade as its users meet it: quality, targets, progressive decoding and repeatability."""

import itertools
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pdec
import pytest
from pdec.models.cascade.header import parse_payload
from pdec.models.cascade.search import windows
from pdec.models.cascade.search.colour import tones_of
from pdec.models.cascade.search.tables_kernel import load_tables
from pdec.models.cascade.tones import SPACES
from pdec.models.interface import Stored
from pdec.models.targets import Quality
from pdec.report.peers import decode_peer, encode_peer, quality_for_size
from pdec.samples.geometry import Geometry
from pdec.samples.values_kernel import shrink
from PIL import Image
from specimens import chunks_of, logo, photo, psnr


def encode(pixels, **options):
    return pdec.encode(pixels, **{"method": "cascade", "effort": 2, "tune": "psnr"} | options)


def round_trip(pixels, **options):
    data = encode(pixels, **options)
    return len(data), psnr(pixels, pdec.decode(data), np.iinfo(pixels.dtype).max)


@pytest.mark.parametrize("channels", [1, 3])
def test_the_default_is_well_ahead_of_jpeg_2000_at_the_same_size(channels):
    pixels = photo(384, 384, channels)
    data = pdec.encode(pixels, quality=55, tune="psnr")
    image = Image.fromarray(pixels)
    rival = encode_peer("JPEG 2000", image, quality_for_size("JPEG 2000", image, len(data)))
    assert psnr(pixels, pdec.decode(data)) > psnr(pixels, decode_peer(rival, image.mode)) + 1.5


def test_size_and_psnr_rise_with_quality():
    results = [round_trip(photo(96, 128), quality=quality) for quality in range(0, 101, 10)]
    for lower, higher in itertools.pairwise(results):
        assert lower[0] < higher[0]
        assert lower[1] < higher[1]
    assert results[-1][1] > 50


def test_more_effort_gives_a_better_picture_at_one_size():
    scores = [round_trip(photo(128, 128), size=1500, effort=effort)[1] for effort in (1, 3, 7)]
    assert scores[0] + 0.1 < scores[1] < scores[2] - 0.1


@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (3, 3), (1, 700), (700, 1), (2, 333), (17, 65)])
@pytest.mark.parametrize("channels", [1, 3])
def test_odd_shapes(shape, channels):
    pixels = photo(*shape, channels)
    error = pdec.decode(encode(pixels, quality=90, effort=5)).astype(int) - pixels
    # A lone site may round a value of most of a step to 0.
    assert np.sqrt(np.mean(error**2)) < Quality(90).step(255) * (0.4 if pixels.size > 99 else 0.7)


def hard_images():
    random = np.random.default_rng(1)
    yield random.integers(0, 256, (64, 80, 3), np.uint8)
    yield random.integers(0, 2, (64, 80), np.uint8) * np.uint8(255)
    yield (np.indices((64, 80)).sum(axis=0) % 2 * 255).astype(np.uint8)
    yield logo()


@pytest.mark.parametrize("pixels", list(hard_images()), ids=["noise", "dots", "checks", "logo"])
@pytest.mark.parametrize("effort", [1, 5, 7])
def test_the_search_converges_on_images_unlike_any_photograph(pixels, effort):
    decoded = pdec.decode(encode(pixels, quality=90, effort=effort, tune="visual"))
    space = SPACES[pixels.ndim == 3]
    tones = [tones_of(np.atleast_3d(each), space, 255)[..., :2] for each in (pixels, decoded)]
    assert psnr(*(each.mean(axis=2) for each in tones), np.iinfo(tones[0].dtype).max) > 22
    half_a_step = 20 * np.log10(255 / (Quality(90).step(255) / 2))
    assert round_trip(pixels, quality=90, effort=effort)[1] > half_a_step


@pytest.mark.parametrize("level", [0, 77, 255])
def test_a_flat_image_takes_a_few_bytes(level):
    pixels = np.full((300, 400), level, np.uint8)
    data = encode(pixels)
    assert len(data) < 60
    assert np.array_equal(pdec.decode(data), pixels)


def test_sixteen_bits_cost_and_give_what_eight_do():
    shallow, deep = (round_trip(photo(96, 128, bits=bits)) for bits in (8, 16))
    assert deep[0] == pytest.approx(shallow[0], rel=0.05)
    assert deep[1] == pytest.approx(shallow[1], abs=0.3)


def test_a_hot_pixel_does_not_make_a_dim_frame_dear():
    dim = (photo(192, 256, channels=1) * (400 / 255)).astype(np.uint16)
    hot = dim.copy()
    hot[50, 70] = 65535
    data = encode(hot, effort=5)
    assert len(data) < 1.2 * len(encode(dim, effort=5))
    assert np.abs(pdec.decode(data).astype(int) - hot).max() < 100


def test_a_psnr_that_exact_coding_beats_in_size_is_met_exactly():
    assert pdec.info(pdec.encode(photo(96, 128), psnr=60, effort=1))["model"] == "exact"


def test_sixteen_bits_reach_beyond_the_precision_of_eight():
    y, x = np.ogrid[:80, :90]
    pixels = (32000 + 30000 * np.sin(x / 9) * np.cos(y / 13)).astype(np.uint16)
    assert 75 <= round_trip(pixels, psnr=75)[1] <= 75.2


@pytest.mark.parametrize("effort", [1, 3])
@pytest.mark.parametrize("size", [300, 1500, 9000])
def test_a_size_is_met_from_below(size, effort):
    assert 0.97 * size <= len(encode(photo(128, 160), size=size, effort=effort)) <= size


@pytest.mark.parametrize("effort", [1, 3])
@pytest.mark.parametrize("target", [22, 33.3, 47])
def test_a_psnr_is_met_from_above(target, effort):
    assert target <= round_trip(photo(128, 160), psnr=target, effort=effort)[1] <= target + 0.2


@pytest.mark.parametrize(("size", "word"), [(20, "smallest"), (10**6, "largest")])
def test_an_impossible_size_names_one_that_can_be_met(size, word):
    with pytest.raises(pdec.TargetError, match=word) as refusal:
        encode(photo(), size=size)
    nearest = int(re.findall(r"\d+", str(refusal.value))[-1])
    assert 0.97 * nearest <= len(encode(photo(), size=nearest)) <= nearest


@pytest.mark.parametrize(("target", "word"), [(3, "lowest"), (140, "highest")])
def test_an_impossible_psnr_names_one_that_can_be_met(target, word):
    pixels = photo(bits=16)
    with pytest.raises(pdec.TargetError, match=word) as refusal:
        encode(pixels, psnr=target)
    nearest = float(re.findall(r"[\d.]+(?= dB)", str(refusal.value))[-1])
    assert nearest <= round_trip(pixels, psnr=nearest)[1] <= nearest + 0.2


@pytest.mark.parametrize("scale", [2, 4, 8])
def test_a_thumbnail_is_the_reduced_picture(scale):
    pixels = photo(203, 157)
    assert psnr(shrink(pixels, scale), pdec.decode(encode(pixels), scale=scale)) > 26


def test_a_cut_off_file_improves_with_every_part_that_arrives():
    pixels = photo(200, 200)
    data = encode(pixels)
    with pytest.warns(pdec.PdecWarning):
        scores = [
            psnr(pixels, pdec.decode(data[: len(data) * tenths // 10], partial=True))
            for tenths in range(1, 10)
        ]
    assert scores == sorted(set(scores))
    assert scores[0] > 17
    assert scores[-1] > psnr(pixels, pdec.decode(data)) - 6


@pytest.mark.parametrize("tune", ["psnr", "visual"])
def test_the_thread_count_changes_neither_file_nor_pixels(tune):
    pixels = photo(300, 420)
    files = {encode(pixels, threads=threads, effort=3, tune=tune) for threads in (1, 2, 5)}
    assert len(files) == 1
    data = files.pop()
    _, scales = parse_payload(Stored("CAS2", chunks_of(data)["CAS2"], Geometry.of(pixels)))
    assert len(scales[0]) > 1
    assert len({pdec.decode(data, threads=threads).tobytes() for threads in (1, 2, 5)}) == 1


def test_threads_that_load_the_same_tables_at_once_write_the_same_file():
    pixels = photo(150, 170)
    alone = encode(pixels, threads=1)
    load_tables.cache_clear()
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(lambda threads: encode(pixels, threads=threads), (1, 2, 4))) == {alone}


def test_the_portable_kernels_read_and_write_what_the_vector_ones_do(tmp_path):
    pixels = photo(150, 170)
    np.save(tmp_path / "pixels.npy", pixels)
    (tmp_path / "ours.pdec").write_bytes(encode(pixels, tune="visual"))
    program = (
        "import numpy, pathlib, pdec, sys\n"
        "theirs = pdec.encode(numpy.load('pixels.npy'), effort=2, method='cascade')\n"
        "pathlib.Path('theirs.pdec').write_bytes(theirs)\n"
        "for name in ('ours', 'theirs'):\n"
        "    numpy.save(name, pdec.decode(pathlib.Path(name + '.pdec').read_bytes()))\n"
        "assert not any('cascade' in name and 'avx2' in name for name in sys.modules)"
    )
    environment = os.environ | {"PDEC_SIMD": "portable"}
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment, check=True)
    decoded = [pdec.decode((tmp_path / f"{name}.pdec").read_bytes()) for name in ("ours", "theirs")]
    assert np.array_equal(decoded, [np.load(tmp_path / f"{n}.npy") for n in ("ours", "theirs")])
    assert psnr(pixels, decoded[1]) == pytest.approx(psnr(pixels, decoded[0]), abs=0.1)


@pytest.mark.parametrize("tune", ["psnr", "visual"])
@pytest.mark.parametrize("whole_pixels", [60_000, 5_000])
def test_windows_cost_little_and_leave_no_seams(monkeypatch, whole_pixels, tune):
    pixels = photo(379, 371)
    whole = encode(pixels, quality=60, effort=4, tune=tune)
    monkeypatch.setattr(windows, "WHOLE_PIXELS", whole_pixels)
    monkeypatch.setattr(windows, "WINDOW_PIXELS", 20_000)
    windowed = encode(pixels, quality=60, effort=4, tune=tune)
    assert windowed != whole
    assert len(windowed) < 1.03 * len(whole)
    errors = [(pdec.decode(data) - pixels.astype(float)) ** 2 for data in (whole, windowed)]
    assert errors[1].mean() < 1.05 * errors[0].mean()
    for seam in (slice(126, 130), slice(254, 258)):
        for strip in (np.s_[seam], np.s_[:, seam]):
            assert errors[1][strip].mean() < 1.25 * errors[0][strip].mean()

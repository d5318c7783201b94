"""The exact model's tiles: any shape, range and holes come back, in few bytes, as specified."""

import contextlib
from functools import cache

import numpy as np
import predicted_reference
import pytest
from numpy.testing import assert_array_equal
from pdec.errors import FormatError
from pdec.machine.workers import Workers
from pdec.models.exact import header, streams
from pdec.models.exact.header import BlockStream, ExactPayload, Method, TableStream
from pdec.models.interface import Job, Raster, Stored
from pdec.models.table import EXACT
from pdec.models.targets import MaxError
from pdec.native.models_kernel import decode_levels
from pdec.samples.geometry import Geometry

WIDEST = 2**24 - 1
CODERS = [Method.QUICK, Method.LEARNED_FLAT, Method.LEARNED, Method.LEARNED_WIDE]


def subject_of(stack, holes=None):
    """`stack` is (planes, rows, width, channels)."""
    dtype = np.promote_types(np.min_scalar_type(int(stack.max())), np.uint8)
    pixels = np.ascontiguousarray(stack, dtype).reshape(-1, *stack.shape[2:])
    holes = None if holes is None else holes.reshape(pixels.shape[:2])
    return Raster(pixels, holes=holes, planes=len(stack))


def encode(raster, effort=5, threads=1):
    with Workers(threads) as workers:
        return EXACT.encode(raster, Job(MaxError(0), effort), workers)


def size(stack, effort, holes=None):
    return len(encode(subject_of(stack, holes), effort).payload)


def decode(raster, payload, chunk="PRED", threads=1):
    stored = Stored(chunk, payload, Geometry.of(raster.pixels), raster.holes, raster.planes)
    with Workers(threads) as workers:
        return decode_levels(stored, workers)


def by_the_specification(raster, payload, **options):
    geometry = Geometry.of(raster.pixels)
    return predicted_reference.decode(payload, *geometry, raster.planes, raster.holes, **options)


def assert_restores(raster, pixels):
    counted = ... if raster.holes is None else ~raster.holes
    assert_array_equal(pixels[counted], raster.pixels[counted], strict=True)


def waves(shape, height, noise=0.0, seed=0):
    z, y, x, channel = np.indices(shape)
    field = np.sin(x / 7 + y * y / 300 + z / 5 + channel) * np.cos(y / 5) + 1
    grain = np.random.default_rng(seed).normal(0, noise, shape)
    return np.clip(np.rint(field * height / 2 + 5 * noise + grain), 0, WIDEST).astype(int)


@cache
def stacks(shape):
    random = np.random.default_rng(0)
    spikes = (random.random(shape) < 0.03) * random.integers(0, WIDEST, shape)
    return {
        "calm": waves(shape, 3),
        "noisy": waves(shape, 3000, 8),
        "steep": waves(shape, WIDEST),
        "white": random.integers(0, WIDEST + 1, shape),
        "extremes": random.integers(0, 2, shape) * WIDEST + random.integers(-9, 9, shape) & WIDEST,
        "spikes": spikes,
        "sparse": waves(shape, 12, 1) * 100_003,
        "one flat channel": waves(shape, 9, 1) * (np.arange(shape[3]) != 1) * 7,
        "constant": np.full(shape, 70_000),
    }


KINDS = list(stacks((1, 1, 1, 1)))


def some_holes(shape):
    holes = np.random.default_rng(1).random(shape[:3]) < 0.1
    holes[:, 2:6, 3:] = True
    return holes


def one_tile(raster, method):
    geometry = Geometry.of(raster.pixels)
    block = raster.pixels.astype(np.int32).reshape(raster.planes, -1, *geometry.shape[1:])
    holes = None if raster.holes is None else raster.holes.reshape(block.shape[:3])
    tops = [geometry.max_sample] * geometry.channels
    block = block[..., [1, 0, 2]] if geometry.channels == 3 else block
    return header.build(
        ExactPayload(0, False, [], [streams.Tile.fitted(block, tops, holes, True).write(method)])
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "shape",
    [(1, 1, 1, 1), (1, 1, 300, 1), (1, 300, 1, 3), (90, 1, 1, 1), (40, 3, 4, 3), (4, 21, 37, 1)],
    ids=str,
)
def test_everything_comes_back(kind, shape):
    for holes in (None, some_holes(shape), np.ones(shape[:3], bool)):
        raster = subject_of(stacks(shape)[kind], holes)
        for effort in (1, 4, 9):
            coded = encode(raster, effort)
            assert_restores(raster, decode(raster, coded.payload, coded.chunk))


@pytest.mark.parametrize("method", CODERS)
@pytest.mark.parametrize("kind", ["calm", "noisy", "steep", "white", "extremes", "spikes"])
def test_the_specification_decodes_each_coder(kind, method):
    shape = (4, 7, 19, 1) if method % 2 else (2, 6, 18, 3)
    raster = subject_of(stacks(shape)[kind], some_holes(shape) if kind != "steep" else None)
    payload = one_tile(raster, method)
    pixels = decode(raster, payload)
    assert_restores(raster, pixels)
    assert_array_equal(by_the_specification(raster, payload), pixels)


def test_the_specification_decodes_far_taps():
    y, x = np.mgrid[:80, :80]
    raster = subject_of(
        np.rint(60 + 60 * np.sin(x / 30 + y / 50) * np.cos(y / 40))[None, ..., None]
    )
    assert_array_equal(by_the_specification(raster, one_tile(raster, Method.QUICK)), raster.pixels)


@pytest.mark.parametrize("kind", KINDS)
def test_the_specification_decodes_tables_and_many_tiles(kind, monkeypatch):
    monkeypatch.setattr(header, "TILE_SAMPLES", 700)
    raster = subject_of(stacks((5, 9, 21, 3))[kind])
    payload = encode(raster, 2).payload
    assert_array_equal(by_the_specification(raster, payload, tile_samples=700), raster.pixels)


@pytest.mark.parametrize("kind", ["noisy", "sparse", "one flat channel"])
@pytest.mark.parametrize("shape", [(91, 89, 93, 3), (1, 3, 400_001, 1), (2, 733, 731, 1)], ids=str)
def test_tiles_are_cut_along_every_axis(kind, shape):
    noisy = np.resize(waves((1, 50, 61, 1), 3000, 8), shape)
    stack = {"noisy": noisy, "sparse": noisy // 256 * 100_003}.get(
        kind, noisy * [0, 7, 7][-shape[3] :]
    )
    raster = subject_of(stack, some_holes(shape))
    assert len(header.regions("PRED", Geometry.of(raster.pixels), len(stack))) > 2
    assert_restores(raster, decode(raster, encode(raster, 1).payload))


@pytest.mark.parametrize("shape", [(1, 1, 10**8), (10**7, 2, 2), (16, 4096, 4096), (1, 10**8, 1)])
def test_tiles_are_small_whatever_the_shape(shape):
    regions = header.regions("PRED", Geometry(shape[0] * shape[1], shape[2], 3, 16), shape[0])
    sizes = [np.broadcast_to(0, shape)[region].size for region in regions]
    assert sum(sizes) == np.prod(shape)
    assert 2**18 < 3 * max(sizes) <= 2**19


@pytest.mark.parametrize("effort", [1, 3, 5, 7])
def test_threads_and_vector_width_change_nothing(effort, monkeypatch):
    raster = subject_of(waves((3, 240, 250, 3), 3000, 8))
    payload = encode(raster, effort, threads=3).payload
    monkeypatch.setenv("PDEC_SIMD", "portable")
    assert encode(raster, effort).payload == payload
    assert_restores(raster, decode(raster, payload, threads=2))


@pytest.mark.parametrize(("effort", "excess"), [(1, 0.3), (7, 0.15)])
@pytest.mark.parametrize("sigma", [2, 100, 5000])
@pytest.mark.parametrize("shape", [(1, 200, 200, 1), (1, 1, 40_000, 1)], ids=str)
def test_noise_costs_about_its_entropy(shape, sigma, effort, excess):
    noise = np.rint(np.random.default_rng(0).normal(6 * sigma, sigma, shape))
    entropy = np.log2(np.sqrt(2 * np.pi * np.e * (sigma**2 + 1 / 12)))
    assert 8 * size(noise, effort) / noise.size < entropy + excess


@pytest.mark.parametrize("effort", [1, 5])
def test_earlier_planes_help_if_they_can_and_never_hurt(effort):
    shape = (6, 48, 48, 1)
    alike = waves((1, *shape[1:]), 0, 200) + waves(shape, 0, 2, seed=1)
    apart = waves(shape, 0, 200)
    assert size(alike, effort) < 0.55 * sum(size(plane[None], effort) for plane in alike)
    assert size(apart, effort) < sum(size(plane[None], effort) for plane in apart)


@pytest.mark.parametrize("effort", [1, 7])
def test_holes_cost_nothing_and_spoil_little(effort):
    stack = waves((1, 120, 120, 1), 300, 4)
    holes = np.random.default_rng(0).random(stack.shape[:3]) < 0.05
    holes[:, 30:90, 30:90] = True
    assert size(stack, effort, holes) < 1.04 * (1 - holes.mean()) * size(stack, effort)


@pytest.mark.parametrize("effort", [1, 5])
@pytest.mark.parametrize("step", [3, 50_001])
def test_spreading_the_values_costs_almost_nothing(step, effort):
    stack = waves((1, 120, 120, 1), 100, 2)
    assert size(stack * step, effort) < size(stack, effort) + 100


def test_flat_and_repeating_images_stay_small():
    mask = np.zeros((1, 500, 500, 1), int)
    mask[:, 100:300, 150:400] = 1
    assert size(mask, 1) < 500
    repeating = np.tile(waves((1, 20, 30, 1), 0, 900), (1, 10, 10, 1))
    assert size(repeating, 1) < 2000
    assert size(repeating, 5) < 2000
    assert encode(subject_of(repeating)).chunk == "EXCT"


@pytest.mark.parametrize("method", CODERS)
@pytest.mark.parametrize("kind", ["calm", "extremes"])
def test_damage_is_refused_or_stays_in_range(kind, method):
    shape = (3, 9, 20, 1)
    raster = subject_of(stacks(shape)[kind], some_holes(shape))
    payload, random = one_tile(raster, method), np.random.default_rng(0)
    (tile,) = header.parse(payload).blocks
    for stream in (tile.stream[:1], tile.stream[:-9], tile.stream + bytes(9)):
        with pytest.raises(FormatError, match="wrong length"):
            decode(raster, header.build(ExactPayload(0, False, [], [BlockStream(method, stream)])))
    for _ in range(150):
        mutant = bytearray(payload)
        mutant[int(len(payload) * random.random() ** 2)] = random.integers(256)
        with contextlib.suppress(FormatError):
            assert decode(raster, bytes(mutant)).max() <= WIDEST


@pytest.mark.parametrize(
    ("chunk", "planes", "payload", "cause"),
    [
        (
            "EXCT",
            1,
            ExactPayload(0, False, [], [BlockStream(Method.NUMBERS, b"x")]),
            "does not fit",
        ),
        ("PRED", 3, ExactPayload(0, False, [], [BlockStream(Method.QUICK, b"x")]), "does not fit"),
        (
            "PRED",
            1,
            ExactPayload(0, False, [], [BlockStream(Method.NUMBERS, b"x")]),
            "does not have",
        ),
        ("PRED", 1, ExactPayload(0, True, [TableStream(1, b"x")], []), "does not have"),
        (
            "PRED",
            1,
            ExactPayload(2**24, False, [], [BlockStream(Method.QUICK, b"x")]),
            "error bound",
        ),
        (
            "PRED",
            1,
            ExactPayload(0, False, [TableStream(65537, b"x")], [BlockStream(3, b"x")]),
            "table's length",
        ),
    ],
)
def test_nonsense_is_named(chunk, planes, payload, cause):
    raster = Raster(np.zeros((4, 4, 1), np.uint32), planes=planes)
    with pytest.raises(FormatError, match=cause):
        decode(raster, header.build(payload), chunk)


def methods(stack, effort):
    raster = subject_of(stack)
    coded = encode(raster, effort)
    assert_restores(raster, decode(raster, coded.payload, coded.chunk))
    parsed = header.parse(coded.payload)
    return {block.method for block in parsed.blocks}


@pytest.mark.parametrize("shape", [(1, 100, 100, 1), (4, 200, 200, 1), (1, 1, 90_000, 1)], ids=str)
def test_the_default_learns_only_where_that_pays(shape):
    random = np.random.default_rng(0)
    counts = random.poisson(400, shape)
    assert methods(counts, 5) == {Method.QUICK}
    assert methods(counts, 7) == {Method.LEARNED_WIDE}
    assert size(counts, 5) < 1.05 * size(counts, 7)
    # No filter can tell that a sample is seldom far from the one before, and otherwise equals it.
    steps = np.cumsum(random.integers(-40, 41, shape) * (random.random(shape) < 0.3), axis=2)
    assert methods(steps - steps.min(), 5) <= {Method.LEARNED, Method.LEARNED_FLAT}
    assert methods(steps - steps.min(), 6) == {Method.LEARNED}


@pytest.mark.parametrize("shape", [(100, 250), (128, 256), (64, 512), (77, 301)])
def test_an_excerpt_does_not_hide_that_a_tile_repeats(shape):
    noise = np.random.default_rng(0).integers(0, 200, (1, *shape, 1))
    stack = np.tile(noise, (1, 6, 1, 1))
    assert methods(stack, 1) == {Method.PACKED}
    assert size(stack, 1) < 1.1 * noise.size

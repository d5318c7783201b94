"""The exact model: bounds that hold, sizes that beat the peers, and refusals of damage."""

import contextlib
from functools import cache

import exact_reference
import numpy as np
import pdec
import predicted_reference
import pytest
from image_files import random_pixels, saved
from numpy.testing import assert_array_equal
from pdec.errors import FormatError
from pdec.machine.progress import no_progress
from pdec.machine.workers import Workers
from pdec.models.exact import encoder, header, streams, survey
from pdec.models.exact.encoder import encode_in_strips
from pdec.models.exact.header import BlockStream, ExactPayload, Method, TableStream
from pdec.models.interface import Job, Raster, Stored
from pdec.models.table import EXACT
from pdec.models.targets import MaxError
from pdec.native.models_kernel import decode_levels
from pdec.samples.geometry import Geometry
from PIL import Image, ImageDraw
from specimens import sample


def encode(pixels, max_error=0, threads=1, effort=5):
    with Workers(threads) as workers:
        raster = Raster(np.ascontiguousarray(pixels), is_picture=True)
        return EXACT.encode(raster, Job(MaxError(max_error), effort), workers)


def decode(payload, geometry, threads=1, chunk="EXCT"):
    with Workers(threads) as workers:
        return decode_levels(Stored(chunk, payload, geometry), workers)


def text(size, mode="RGB"):
    image = Image.new("RGB", size, "white")
    for line, top in enumerate(range(0, size[1], 16)):
        words = "mask pixel diffusion scale mask "[line % 7 :] * 9
        ImageDraw.Draw(image).text((2, top), words, ("black", "red", "#17a")[line % 3])
    return np.atleast_3d(image.convert(mode, dither=Image.Dither.NONE))


@cache
def pictures(height, width):
    """One of each kind that takes its own way through the encoder."""
    photo = sample("astronaut")[60:, 130:][:height, :width]
    rows, columns = np.indices((height, width, 1))[:2]
    grain = random_pixels(3, size=(height, width))
    return {
        "photo": photo,
        "grey": photo[..., :1],
        "16 bits": photo * np.uint16(256) + grain,
        "16 bits from 8": photo * np.uint16(257),
        "depth": np.where(grain[..., :1] < 8, 0, (photo[..., :1] // 8).astype(np.uint16) ** 3),
        "extremes": (grain > 127) * np.uint16(65280) + grain[::-1],
        "noise": random_pixels(1, np.uint16, (height, width)),
        "palette": np.asarray(Image.fromarray(photo).quantize(12).convert("RGB")),
        "text": text((width, height)),
        "two levels": text((width, height), "1") * np.uint8(255),
        "tiles": grain[rows[..., 0] // 2 % 5, columns[..., 0] % 7],
        "pattern": (rows * columns).astype(np.uint8),
        "constant": np.full((height, width, 3), (7, 300, 65535), np.uint16),
    }


KINDS = list(pictures(1, 1))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [(1, 1), (1, 50), (50, 1), (33, 48)])
def test_every_bound_holds_and_costs_no_more_than_lossless(kind, size):
    pixels = pictures(*size)[kind]
    lossless = len(encode(pixels).payload)
    for bound in (0, 1, 300, 10**6):
        coded = encode(pixels, bound)
        decoded = decode(coded.payload, Geometry.of(pixels), chunk=coded.chunk)
        assert_array_equal(decoded, coded.decoded, strict=True)
        assert abs(decoded.astype(int) - pixels).max() <= bound
        assert not decoded[pixels == 0].any()
        assert len(coded.payload) <= lossless


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("bound", [0, 2])
def test_the_specification_decodes_it(kind, bound):
    pixels = pictures(14, 22)[kind]
    coded = encode(pixels, bound)
    reference = exact_reference if coded.chunk == "EXCT" else predicted_reference
    assert_array_equal(reference.decode(coded.payload, *Geometry.of(pixels)), coded.decoded)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("effort", [1, 5, 9])
def test_coding_again_with_the_same_bound_changes_nothing(kind, effort):
    pixels = pictures(30, 41)[kind]
    for bound in (1, 2, 9, 100, 5000):
        once = encode(pixels, bound, effort=effort).decoded
        assert abs(once.astype(int) - pixels).max() <= bound
        assert_array_equal(encode(once, bound, effort=effort).decoded, once)


@pytest.mark.parametrize("seed", range(12))
def test_coding_again_changes_nothing_where_samples_are_clipped_or_nearly_flat(seed):
    random = np.random.default_rng(seed)
    walk = random.normal(0, 3, (40, 50, random.choice([1, 3]))).cumsum(0).cumsum(1)
    pixels = np.clip(128 + walk * random.uniform(0.1, 3), 0, 255).astype(np.uint8)
    bound = int(random.integers(1, 9))
    once = encode(pixels, bound)
    twice = encode(once.decoded, bound)
    assert_array_equal(twice.decoded, once.decoded)
    assert len(twice.payload) <= len(once.payload)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int16", "uint32", "float32"])
@pytest.mark.parametrize("effort", [1, 5, 9])
@pytest.mark.parametrize("bound", [1, 2, 9])
def test_zero_stays_zero_under_a_bound(dtype, effort, bound):
    counts = np.random.default_rng(0).poisson(0.3, (64, 64))
    shadows = np.maximum(pictures(60, 80)["photo"].astype(int) - 90, 0)
    dropouts = np.where(counts == 2, 0, 1 + np.arange(64) // 20)
    for samples in (counts, shadows, dropouts):
        options = {"max_error": bound, "effort": effort}
        result = pdec.decode(pdec.encode(samples.astype(dtype), **options))
        assert not result[samples == 0].any()
        assert abs(result.astype(float) - samples).max() <= bound
        assert_array_equal(pdec.decode(pdec.encode(result, **options)), result)


def test_pictures_of_8_bits_stay_in_the_chunk_that_every_reader_knows():
    photo, deep = (pictures(40, 60)[kind] for kind in ("photo", "16 bits"))
    assert {encode(photo, bound).chunk for bound in (0, 2)} == {"EXCT"}
    assert encode(photo, effort=1).chunk == encode(deep).chunk == "PRED"
    assert encode_in_strips(deep, Workers(1), no_progress).chunk == "EXCT"


@pytest.mark.parametrize(("kind", "effort"), [("photo", 1), ("photo", 5), ("16 bits", 5)])
def test_a_file_tells_its_bound(kind, effort):
    pixels = pictures(40, 60)[kind]
    coded = encode(pixels, 3, effort=effort)
    with Workers(1) as workers:
        stored = Stored(coded.chunk, coded.payload, Geometry.of(pixels))
        assert EXACT.describe(stored, workers)["max_error"] == 3


@pytest.mark.parametrize("method", [Method.NUMBERS, Method.SYMBOLS])
def test_the_specification_decodes_long_matches(method):
    block = np.tile(text((40, 14), "L"), (3, 4, 1)).astype(np.uint16)
    block[35, 100] = 77
    payload = header.build(
        ExactPayload(0, False, [], [streams.write_modelled(method, block, [255])])
    )
    assert_array_equal(exact_reference.decode(payload, 42, 160, 1, 8), block)


def test_threads_and_vector_width_change_nothing(monkeypatch):
    pixels = sample("astronaut")
    payload = encode(pixels, threads=3).payload
    assert len(header.parse(payload).blocks) == 2
    assert len(payload) < 0.95 * len(saved(pixels, "JPEG2000", mct=1, no_jp2=True))
    monkeypatch.setenv("PDEC_SIMD", "portable")
    assert encode(pixels).payload == payload
    assert_array_equal(decode(payload, Geometry.of(pixels), threads=2), pixels)


@pytest.mark.parametrize(
    "kind", sorted(set(KINDS) - {"16 bits", "16 bits from 8", "extremes", "constant"})
)
def test_smaller_than_png(kind):
    pixels = pictures(160, 200)[kind]
    assert len(encode(pixels).payload) < len(saved(pixels, "PNG", optimize=True))


def test_spreading_the_values_costs_almost_nothing():
    kinds = ("photo", "16 bits from 8")
    narrow, spread = (encode(pictures(160, 200)[kind], effort=7) for kind in kinds)
    assert len(spread.payload) < len(narrow.payload) + 200


def test_plain_alpha_costs_a_few_bytes():
    alpha = np.full((1500, 1000, 1), 255, np.uint8)
    assert len(encode(alpha).payload) <= 6
    alpha[200:900, 300:700] = 0
    payload = encode(alpha).payload
    assert len(payload) < 80
    assert_array_equal(decode(payload, Geometry.of(alpha)), alpha)


def test_graphics_are_told_from_photographs():
    verdicts = {kind: survey.looks_like_graphics(p) for kind, p in pictures(160, 200).items()}
    assert not any(verdicts[kind] for kind in ("photo", "grey", "16 bits", "noise"))
    assert all(verdicts[kind] for kind in ("palette", "text", "two levels", "tiles", "constant"))


def test_a_photograph_that_was_cut_out_is_no_graphic():
    drawn = pictures(240, 240)
    visible = np.zeros((240, 240), bool)
    visible[50:190, 50:190] = True
    cut_out = drawn["photo"] * visible[..., None]
    assert survey.looks_like_graphics(cut_out)
    assert not survey.looks_like_graphics(cut_out, visible)
    assert survey.looks_like_graphics(drawn["text"], visible)


@pytest.mark.parametrize("kind", KINDS)
def test_a_bound_on_the_size_changes_no_byte(kind):
    pixels = pictures(24, 32)[kind]
    payload = encode(pixels).payload
    with Workers(1) as workers:
        for room in (len(payload), 10**9):
            assert encoder.encode_within(Raster(pixels), room, workers).payload == payload
        assert encoder.encode_within(Raster(pixels), len(payload) - 1, workers) is None


def test_a_hopeless_attempt_stops_after_its_first_strip(monkeypatch):
    pixels, strips, to_block = np.tile(sample("camera"), (2, 2))[..., None], [], survey.to_block
    assert len(header.strip_rows(*pixels.shape[:2])) > 1
    monkeypatch.setattr(survey, "to_block", lambda *strip: strips.append(1) or to_block(*strip))
    with Workers(1) as workers:
        assert encoder.encode_within(Raster(pixels), 100, workers) is None
    assert len(strips) == 1


@pytest.mark.parametrize("kind", KINDS)
def test_damage_is_refused_or_stays_in_range(kind):
    pixels = pictures(12, 16)[kind]
    (chunk, payload, _), geometry = encode(pixels, 1), Geometry.of(pixels)
    for damaged in (*(payload[:length] for length in range(0, len(payload), 5)), payload + b"\0"):
        with pytest.raises(FormatError):
            decode(damaged, geometry, chunk=chunk)
    random = np.random.default_rng(0)
    for _ in range(40):
        mutant = bytearray(payload)
        mutant[int(len(payload) * random.random() ** 2)] = random.integers(256)
        with contextlib.suppress(FormatError):
            assert decode(bytes(mutant), geometry, chunk=chunk).shape == pixels.shape


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (ExactPayload(256, False, [], [BlockStream(Method.NUMBERS, b"x")]), "error bound"),
        (ExactPayload(0, False, [], [BlockStream(Method.SYMBOLS, b"x")]), "method"),
        (ExactPayload(0, False, [], [BlockStream(Method.QUICK, b"x")]), "chunk does not have"),
        (ExactPayload(0, False, [], [BlockStream(Method.NUMBERS, b"\xff" * 99)]), "wrong length"),
        (ExactPayload(0, False, [], [BlockStream(Method.PACKED, b"\0junk")]), "packed"),
        (ExactPayload(0, False, [TableStream(1, b"x")], []), "number of tables"),
        (
            ExactPayload(0, True, [TableStream(257, b"x")], [BlockStream(Method.NUMBERS, b"x")]),
            "table's length",
        ),
    ],
)
def test_nonsense_is_named(payload, cause):
    with pytest.raises(FormatError, match=cause):
        decode(header.build(payload), Geometry(20, 20, 3, 8))

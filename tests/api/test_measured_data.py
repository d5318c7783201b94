"""Other types than a photograph's, missing samples, bands and stacks."""

import tracemalloc

import numpy as np
import pdec
import pytest
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_array_equal
from pdec.blocks.decoder import BlockReader
from pdec.blocks.partition import Partition
from pdec.blocks.records import build_description, header_for
from pdec.container.file import build_file
from pdec.samples.layout import Layout
from pdec.samples.types import PLAIN_TYPES, TYPES
from specimens import chunks_of, field, photo, psnr, with_gaps, within

NEW_TYPES = [dtype for dtype in TYPES if dtype not in PLAIN_TYPES]
any_arrays = arrays(st.sampled_from(TYPES), array_shapes(min_dims=1, max_dims=4, max_side=6))
bounds = st.floats(0, 20) | st.floats(0, 1e308) | st.sampled_from([1e-45, 1e-7, 0.5, 1])


def same(one, other):
    return (one.dtype, one.shape, one.tobytes()) == (other.dtype, other.shape, other.tobytes())


def axes_for(array):
    return "TZYX"[-array.ndim :]


@settings(max_examples=150)
@given(any_arrays, st.sampled_from([1, 5]))
def test_lossless_is_bit_for_bit(array, effort):
    data = pdec.encode(array, lossless=True, axes=axes_for(array), effort=effort)
    assert same(pdec.decode(data), array)


@settings(max_examples=200)
@given(any_arrays, bounds, st.booleans())
def test_the_bound_holds_and_a_second_round_changes_nothing(array, bound, marks):
    options = {"max_error": bound, "axes": axes_for(array)}
    nodata = array.flat[0].item() if marks else None
    result = pdec.decode(pdec.encode(array, nodata=nodata, **options))
    assert (result.dtype, result.shape) == (array.dtype, array.shape)
    assert within(array, result, bound)
    assert_array_equal(result == nodata, array == nodata)
    assert same(pdec.decode(pdec.encode(result, nodata=nodata, **options)), result)


@settings(max_examples=40)
@given(any_arrays, st.booleans())
def test_lossy_coding_keeps_what_is_missing_and_adds_nothing_to_it(array, marks):
    if array.dtype in (np.int64, np.uint64):
        array >>= 11  # greater ones are refused
    nodata = array.flat[0].item() if marks else None
    result = pdec.decode(
        pdec.encode(array, quality=40, effort=1, nodata=nodata, axes=axes_for(array))
    )
    finite = np.isfinite(array)
    assert same(result[~finite], array[~finite]) and np.isfinite(result[finite]).all()
    assert_array_equal(result == nodata, array == nodata)


@pytest.mark.parametrize("dtype", NEW_TYPES, ids=str)
@pytest.mark.parametrize("shape", [(20, 30), (20, 30, 1), (20, 30, 2), (20, 30, 4), (5, 20, 30)])
def test_new_types_are_lossless_by_default(dtype, shape):
    array = field(*shape, dtype=dtype)
    assert same(pdec.decode(pdec.encode(array)), array)
    assert same(pdec.decode(pdec.encode(array.astype(dtype.newbyteorder(">"), order="F"))), array)


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
def test_random_bits_come_back(dtype):
    array = np.frombuffer(np.random.default_rng(0).bytes(32_000), dtype).reshape(40, -1)
    assert same(pdec.decode(pdec.encode(array)), array)
    assert within(array, pdec.decode(pdec.encode(array, max_error=0.01)), 0.01)


@pytest.mark.parametrize(
    "make",
    [
        lambda f: f,
        lambda f: f.astype("f8"),
        lambda f: f.round(1),
        lambda f: (f * 1000).round(),
        lambda f: np.exp(f / 2),
        lambda f: np.where(f > 10, f, 0),
        lambda f: np.random.default_rng(0).normal(size=f.shape),
    ],
)
def test_lossless_floats_are_no_larger_than_shuffled_bytes_under_zstandard(make):
    array = make(field(150, 160))
    shuffled = array.view(np.uint8).reshape(-1, array.itemsize).T.tobytes()
    data = pdec.encode(array)
    assert len(data) <= len(zstandard.compress(shuffled, 9)) and same(pdec.decode(data), array)


@pytest.mark.parametrize("options", [{"max_error": 0.1}, {"quality": 70, "method": "cascade"}])
@pytest.mark.parametrize("value", [np.nan, -np.inf, -9999])
def test_a_gap_costs_about_its_outline(value, options):
    whole = photo(120, 130, 1) / np.float32(7) - 9
    gap = np.hypot(*(np.indices(whole.shape) - 60)) < 35
    holed = np.where(gap, np.float32(value), whole)
    data, plain = pdec.encode(holed, nodata=-9999, **options), pdec.encode(whole, **options)
    result = pdec.decode(data)
    assert len(data) < len(plain) + len(pdec.encode(gap, lossless=True)) + 20
    assert same(result[gap], holed[gap])
    assert np.std((result - whole)[~gap]) < 1.2 * np.std(pdec.decode(plain) - whole)


@pytest.mark.parametrize("options", [{"max_error": 0.1}, {"quality": 70, "method": "cascade"}])
def test_a_huge_outlier_spoils_nothing(options):
    calm = field(100, 100)
    spiked = calm.copy()
    spiked[3, 4], spiked[50, 50] = 3e38, -1e20
    data, plain = pdec.encode(spiked, **options), pdec.encode(calm, **options)
    errors = pdec.decode(data) - spiked
    assert len(data) < 1.03 * len(plain) + 90
    assert np.std(errors) < 1.1 * np.std(pdec.decode(plain) - calm)


def test_an_undeclared_fill_value_over_most_of_the_picture():
    array = field(100, 100)
    array[:60] = 9.96921e36
    data = pdec.encode(array, max_error=0.1, effort=7)
    assert len(data) < len(pdec.encode(array[60:], max_error=0.1, effort=7)) + 100
    assert within(array, pdec.decode(data), 0.1)


@pytest.mark.parametrize("options", [{"psnr": 50}, {"quality": 90}, {"denoise": "auto"}])
@pytest.mark.parametrize("shape", [(60, 70), (3, 40, 50)])
@pytest.mark.parametrize(
    ("dtype", "fills"),
    [
        ("f4", [9.96921e36]),
        ("f8", [-9999, 1e20]),
        ("i2", [-9999]),
        ("u2", [65535]),
        ("i8", [-(2**63)]),
    ],
)
def test_an_undeclared_fill_value_is_kept_and_counts_for_nothing(dtype, fills, shape, options):
    whole = (field(*shape, dtype="f8") * 9 + 900).astype(dtype)
    array = whole.copy()
    for row, fill in enumerate(fills):
        array[..., 5 * row : 5 * row + 3, :20] = fill
    with pytest.warns(pdec.PdecWarning, match="fill value") as notes:
        result = pdec.decode(pdec.encode(array, effort=2, verify=True, **options))
    gaps = array != whole
    assert len(notes) == len(fills) and same(result[gaps], array[gaps])
    peak = 2047 if dtype == "u2" else np.ptp(whole[~gaps])
    assert psnr(whole[~gaps], result[~gaps], float(peak)) >= options.get("psnr", 35)


@pytest.mark.filterwarnings("error")
def test_what_only_resembles_a_fill_value_is_data():
    mask = (field(40, 50) > 0).astype("f4") * 1000
    depth = np.where(field(40, 50) > 20, 0, field(40, 50) + 3000).astype("u2")
    lone = field(40, 50)
    lone[3, 4] = 1e9
    for array in (mask, depth, lone, np.maximum(field(40, 50), 0)):
        pdec.encode(array, quality=70, effort=1)


@pytest.mark.parametrize("shape", [(90, 100), (3, 50, 60)])
@pytest.mark.parametrize(("dtype", "unit"), [("f4", 1e-12), ("f8", 1e200), ("i4", 1e6), ("f2", 1)])
def test_size_and_psnr_targets(shape, dtype, unit):
    array = (field(*shape, dtype="f8") * unit).astype(dtype)
    assert 0.97 * 2500 <= len(pdec.encode(array, size=2500, effort=2, method="cascade")) <= 2500
    result = pdec.decode(pdec.encode(array, psnr=45, effort=2, method="cascade"))
    truth = array.astype(float) / unit
    assert 45 <= psnr(truth, result.astype(float) / unit, np.ptp(truth)) <= 45.25


def test_each_band_has_a_range_of_its_own():
    array = field(2, 60, 70) * np.float32([1e-3, 1e3])[:, None, None]
    result = pdec.decode(pdec.encode(array, axes="CYX", quality=80))
    assert all(psnr(one, other, np.ptp(one)) > 35 for one, other in zip(array, result, strict=True))


@pytest.mark.parametrize("shape", [(128, 128), (2, 128, 128)])
@pytest.mark.parametrize("denoise", ["auto", 0.004])
def test_noise_is_found_and_removed_in_the_datas_units(shape, denoise):
    clean = np.broadcast_to(photo(128, 128, 1) / np.float32(4000) - 3, shape)
    noisy = clean + np.random.default_rng(0).normal(0, 0.004, shape).astype("f4")
    noisy[..., :20, :40] = np.nan
    assert pdec.estimate_noise(noisy).sigma == pytest.approx(0.004, rel=0.12)
    result = pdec.decode(pdec.encode(noisy, denoise=denoise, effort=2))
    assert_array_equal(np.isnan(result), np.isnan(noisy))
    assert np.nanstd(result - clean) < 0.002


@pytest.mark.parametrize(
    ("axes", "shape", "third"),
    [
        ("ZYX", (5, 9, 3), np.s_[2]),
        ("TCYX", (2, 2, 9, 8), np.s_[1, 0]),
        ("YXC", (9, 8, 6), np.s_[..., 2]),
        ("XYZ", (9, 8, 3), np.s_[..., 2]),
        ("ZYXS", (3, 9, 8, 3), np.s_[2]),
        ("TYXS", (3, 9, 8, 4), np.s_[2]),
        ("TYXS", (3, 9, 8, 11), np.s_[2]),
        ("SYX", (3, 9, 8), np.s_[2]),
    ],
)
def test_axes_and_frames(axes, shape, third):
    array = field(*shape, dtype="u2")
    data = pdec.encode(array, axes=axes)
    assert same(pdec.decode(data), array) and same(pdec.decode(data, frame=2), array[third])
    assert same(pdec.decode(pdec.encode(array, axes=axes, frame=2, lossless=True)), array[third])
    facts = pdec.info(data)
    assert (facts["axes"], facts["shape"], facts["dtype"]) == (axes, list(shape), "uint16")
    assert sum(facts["parts"].values()) == len(data)
    assert (
        np.abs(pdec.decode(pdec.encode(array, axes=axes, quality=90)) - array.astype(int)).max()
        < 15
    )
    with pytest.raises(pdec.OptionError, match="no frame 99"):
        pdec.decode(data, frame=99)


def test_one_frame_takes_one_block(monkeypatch):
    array = np.zeros((40, 200, 200), "i2") + np.arange(40, dtype="i2")[:, None, None]
    data, planes, decoded = pdec.encode(array), BlockReader.planes, []
    monkeypatch.setattr(BlockReader, "planes", lambda *given: decoded.append(1) or planes(*given))
    assert same(pdec.decode(data, frame=37), array[37]) and len(decoded) == 1


def test_the_limit_counts_every_plane_before_memory_is_spent():
    array = field(10, 20, 30)
    data = pdec.encode(array, max_pixels=6000)
    for call, argument in ((pdec.encode, array), (pdec.decode, data), (pdec.info, data)):
        with pytest.raises(pdec.LimitError, match="30x20 in each of 10 planes"):
            call(argument, max_pixels=5999)
    tracemalloc.start()
    with pytest.raises(pdec.LimitError):
        pdec.encode(np.broadcast_to(np.float32(1), (10**6, 1000, 1000)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1 << 20


def test_by_default_the_limit_is_on_what_is_held_at_once():
    stack = np.broadcast_to(np.uint8(7), (80, 2048, 2048))
    data = pdec.encode(stack, effort=1)
    assert pdec.info(data)["frames"] == 80 and (pdec.decode(data, frame=79) == 7).all()
    assert pdec.decode(data).shape == stack.shape
    with pytest.raises(pdec.LimitError, match="each of 80 planes"):
        pdec.decode(data, frame=0, max_pixels=2**28)


@pytest.mark.parametrize(
    ("frames", "block_planes", "words"),
    [(10**6, 1, "68,719,476,736 pixels"), (3000, 1, "in memory"), (100, 100, "268,435,456 pixels")],
)
def test_a_tiny_file_that_claims_much_is_refused(frames, block_planes, words):
    layout = Layout((frames, 2048, 2048), "ZYX", np.dtype("u1"))
    data = build_file(
        header_for(layout), {"ARRY": build_description(Partition(layout, block_planes))}
    )
    with pytest.raises(pdec.LimitError, match=words):
        pdec.decode(data)


@pytest.mark.parametrize("dtype", ["i8", "u8"])
@pytest.mark.parametrize("bound", [0, 1, 1000.5, 2.0**60, 1e30])
@pytest.mark.parametrize("end", ["min", "max"])
def test_64_bit_integers_at_the_ends_of_their_range(dtype, bound, end):
    marker = getattr(np.iinfo(dtype), end)
    offsets = np.random.default_rng(0).integers(0, 5000, (30, 40)).astype(dtype)
    offsets[0, :3] = 0, 1, 2
    array = marker - offsets if end == "max" else marker + offsets
    result = pdec.decode(pdec.encode(array, max_error=bound, nodata=marker))
    assert result.dtype == dtype and within(array, result, bound)
    assert_array_equal(result == marker, array == marker)


@pytest.mark.parametrize("length", [1, 1000, 2**20, 2**20 + 7])
@pytest.mark.parametrize("dtype", ["u1", "f4", "i8"])
def test_one_axis(length, dtype):
    array = field(length, dtype=dtype, period=90)
    data = pdec.encode(array, effort=1)
    assert same(pdec.decode(data), array)
    assert (pdec.info(data)["shape"], pdec.info(data)["frames"]) == ([length], 1)
    with pytest.raises(pdec.OptionError, match="one axis"):
        pdec.decode(data, scale=2)


def test_a_reduced_picture_leaves_missing_samples_out_of_its_means():
    nan = np.nan
    array = np.float32([[1, 3, nan, nan, -9], [nan, 5, nan, nan, -9], [-8, -10, 7, -9, 2]])
    result = pdec.decode(pdec.encode(array, nodata=-9), scale=2)
    assert_array_equal(result, np.float32([[3, nan, -9], [np.nextafter(np.float32(-9), 0), 7, 2]]))
    stack = pdec.encode(field(3, 21, 30), quality=80, method="cascade")
    assert np.abs(pdec.decode(stack, scale=2)[:, :10] - field(3, 21, 30)[:, :20:2, ::2]).max() < 9


def test_a_masked_array_is_not_unmasked():
    array = np.ma.masked_greater(field(20, 30), 30)
    with pytest.warns(pdec.PdecWarning, match="no-data"):
        data = pdec.encode(array)
    assert_array_equal(pdec.decode(data) == pdec.info(data)["nodata"], array.mask)


@pytest.mark.parametrize("options", [{}, {"max_error": 4}, {"denoise": 5}, {"size": 900}])
def test_grey_stored_as_rgb_gains_no_tint(options):
    result = pdec.decode(pdec.encode(np.dstack([photo(64, 64, 1)] * 3), **options))
    assert result.shape == (64, 64, 3) and (result == result[..., :1]).all()


def test_a_plain_picture_needs_no_array_chunk():
    assert "ARRY" not in chunks_of(
        pdec.encode(photo(channels=1, bits=16), axes="YX", max_error=1.5)
    )
    assert "ARRY" in chunks_of(pdec.encode(with_gaps(photo(channels=1), 0), nodata=0))


@pytest.mark.parametrize(
    ("array", "options", "words"),
    [
        (np.full((4, 4), 2**53 + 2), {"quality": 50}, "beyond 2\\^53"),
        (np.zeros(9), {"frame": 0}, "one axis"),
        (np.zeros((), "f4"), {}, "1 to 32 axes"),
        (np.zeros((4, 4), "c8"), {}, "complex64"),
        (np.zeros((0, 4, 9), "f4"), {}, "empty"),
        (np.zeros((4, 4), "f4"), {"axes": "ZYX"}, "do not fit the shape"),
        (np.zeros((4, 4), "f4"), {"axes": "ZY"}, "one Y and one X"),
        (np.zeros((4, 4), "u1"), {"nodata": 256}, "a value of uint8"),
        (np.zeros((4, 4), "i2"), {"nodata": 0.5}, "a value of int16"),
        (np.zeros((4, 4), "f2"), {"nodata": 1e9}, "a value of float16"),
        (np.zeros((4, 4), "f4"), {"max_error": np.nan}, "max_error"),
    ],
)
def test_refusals(array, options, words):
    with pytest.raises((pdec.ImageError, pdec.OptionError), match=words):
        pdec.encode(array, **options)

"""Bounds that are a share: of each sample's size, or of the range."""

from fractions import Fraction

import numpy as np
import pdec
import pytest
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numcodecs import get_codec
from pdec.samples.types import TYPES
from specimens import field, photo, with_gaps, within

any_arrays = arrays(st.sampled_from(TYPES), array_shapes(min_dims=1, max_dims=3, max_side=6))
shares = st.floats(0, 0.999) | st.sampled_from([1e-12, 1e-7, 1e-6, 1e-3, 0.01, 0.5])
floors = st.just(0) | st.floats(0, 20) | st.floats(0, 1e308) | st.sampled_from([1e-44, 1e-320])


def holds(original, result, share, floor=0):
    """In exact arithmetic."""
    finite = np.isfinite(original)
    pairs = zip(*(map(Fraction, each[finite].tolist()) for each in (original, result)), strict=True)
    near = all(abs(x - y) <= max(Fraction(share) * abs(x), Fraction(floor)) for x, y in pairs)
    signs = floor or np.array_equal(np.signbit(original), np.signbit(result))
    return near and signs and original[~finite].tobytes() == result[~finite].tobytes()


def round_trip(array, **options):
    return pdec.decode(pdec.encode(array, axes="ZYX"[-array.ndim :], verify=True, **options))


@settings(max_examples=300)
@given(any_arrays, shares, floors, st.booleans())
def test_it_holds_and_a_second_round_changes_nothing(array, share, floor, marks):
    nodata = array.flat[0].item() if marks else None
    options = {"relative_error": share, "max_error": floor, "nodata": nodata, "effort": 1}
    result = round_trip(array, **options)
    assert holds(array, result, share, floor)
    assert np.array_equal(result == nodata, array == nodata)
    assert round_trip(result, **options).tobytes() == result.tobytes()


@pytest.mark.parametrize("dtype", ["f2", "i2", "u2"])
@pytest.mark.parametrize(("share", "floor"), [(0.002, 0), (0.01, 0), (0.3, 0), (0.05, 2.5)])
def test_every_value_of_16_bits_is_on_the_grid(dtype, share, floor):
    array = np.arange(1 << 16, dtype="u2").view(dtype)
    array = array[np.isfinite(array)]
    data = pdec.encode(array, relative_error=share, max_error=floor, effort=1)
    result = pdec.decode(data)
    assert holds(array, result, share, floor)
    assert len(set(result.tolist())) < 35 / share
    assert pdec.info(data)["parts"].get("exceptions", 0) < 200


@pytest.mark.parametrize("dtype", ["f4", "f8", "i4"])
def test_a_sample_comes_back_the_same_in_any_company(dtype):
    array = (field(40, 50, dtype="f8") ** 3).astype(dtype)
    whole = round_trip(array, relative_error=0.01)
    for chosen in (array > 0, array < 0, abs(array) < 50):
        assert np.array_equal(round_trip(array[chosen], relative_error=0.01), whole[chosen])


def test_it_uses_its_allowance():
    array = np.exp(field(60, 70) / 4)
    errors = abs(round_trip(array, relative_error="1%") / array - 1)
    assert errors.max() > 0.0099 and 0.0047 < errors.mean() < 0.0053


def test_a_floor_spares_the_values_near_zero():
    array = field(60, 70) ** 3
    both = pdec.encode(array, relative_error=0.01, max_error=30)
    assert len(both) < 0.8 * len(pdec.encode(array, relative_error=0.01))
    assert len(both) < len(pdec.encode(array, max_error=30))
    stated = pdec.info(both)["parameters"]
    assert (stated["relative_error"], stated["max_error"]) == (0.01, 30)


def test_a_share_too_fine_for_the_grid_still_saves():
    array = np.exp(field(60, 70, dtype="f8"))
    data = pdec.encode(array, relative_error=1e-9)
    assert holds(array, pdec.decode(data), 1e-9) and len(data) < 0.75 * len(pdec.encode(array))


def test_a_picture_keeps_its_alpha():
    picture = photo(channels=4)
    result = pdec.decode(pdec.encode(picture, relative_error=0.05, verify=True))
    assert holds(picture, result, 0.05) and np.array_equal(result[..., 3], picture[..., 3])
    assert not np.array_equal(result, picture)


@pytest.mark.parametrize(
    "array", [with_gaps(field(3, 30, 40), np.nan), photo() // 2], ids=["f4", "u1"]
)
def test_a_share_of_the_range(array):
    bound = 0.02 * (float(np.nanmax(array)) - float(np.nanmin(array)))
    assert pdec.encode(array, max_error="2%") == pdec.encode(array, max_error=bound)


def test_a_fill_value_is_no_part_of_the_range():
    array = with_gaps(field(30, 40), -9999)
    with pytest.warns(pdec.PdecWarning, match="fill value"):
        result = pdec.decode(pdec.encode(array, max_error="1%"))
    assert within(array, result, 0.85) and np.array_equal(result == -9999, array == -9999)


@pytest.mark.parametrize("format", [2, 3])
def test_in_zarr(format, tmp_path):
    array = with_gaps(field(50, 60) ** 3, 0, np.nan)
    codec = {"serializer": {"name": "pdec", "configuration": {"relative_error": "1%"}}}
    if format == 2:
        codec = {"compressors": get_codec({"id": "pdec", "relative_error": 0.01})}
    shape = {"shape": array.shape, "chunks": (32, 32), "dtype": "f4", "fill_value": -9999}
    stored = zarr.create_array(
        tmp_path, zarr_format=format, **shape, **{"compressors": None} | codec
    )
    for row in range(0, 45, 5):
        stored[row : row + 5] = array[row : row + 5]
    result = zarr.open_array(tmp_path)[:]
    assert holds(array[:45], result[:45], 0.01) and (result[45:] == -9999).all()
    assert not np.array_equal(result[10:45], array[10:45])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"relative_error": 1}, "below 1"),
        ({"relative_error": "much"}, "percentage"),
        ({"max_error": "-1%"}, "percentage"),
        ({"max_error": "nan%"}, "percentage"),
        ({"relative_error": 0.1, "lossless": True}, "exclude each other"),
        ({"relative_error": 0.1, "denoise": "auto"}, "does not apply"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(pdec.OptionError, match=words):
        pdec.encode(field(8, 8), **options)

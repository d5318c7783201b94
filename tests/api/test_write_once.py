"""An absolute bound that is kept by diffusion and corrections, where that is smaller."""

import file_reference
import numpy as np
import pdec
import pytest
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from pdec.samples.types import TYPES
from specimens import field, photo, weather, with_gaps, within

any_arrays = arrays(st.sampled_from(TYPES), array_shapes(min_dims=1, max_dims=3, max_side=6))
bounds = st.floats(0.001, 20) | st.floats(1e-320, 1e308)


def check(array, bound, **options):
    data = pdec.encode(array, max_error=bound, verify=True, **options)
    result, nodata = pdec.decode(data), options.get("nodata")
    assert within(array, result, bound) and np.array_equal(result == nodata, array == nodata)
    valid = np.isfinite(array) & (array != nodata)
    if valid.any():
        assert (
            array[valid].min() <= result[valid].min() <= result[valid].max() <= array[valid].max()
        )
    return data


def smooth(*shape, **options):
    return field(*shape, noise=0.02, period=12, **options)


@settings(max_examples=150)
@given(any_arrays, bounds, st.booleans(), st.booleans())
def test_the_bound_the_range_and_the_gaps_hold(array, bound, marks, insists):
    options = {"nodata": array.flat[0].item() if marks else None, "axes": "ZYX"[-array.ndim :]}
    try:
        check(
            array,
            bound,
            effort=1,
            **options,
            **{"method": "cascade"} if insists else {"write_once": True},
        )
    except pdec.OptionError as error:
        assert insists and "cannot keep this bound" in str(error)


@pytest.mark.parametrize("dtype", TYPES, ids=str)
@pytest.mark.parametrize("end", ["min", "max"])
def test_diffusion_keeps_the_bound_at_the_ends_of_each_type(dtype, end):
    wave = (smooth(3, 20, 30, dtype="f8") + 60) / 120
    if dtype.kind == "f":
        unit = min(float(np.finfo(dtype).max), 1e290) / 2
        array = (wave * unit * (1 if end == "max" else -1)).astype(dtype)
    else:
        unit, edge = 100, dtype.type(min(max(getattr(np.iinfo(dtype), end), -(2**52)), 2**52))
        array = (
            edge - (wave * unit).astype(dtype)
            if end == "max"
            else edge + (wave * unit).astype(dtype)
        )
    data = check(array, 0.04 * unit, method="cascade", nodata=array[1, 10, 9].item(), effort=2)
    assert pdec.info(data)["model"] == "bounded cascade"


@pytest.mark.parametrize("shape", [(150, 200), (24, 40, 50)])
def test_smooth_data_is_much_smaller_than_on_the_grid(shape):
    array = with_gaps(weather(*shape), np.nan)
    data = check(array, 1.5, write_once=True)
    assert len(data) < 0.6 * len(pdec.encode(array, max_error=1.5))
    stated = pdec.info(data)["parameters"]
    assert (stated["max_error"], stated["write_once"]) == (1.5, True)


def test_noise_stays_on_the_grid():
    array = field(100, 120, noise=3)
    data = check(array, 0.5, write_once=True)
    assert pdec.info(data)["model"] == "exact"
    assert len(data) < 1.005 * len(pdec.encode(array, max_error=0.5))


def with_a_far_plateau():
    array = weather(200, 300)
    array[:, :90] += 1e5
    return array


@pytest.mark.parametrize(
    ("make", "bound"),
    [
        (lambda: field(48, 64, 128, noise=0.3), 0.01),
        (lambda: weather(60, 80).repeat(4, axis=0).repeat(4, axis=1), 1),
        (with_a_far_plateau, 1.5),
    ],
    ids=["rough stack", "enlarged", "beyond the levels"],
)
def test_it_is_never_notably_larger_than_the_grid(make, bound):
    array, limits_bytes = make(), 13
    on_grid = pdec.encode(array, max_error=bound)
    assert len(check(array, bound, write_once=True)) <= len(on_grid) + limits_bytes


def test_the_grid_is_coded_just_as_without_it():
    array = field(150, 64, 128, noise=0.3)
    once, plain = (
        pdec.info(pdec.encode(array, max_error=0.01, effort=1, write_once=each))["parts"]
        for each in (True, False)
    )
    assert (once["samples"], once["levels"]) == (plain["samples"], plain["levels"])


def test_a_plane_gains_from_its_neighbours_and_pays_for_no_header():
    plane = field(32, 32, noise=0, period=2)
    stack = plane * np.linspace(1, 2, 64, dtype="f4")[:, None, None]
    one = len(pdec.encode(stack[-1], max_error=0.5, method="cascade"))
    assert len(check(stack, 0.5, method="cascade")) < 2 * one + 3 * len(stack)


def test_outliers_and_a_fill_value_do_not_take_the_levels():
    array = with_gaps(smooth(100, 120), 9.97e36, -1e20)
    assert len(check(array, 1, method="cascade")) < 1.4 * len(
        check(smooth(100, 120), 1, method="cascade")
    )


def test_pictures_and_threads():
    picture = photo(70, 80, 4)
    data = check(picture, 9, method="cascade", threads=1)
    assert data == pdec.encode(picture, max_error=9, method="cascade", threads=3)
    assert np.array_equal(pdec.decode(data)[..., 3], picture[..., 3])
    assert len(check(picture, 2, write_once=True)) < 1.02 * len(pdec.encode(picture, max_error=2))


def test_large_corrections_agree_with_the_specification():
    array = with_gaps(smooth(5, 9, 11), np.nan)
    array[::2, 6, 3::3] += 40
    data = check(array, 0.2, method="cascade", effort=1)
    assert file_reference.decode(data).tobytes() == pdec.decode(data).tobytes()


def test_in_zarr(tmp_path):
    array = with_gaps(smooth(90, 100), -9999)
    codec = {"name": "pdec", "configuration": {"max_error": 1.5, "write_once": True}}
    zarr.create_array(
        tmp_path, data=array, chunks=(90, 100), serializer=codec, compressors=None, fill_value=-9999
    )
    result = zarr.open_array(tmp_path)[:]
    assert within(array, result, 1.5) and np.array_equal(result == -9999, array == -9999)
    assert pdec.info((tmp_path / "c" / "0" / "0").read_bytes())["model"] == "bounded cascade"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"write_once": True}, "needs a max_error"),
        ({"write_once": True, "relative_error": 0.1}, "needs a max_error"),
        ({"method": "cascade", "max_error": 0}, "does not apply"),
        ({"method": "edges", "max_error": 1}, "does not apply"),
        ({"method": "cascade", "max_error": 1, "tune": "psnr"}, "does not apply"),
        ({"method": "cascade", "max_error": 1e-7}, "cannot keep this bound"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(pdec.OptionError, match=words):
        pdec.encode(field(8, 8), **options)

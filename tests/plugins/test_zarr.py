import json
import subprocess
import sys

import numcodecs
import numpy as np
import pdec
import pytest
import xarray
import zarr
from distributed import Client
from numpy.testing import assert_array_equal
from specimens import field, with_gaps

FORMATS = pytest.mark.parametrize("format", [3, 2])


def coding(format, **options):
    if format == 3:
        return {"serializer": {"name": "pdec", "configuration": options}, "compressors": None}
    return {"compressors": numcodecs.get_codec({"id": "pdec", **options})}


def stored(array, format, chunks, store=None, settings=None, **options):
    target = zarr.create_array(
        {} if store is None else store,
        shape=array.shape,
        dtype=array.dtype,
        chunks=chunks,
        zarr_format=format,
        **coding(format, **options),
        **(settings or {}),
    )
    target[...] = array
    return target


@FORMATS
@pytest.mark.parametrize("dtype", ["u1", "i2", "u4", "i8", "u8", "f2", ">f4", "f8"])
@pytest.mark.parametrize(
    ("shape", "chunks"),
    [
        ((), ()),
        ((50,), (32,)),
        ((9, 20), (1, 7)),
        ((6, 9, 3), (4, 9, 3)),
        ((2, 3, 4, 5, 2), (2, 2, 4, 5, 2)),
    ],
)
def test_lossless_by_default_for_any_chunks(format, dtype, shape, chunks):
    array = field(*shape or (1,), dtype=dtype).reshape(shape)
    assert_array_equal(stored(array, format, chunks)[...], array)


@FORMATS
@pytest.mark.parametrize("shape", [(3 << 19,), (1_048_583,), (2, 1_048_583), (1_048_583, 2)])
def test_a_chunk_longer_than_a_side_may_be(format, shape):
    array, store = np.arange(np.prod(shape), dtype="i4").reshape(shape) // 1000, {}
    assert_array_equal(stored(array, format, shape, store, effort=1)[...], array)
    assert pdec.info(store[max(store.keys() - {"zarr.json"})].to_bytes())["frames"] <= 3


def test_fortran_order_and_shards():
    array = field(6, 20, 30)
    assert_array_equal(stored(array, 2, (4, 8, 16), settings={"order": "F"})[...], array)
    assert_array_equal(stored(array, 3, (3, 10, 10), settings={"shards": (6, 20, 20)})[...], array)


@FORMATS
@pytest.mark.parametrize(("dtype", "bound"), [("f4", 0.3), ("u1", 2), ("u2", 3)])
def test_partial_writes_do_not_add_up_errors(format, dtype, bound):
    array = field(24, 30, dtype=dtype)
    target = stored(array, format, array.shape, max_error=bound)
    first = target[...]
    for row, factor in enumerate([0.5, 1.1, 0.01, 1e25 if dtype == "f4" else 0, 0.7]):
        target[row] = array[row] = (array[row] * factor).astype(dtype)
    assert_array_equal(target[5:], first[5:])
    assert 0 < np.abs(target[...].astype(float) - array).max() <= bound


def test_the_fill_value_stays_recognisable():
    array = with_gaps(field(20, 30), -9999)
    target = stored(array, 3, (16, 16), settings={"fill_value": -9999}, max_error=0.37)
    assert_array_equal(target[...] == -9999, array == -9999)


@FORMATS
def test_it_is_found_without_an_import(format, tmp_path):
    stored(field(8, 20, 30), format, (4, 20, 30), tmp_path, max_error=0.01)
    script = "import sys, zarr; print(zarr.open_array(sys.argv[1])[5, 6, 7])"
    shown = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert float(shown.stdout) == pytest.approx(field(8, 20, 30)[5, 6, 7], abs=0.01)


def test_what_cannot_work_is_refused_when_the_array_is_made():
    def make(dtype, **options):
        zarr.create_array({}, shape=(4, 4), dtype=dtype, **coding(3, **options))

    with pytest.raises(pdec.OptionError, match="not quality"):
        make("f4", quality=50)
    with pytest.raises(pdec.OptionError, match="max_error"):
        make("f4", max_error=-1)
    with pytest.raises(pdec.ImageError, match="complex"):
        make("c8")
    with pytest.raises(pdec.ImageError, match="not bytes"):
        coding(2, max_error=1)["compressors"].encode(b"1234")


def test_a_chunk_of_another_array_is_refused(tmp_path):
    target = stored(field(8, 8), 3, (8, 8), tmp_path)
    (tmp_path / "c/0/0").write_bytes(pdec.encode(field(8, 8, dtype="i4")))
    with pytest.raises(pdec.FormatError, match="unlike its array"):
        target[...]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_xarray_on_a_dask_cluster(tmp_path):
    array = with_gaps(field(8, 40, 50), np.nan)
    data = xarray.Dataset({"heat": (("time", "y", "x"), array)}).chunk(time=2)
    with Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None):
        for format in (2, 3):
            path = tmp_path / f"{format}.zarr"
            data.to_zarr(
                path, zarr_format=format, encoding={"heat": coding(format, max_error=0.05)}
            )
            result = xarray.open_zarr(path)["heat"].to_numpy()
            assert_array_equal(np.isnan(result), np.isnan(array))
            assert 0.04 < np.nanmax(np.abs(result - array)) <= 0.05


def filters_for(format, *configurations):
    if format == 2:
        return [numcodecs.get_codec(each) for each in configurations]
    return [
        {
            "name": "numcodecs." + each["id"],
            "configuration": {key: value for key, value in each.items() if key != "id"},
        }
        for each in configurations
    ]


DELTA = {"id": "delta", "dtype": "<f4"}
BIT_ROUND = {"id": "bitround", "keepbits": 7}
NUMCODECS_IN_3 = pytest.mark.filterwarnings("ignore:Numcodecs codecs")


@NUMCODECS_IN_3
@pytest.mark.parametrize("shape", [(600,), (20, 30)])
@pytest.mark.parametrize(
    ("format", "filter", "more"),
    [
        (2, DELTA, {}),
        (3, DELTA, {}),
        (3, DELTA, {"shards": "auto"}),
        (2, {"id": "shuffle", "elementsize": 4}, {}),
        (2, BIT_ROUND, {}),
        (3, BIT_ROUND, {}),
        (3, {"id": "quantize", "digits": 0, "dtype": "<f4"}, {}),
        (2, {"id": "fixedscaleoffset", "offset": 0, "scale": 0.1, "dtype": "<f4"}, {}),
    ],
)
@pytest.mark.filterwarnings("ignore:Automatic shard")
def test_a_filter_that_breaks_the_bound_is_refused_with_nothing_stored(format, filter, more, shape):
    store, settings = {}, {"filters": filters_for(format, filter), **more}
    with pytest.raises(pdec.OptionError, match=f"behind the filter {filter['id']}"):
        stored(field(600).reshape(shape), format, shape, store, settings, max_error=2)
    assert not store


@NUMCODECS_IN_3
@FORMATS
@pytest.mark.parametrize(
    ("dtype", "bound", "filter"),
    [
        ("f8", 0.1, {"id": "astype", "encode_dtype": "<f4", "decode_dtype": "<f8"}),
        ("f4", 0.1, {"id": "quantize", "digits": 5, "dtype": "<f4"}),
        ("f4", 2, {"id": "fixedscaleoffset", "offset": 9, "scale": 10, "dtype": "<f4"}),
        ("i2", 0.5, {"id": "delta", "dtype": "<i2"}),
    ],
)
def test_a_filter_that_keeps_the_bound_is_taken(format, dtype, bound, filter):
    array = with_gaps(field(20, 30, dtype=dtype), -999)
    settings = {"filters": filters_for(format, filter), "fill_value": -999}
    result = stored(array, format, (16, 16), settings=settings, max_error=bound)[...]
    assert np.abs(result - array).max() <= bound
    assert_array_equal(result == -999, array == -999)


@NUMCODECS_IN_3
@FORMATS
def test_markers_stay_behind_an_offset(format):
    shift = {"id": "fixedscaleoffset", "offset": 9, "scale": 10, "dtype": "<f4"}
    array, settings = field(20, 30), {"filters": filters_for(format, shift), "fill_value": 0}
    array[:2] = [[0], [-999]]
    result = stored(array, format, (16, 16), settings=settings, max_error=2, nodata=-999)
    assert_array_equal(result[:2], array[:2])


def test_transposing_keeps_the_bound():
    array, settings = field(20, 30), {"filters": [zarr.codecs.TransposeCodec(order=(1, 0))]}
    result = stored(array, 3, (16, 16), settings=settings, max_error=0.3)[...]
    assert 0.2 < np.abs(result - array).max() <= 0.3


@NUMCODECS_IN_3
@FORMATS
def test_an_older_array_with_such_a_filter_is_read_but_takes_no_chunk(format, tmp_path):
    array, settings = field(20, 30), {"filters": filters_for(format, DELTA)}
    before = stored(array, format, (16, 16), tmp_path, settings, max_error=0.0)[...]
    document = tmp_path / ("zarr.json" if format == 3 else ".zarray")
    document.write_text(document.read_text().replace('"max_error": 0.0', '"max_error": 0.5'))
    older = zarr.open_array(tmp_path)
    older.attrs["seen"] = True
    with pytest.raises(pdec.OptionError, match="delta"):
        older[0] = 1
    assert_array_equal(older[...], before)


@NUMCODECS_IN_3
@FORMATS
def test_bit_rounding_before_lossless_pdec(format, tmp_path):
    array, rounding = field(20, 30), numcodecs.get_codec(BIT_ROUND)
    stored(array, format, (16, 16), tmp_path, {"filters": filters_for(format, BIT_ROUND)})
    assert_array_equal(zarr.open_array(tmp_path)[...], rounding.decode(rounding.encode(array)))


@FORMATS
@pytest.mark.parametrize("nodata", [None, float("nan"), 3.3])
def test_the_fill_value_and_nodata_are_both_exact(format, nodata, tmp_path):
    options = coding(format, max_error=0.37, nodata=nodata)
    zarr.create_array(
        tmp_path, shape=(20, 30), dtype="f4", fill_value=-9999, zarr_format=format, **options
    )
    array = with_gaps(field(10, 30), nodata or 0)
    target = zarr.open_array(tmp_path)
    target[:10] = array
    assert (target[10:] == -9999).all()
    assert_array_equal(target[:10] == np.float32(3.3), array == np.float32(3.3))


@FORMATS
@pytest.mark.parametrize("nodata", ["nan", "inf", "-inf"])
def test_nodata_is_valid_json_and_the_old_spelling_is_read(format, nodata, tmp_path):
    array = with_gaps(field(8, 8), float(nodata))
    stored(array, format, (8, 8), tmp_path, nodata=float(nodata))
    document = tmp_path / ("zarr.json" if format == 3 else ".zarray")
    json.loads(text := document.read_text(), parse_constant=pytest.fail)
    bare = json.dumps(float(nodata))
    assert f'"nodata": "{bare}"' in text
    document.write_text(text.replace(f'"{bare}"', bare))
    assert_array_equal(zarr.open_array(tmp_path)[...], array)


@FORMATS
@pytest.mark.parametrize("options", [{}, {"max_error": 2}])
def test_bool_comes_back_as_bool(format, options):
    array = field(20, 30) > field(20, 30).mean()
    result = stored(array, format, (16, 16), **options)[...]
    assert result.dtype == bool
    assert_array_equal(result, array)

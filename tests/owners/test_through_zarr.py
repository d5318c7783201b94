"""What Zarr and xarray read back is within the bound of what they wrote, with the same gaps."""

import pickle

import numcodecs
import numpy as np
import pdec
import pytest
import xarray
import zarr
from numpy.testing import assert_array_equal
from seeds import seeds

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TYPES = ("u1", "i1", "u2", "i2", "i4", "u4", "i8", "u8", "f2", "f4", "f8")


def coding(format, **options):
    if format == 3:
        return {"serializer": {"name": "pdec", "configuration": options}, "compressors": None}
    return {"compressors": numcodecs.get_codec({"id": "pdec", **options})}


def assert_within(result, source, bound):
    assert_array_equal(np.isnan(result), np.isnan(source))
    assert np.nanmax(np.abs(result.astype(float) - source), initial=0) <= bound


def some_filters(random, format, dtype):
    name = np.dtype(dtype).str
    choices = [{"id": "delta", "dtype": name}] + [{"id": "shuffle"}] * (format == 2)
    if dtype in ("f4", "f8"):
        choices += [
            {"id": "quantize", "digits": random.pick(0, 6), "dtype": name},
            {"id": "fixedscaleoffset", "offset": 3, "scale": random.pick(0.5, 64), "dtype": name},
            {"id": "bitround", "keepbits": 5},
        ]
    chosen = random.pick(*choices)
    if format == 2:
        sized = {"elementsize": np.dtype(dtype).itemsize} if chosen["id"] == "shuffle" else {}
        return [numcodecs.get_codec(chosen | sized)]
    return [{"name": "numcodecs." + chosen.pop("id"), "configuration": chosen}]


@seeds(60)
def test_zarr(random):
    format, dtype, bound = random.pick(2, 3), random.pick(*TYPES), random.pick(0.02, 0.7, 2, 5)
    shape, chunks = random.pick(((90,), (50,)), ((12, 20), (8, 20)), ((3, 9, 10), (2, 9, 10)))
    fill, nodata = random.pick(0, 55, 60, 127), random.pick(None, 0, 45, 61)
    settings = {"fill_value": fill, "zarr_format": format}
    if random.random() < 0.4:
        settings["filters"], nodata = some_filters(random, format, dtype), None
    if format == 3 and random.random() < 0.3:
        settings["shards"] = tuple(2 * side for side in chunks)
    settings |= coding(format, max_error=bound, nodata=nodata, effort=random.pick(1, 3))
    source, store = random.field(shape, dtype, 50, 45), {}
    markers = [fill] * bool(fill) + [nodata] * (nodata is not None)
    for marker in markers:
        random.scatter(source, marker)
    try:
        target = zarr.create_array(store, shape=shape, chunks=chunks, dtype=dtype, **settings)
    except pdec.OptionError:
        assert "filters" in settings and not store
        return
    target[:1] = source[:1]
    assert (target[1:] == fill).all()
    target = random.pick(target, zarr.open_array(store))
    target[1:] = source[1:]
    result = zarr.open_array(store)[...]
    assert result.dtype == source.dtype
    assert_within(result, source, bound)
    for marker in markers:
        if "filters" in settings:  # One that rounds may itself make a marker of a sample.
            assert (result[source == marker] == marker).all()
        else:
            assert_array_equal(result == marker, source == marker)


@seeds(16)
def test_xarrays_gaps_stay_without_being_named_to_the_codec(random):
    format, key = random.pick(2, 3), random.pick("_FillValue", "missing_value")
    marker, dtype = random.pick(-9999, 0, 7), random.pick("f4", "f8", "i2")
    source = np.rint(random.field((12, 20), "f4", 0, 20))
    source[source == marker] = np.nan
    random.scatter(source, np.nan)
    store, encoding = {}, {key: marker, "dtype": dtype, **coding(format, max_error=3.3)}
    dataset = xarray.Dataset({"t": (("y", "x"), source)})
    dataset.to_zarr(store, zarr_format=format, encoding={"t": encoding})
    assert_within(xarray.open_zarr(store)["t"].to_numpy(), source, 3.3)


@seeds(40)
def test_xarray_in_the_variables_units(random):
    format, scale = random.pick(2, 3), random.pick(10, 0.01, np.float32(0.3), -2.0)
    offset, bound = random.pick(0, 273.15, 1e5), abs(float(scale)) * random.pick(0.1, 0.6, 3, 7.5)
    packing = {
        "dtype": random.pick("i2", "i4", "f4"),
        random.pick("_FillValue", "missing_value"): 5,
    }
    if random.random() < 0.8:
        packing |= {"scale_factor": scale, "add_offset": offset}
    else:
        scale, offset = 1, 0
    source = random.field((4, 9, 10), random.pick("f4", "f8"), offset, 90 * abs(float(scale)))
    source[np.abs((source - offset) / scale - 5) < 1.5] = np.nan
    dataset = xarray.Dataset({"t": (("z", "y", "x"), source), "other": ("z", random.random(4))})
    dataset["t"].encoding = packing
    if packing["dtype"] != "f4" and random.random() < 0.4:  # as it comes from a packed file
        dataset.to_zarr(earlier := {}, zarr_format=2)
        source = xarray.open_zarr(earlier)["t"].to_numpy()
        dataset["t"] = xarray.open_zarr(earlier, mask_and_scale=random.pick(True, False))["t"]
    encoding = pdec.xarray.encoding(dataset, max_error={"t": bound}, zarr_format=format, effort=1)
    dataset.to_zarr(store := {}, zarr_format=format, encoding=pickle.loads(pickle.dumps(encoding)))
    result = xarray.open_zarr(store)
    assert_within(result["t"].to_numpy(), source, bound)
    assert_array_equal(result["other"], dataset["other"])


def test_packing_is_kept_where_the_bound_has_room_for_it():
    dataset = xarray.Dataset({"t": ("x", np.arange(9.0))})
    dataset["t"].encoding = {"dtype": "i2", "scale_factor": 10, "_FillValue": -1, "source": "a.nc"}
    roomy, tight = (pdec.xarray.encoding(dataset, max_error={"t": x})["t"] for x in (36, 4))
    assert roomy["serializer"].to_dict()["configuration"] == {"max_error": 3, "nodata": -1}
    assert roomy["scale_factor"] == 10
    assert tight["serializer"].to_dict()["configuration"] == {"max_error": 4}
    assert tight.keys() == {"serializer", "compressors"}


@pytest.mark.parametrize(
    ("max_error", "message"),
    [({"u": 1}, "no variable 'u'"), ({"t": -1}, "of 't'"), ({"s": 1}, "only numbers"), (1, "each")],
)
def test_what_encoding_refuses(max_error, message):
    dataset = xarray.Dataset({"t": ("x", [1.0]), "s": ("x", ["a"])})
    with pytest.raises(pdec.OptionError, match=message):
        pdec.xarray.encoding(dataset, max_error=max_error)

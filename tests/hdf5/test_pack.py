import os
import re
import shlex
import sys
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray
import zarr
from data_trees import add_own_types, through_netcdf4, waves, write_hdf5, write_netcdf
from numpy.testing import assert_array_equal
from pdec.packing import chunking, hdf5_target
from specimens import ROOT

pytestmark = pytest.mark.filterwarnings(
    "ignore::xarray.SerializationWarning", "ignore::UserWarning"
)

BOUNDS = {"t": 0.05, "packed": 0.05, "scaled": 2, "humid": 1, "unwritten": 0.01}
FLAGS = [f"--max-error={name}={bound}" for name, bound in BOUNDS.items()]
FLAGS += ["--relative-error", "rain=1%", "--verify", "--effort", 2]


def structure(group):
    def attributes(item):
        return [(name, repr(item.getncattr(name))) for name in item.ncattrs()]

    return (
        attributes(group),
        [(name, len(each), each.isunlimited()) for name, each in group.dimensions.items()],
        [
            (name, each.dimensions, repr(each.datatype), attributes(each))
            for name, each in group.variables.items()
        ],
        {name: structure(each) for name, each in group.groups.items()},
    )


def assert_bounds_hold(before, after):
    assert before.keys() == after.keys()
    for name, original in before.items():
        result = after[name]
        assert_array_equal(np.ma.getmaskarray(original), np.ma.getmaskarray(result), name)
        if name in (*BOUNDS, "rain"):
            bound = BOUNDS.get(name) or 0.01 * original + 1e-30
            assert 0.5 < (abs(result.astype(float) - original) / bound).max() <= 1, name
        else:
            assert repr(result.tolist()) == repr(original.tolist()), name


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
def test_netcdf_comes_through_whole(cli, format):
    write_netcdf("in.nc", format)
    if format == "NETCDF4":
        add_own_types("in.nc")
    assert cli("pack", "in.nc", "out.nc", *FLAGS, "--strict")[::2] == (0, "")
    assert cli("unpack", "out.nc", "plain.nc", "--verify", "--strict")[::2] == (0, "")
    before = through_netcdf4("in.nc")
    for name, plugins in {"out.nc": (), "plain.nc": (os.environ,)}.items():
        assert_bounds_hold(before, through_netcdf4(name, *plugins))
        with netCDF4.Dataset("in.nc") as source, netCDF4.Dataset(name) as copy:
            assert structure(copy) == structure(source)


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_to_zarr_and_back(cli, format):
    write_netcdf("in.nc", format)
    assert cli("pack", "in.nc", "out.zarr", *FLAGS, "--strict")[::2] == (0, "")
    assert cli("unpack", "out.zarr", "back.nc", "--verify", "--strict")[::2] == (0, "")
    assert_bounds_hold(through_netcdf4("in.nc"), through_netcdf4("back.nc", os.environ))
    source, store = xarray.load_dataset("in.nc"), xarray.load_dataset("out.zarr", engine="zarr")
    assert store.attrs["title"] == "Größe"
    xarray.testing.assert_equal(*(x.drop_vars([*BOUNDS, "rain"]) for x in (source, store)))
    for name, bound in BOUNDS.items():
        np.testing.assert_allclose(store[name], source[name], atol=bound, rtol=0)


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize("output", ["out.nc", "out.h5", "out.zarr"])
def test_from_zarr(cli, zarr_format, output):
    values = np.where(waves(30, 40) > 0.9, np.nan, waves(30, 40))
    source = xarray.Dataset(
        {"t": (("y", "x"), values), "mask": (("y", "x"), values > 0), "level": 2.0},
        {"y": [f"row {index}" for index in range(30)], "x": np.arange(40).astype("M8[D]")},
    )
    source.to_zarr("in.zarr", zarr_format=zarr_format, encoding={"t": {"_FillValue": -9.0}})
    assert cli("pack", "in.zarr", output, "--max-error", "t=0.1", "--verify")[::2] == (0, "")
    result = xarray.load_dataset(output, engine="zarr" if "zarr" in output else "h5netcdf")
    np.testing.assert_allclose(result["t"], values, atol=0.1, rtol=0)
    xarray.testing.assert_equal(result.drop_vars("t"), source.drop_vars("t"))


def test_a_bare_zarr_array_with_nested_attributes(cli):
    zarr.create_array("scan.zarr", data=waves(30, 40), attributes={"axes": [{"name": "y"}]})
    assert "JSON text" in cli("pack", "scan.zarr", "out.h5", "--verify").err
    with h5py.File("out.h5") as file:
        assert_array_equal(file["scan"], waves(30, 40))
    assert cli("pack", "scan.zarr", "out.zarr", "--verify").status == 0
    assert zarr.open("out.zarr")["scan"].attrs["axes"] == [{"name": "y"}]


def test_hdf5_keeps_links_references_and_odd_types(cli):
    write_hdf5("in.h5")
    assert cli("pack", "in.h5", "out.h5", "--max-error", "0.1", "--verify", "--strict").status == 0
    with h5py.File("in.h5") as source, h5py.File("out.h5") as file:
        image = file["entry/image"]
        assert image.dtype == ">f8"
        assert 0.05 < np.abs(image[:] - source["entry/image"]).max() <= 0.1
        assert image == file["entry/again"] == file["soft"] == file[file["pointers"][0]]
        assert file["entry/up"] == file["/"]
        assert file.get("far", getlink=True).filename == "o.h5"
        assert image[file.attrs["corner"]].shape == (2, 3)
        assert repr(dict(image.attrs)) == repr(dict(source["entry/image"].attrs))
        for name in ("mask", "complex", "null", "empty", "word"):
            assert repr(file[name][()]) == repr(source[name][()])


def test_what_zarr_cannot_hold_is_named_or_refused(cli):
    write_hdf5("in.h5")
    assert cli("pack", "in.h5", "out.zarr", "--strict").failed_with("the link soft")
    assert os.listdir() == ["in.h5"]
    result = cli("pack", "in.h5", "out.zarr", "--verify")
    assert result.status == 0
    assert all(name in result.err for name in ("soft", "far", "pointers", "null", "corner"))
    write_netcdf("in.nc")
    add_own_types("in.nc")
    result = cli("pack", "in.nc", "types.zarr", "--verify")
    assert result.status == 0
    assert all(name in result.err for name in ("values of sky", "inner/pairs", "variable ragged"))


def test_an_attribute_that_netcdf_4_would_hide_is_named(cli):
    with netCDF4.Dataset("in.nc", "w", format="NETCDF3_CLASSIC") as file:
        file.createVariable("a", "f4").NAME = "x"
    assert cli("pack", "in.nc", "out.nc", "--strict").failed_with("the attribute NAME of /a")


def test_what_netcdf_lacks_is_named_or_refused(cli):
    write_hdf5("in.h5")
    assert "pointers" in cli("pack", "in.h5", "out.nc").err
    zarr.create_array("half.zarr", data=waves(9, 9).astype("f2"))
    assert cli("pack", "half.zarr", "half.nc").failed_with("no float16")


def table_of(result):
    assert result.status == 0, result.err
    return {words[0]: words[1:] for words in map(str.split, result.out.splitlines()[1:-1])}


def test_a_bound_for_all_spares_coordinates_and_flags_and_the_table_is_true(cli):
    write_netcdf("in.nc")
    result = cli("pack", "in.nc", "out.nc", "--max-error", "1%", "--max-error", "lat=1", "-e", 2)
    assert "lat is a coordinate" in result.err and "_Unsigned" in result.err
    table, before, after = table_of(result), through_netcdf4("in.nc"), through_netcdf4("out.nc")
    for name in ("t", "packed", "scaled", "humid", "unwritten", "big", "inner/most/deep"):
        bound, error, ratio = map(float, table[name][:3])
        assert bound == pytest.approx(0.01 * (before[name].max() - before[name].min()), 1e-4)
        assert error == pytest.approx(abs(after[name] - before[name]).max(), 1e-3)
        with h5py.File("out.nc") as file:
            assert ratio == round(file[name].nbytes / file[name].id.get_storage_size(), 2) > 3
    for name in ("time", "x", "lat", "flags", "unsigned"):
        assert table[name][:2] == ["exact", "0"]
        assert_array_equal(after[name], before[name])
    assert table["x"][-1] == "ordinary"


@pytest.mark.parametrize(
    ("flags", "allowed"),
    [
        ("--relative-error packed=0.1%", lambda x: 0.001 * x),
        ("--max-error packed=2 --write-once", lambda x: 2),
        (
            "--noise-error packed=1 --gain packed=0.01 --offset packed=60",
            lambda x: (x - 60) ** 0.5 / 10,
        ),
    ],
)
def test_other_bounds_are_in_physical_units_too(cli, flags, allowed):
    write_netcdf("in.nc", "NETCDF3_CLASSIC")
    assert cli("pack", "in.nc", "out.nc", *flags.split(), "--verify").status == 0
    before, after = (through_netcdf4(name)["packed"] for name in ("in.nc", "out.nc"))
    assert_array_equal(before.mask, after.mask)
    assert 0.5 < (abs(after - before) / allowed(before)).max() <= 1


def test_edge_chunks_and_later_growth(cli, monkeypatch):
    monkeypatch.setattr(chunking.chunks_for, "__defaults__", (5000,))
    data = waves(5, 41, 53).astype("f4")
    with h5py.File("in.h5", "w") as file:
        file.create_dataset("grows", data=data, maxshape=(None, 41, 53), fillvalue=-9)
        file.create_dataset("tiled", data=data.reshape(205, 53), chunks=(205, 7))
    assert cli("pack", "in.h5", "out.h5", "--max-error", "0.01", "--threads", 3).status == 0
    with h5py.File("out.h5", "a") as file:
        assert file["grows"].chunks == (2, 41, 53)
        file["grows"].resize(7, axis=0)
        file["grows"][6] = data[0]
    with h5py.File("out.h5") as file:
        expected = [*data, np.full_like(data[0], -9), data[0]]
        np.testing.assert_allclose(file["grows"], expected, atol=0.01, rtol=0)
        np.testing.assert_allclose(file["tiled"], data.reshape(205, 53), atol=0.01, rtol=0)


def test_a_series_chunked_by_place_is_read_in_small_slabs():
    chunks, slab = chunking.chunks_and_slab((9000, 700, 1400), (9000, 10, 10))
    assert np.prod(slab) <= chunking.MOST_SLAB_SAMPLES and slab[0] >= 9000
    assert np.prod(chunks) <= chunking.CHUNK_SAMPLES


@pytest.mark.parametrize(
    ("arguments", "words", "status"),
    [
        ("in.nc out.nc --max-error nope=1", "no variable nope", 2),
        ("in.nc out.nc --max-error code=1", "no plain numbers", 2),
        ("in.nc out.nc --max-error t=-1", "--max-error must", 2),
        ("in.nc out.nc --max-error t", "must be a number", 2),
        ("in.nc out.nc --max-error t=1 --max-error t=2", "not two", 2),
        ("in.nc out.nc --noise-error t=1", "give gain", 2),
        ("in.nc out.nc --write-once", "--write-once applies only", 2),
        ("in.nc out.png", "ends in .nc", 2),
        ("in.nc in.nc", "the input itself", 1),
        ("in.nc folder.zarr -f", "no Zarr store", 1),
        ("folder.zarr out.nc", "not a Zarr store", 1),
        ("missing.nc out.nc", "No such file", 1),
        ("text.nc out.nc", "not a netCDF or HDF5", 1),
        ("cut.nc out.nc", "cut off", 1),
    ],
)
def test_refusals(cli, arguments, words, status):
    write_netcdf("in.nc", "NETCDF3_CLASSIC")
    os.mkdir("folder.zarr")
    Path("text.nc").write_text("hello")
    Path("cut.nc").write_bytes(Path("in.nc").read_bytes()[:-30])
    result = cli("pack", *arguments.split())
    assert result.failed_with(words, status), result
    assert sorted(os.listdir()) == ["cut.nc", "folder.zarr", "in.nc", "text.nc"]


def test_verify_finds_a_wrong_chunk_and_the_old_output_stays(cli, monkeypatch):
    write_netcdf("in.nc")
    Path("out.nc").write_text("old")
    ordinary = hdf5_target.ordinary
    monkeypatch.setattr(hdf5_target, "ordinary", lambda chunk: ordinary(chunk + 1))
    assert cli("unpack", "in.nc", "out.nc", "--verify").failed_with("does not come back")
    assert Path("out.nc").read_text() == "old" and len(os.listdir()) == 2


@pytest.mark.parametrize("text", ["NaN", "-Infinity"])
def test_a_fill_value_that_is_spelt_out_is_kept(cli, text):
    zarr.create_array("scan.zarr", data=waves(9, 9), attributes={"_FillValue": text})
    assert cli("pack", "scan.zarr", "out.zarr", "--max-error", 0.1, "--verify").status == 0
    assert zarr.open("out.zarr")["scan"].attrs["_FillValue"] == text


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
@pytest.mark.parametrize(("of_file", "of_store"), [(0o600, 0o700), (0o640, 0o750), (0o644, 0o755)])
def test_stores_and_files_are_as_private_as_their_input(cli, of_file, of_store):
    with h5py.File("in.h5", "w") as file:
        file["scan"] = waves(9, 9)
    os.chmod("in.h5", of_file)
    assert cli("pack", "in.h5", "a.zarr").status == 0
    assert cli("unpack", "a.zarr", "b.zarr").status == cli("unpack", "a.zarr", "b.h5").status == 0
    modes = [os.stat(name).st_mode & 0o777 for name in ("a.zarr", "b.zarr", "b.h5")]
    assert modes == [of_store, of_store, of_file]


@pytest.mark.parametrize("name", ["out.h5", "out.zarr"])
def test_a_folder_that_cannot_be_written_to_is_refused_at_once(cli, monkeypatch, name):
    zarr.create_array("scan.zarr", data=waves(9, 9))
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)  # root may write anywhere
    assert cli("pack", "scan.zarr", name).failed_with(f"cannot write {name}: Permission denied")


@pytest.mark.parametrize("name", ["out.h5", "out.zarr"])
def test_a_user_block_is_not_dropped_in_silence(cli, name):
    with h5py.File("in.h5", "w", userblock_size=512) as file:
        file["scan"] = waves(9, 9)
    assert cli("pack", "in.h5", name, "--strict").failed_with("the user block")
    assert os.listdir() == ["in.h5"]


def test_a_store_is_replaced_only_by_force(cli):
    zarr.create_array("scan.zarr", data=waves(9, 9))
    zarr.create_group("out.zarr").create_group("old")
    assert cli("pack", "scan.zarr", "out.zarr").failed_with("--force")
    assert cli("pack", "scan.zarr", "out.zarr", "-f", "--quiet") == (0, "", "")
    assert list(zarr.open("out.zarr")) == ["scan"] and len(os.listdir()) == 2


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_encode_points_to_pack(cli, format):
    write_netcdf("in.nc", format)
    assert cli("encode", "in.nc").failed_with("pdec pack")


def test_the_manual_s_examples(cli):
    page = (ROOT / "docs/hdf5.md").read_text(encoding="utf-8")
    write_netcdf("in.nc")
    for line in re.findall(r"^pdec (\w*pack .*)", page, re.MULTILINE):
        assert cli(*shlex.split(line, comments=True)).status == 0, line
    np.save("field.npy", waves(3, 20, 30))
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], {})
    assert {"out.zarr", "plain.nc", "field.h5", "field.nc"} < set(os.listdir())


def test_the_missing_extra_is_named(cli, monkeypatch):
    write_hdf5("in.h5")
    monkeypatch.delitem(sys.modules, "pdec.packing.hdf5_target")
    monkeypatch.setitem(sys.modules, "h5netcdf", None)
    assert cli("pack", "in.h5", "out.h5").failed_with("extra [hdf5]")

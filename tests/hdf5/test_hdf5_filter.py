import os
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pdec
import pytest
import xarray
from data_trees import PLUGIN_FOLDER, WITH_PLUGIN, through_netcdf4, waves, without_pdec
from golden_files import GOLDEN
from numpy.testing import assert_array_equal
from pdec.hdf5 import FILTER_ID, Pdec


@pytest.fixture
def file(tmp_path):
    """Without a cache, so that every read and write goes through the filter."""
    with h5py.File(tmp_path / "a.h5", "w", rdcc_nbytes=0) as opened:
        yield opened


def through_h5py(path, environment=WITH_PLUGIN):
    code = f"import h5py; result = {{n: d[...] for n, d in h5py.File({str(path)!r}).items()}}"
    return without_pdec(code, environment)


def test_every_type_and_chunk_keeps_the_bound_and_reads_the_same_through_the_plugin(file):
    data, expected = 60 + 50 * waves(3, 9, 11, 3), {}
    for dtype in ("u1", "i1", ">u2", "<i2", ">i4", "u4", ">i8", "u8", ">f2", "<f4", ">f4", ">f8"):
        for chunks in ((2, 9, 8, 3), (3, 5, 11, 1), (2, 7, 9, 2)):
            for bound in (0, 2):
                name, original = f"{dtype} {chunks} {bound}", data.astype(dtype)
                coder = Pdec(max_error=bound, effort=1)
                expected[name] = file.create_dataset(name, data=original, chunks=chunks, **coder)[:]
                error = np.abs(expected[name].astype(float) - original).max()
                assert bound / 2 <= error <= bound, name
    path = file.filename
    file.close()
    for name, values in through_h5py(path).items():
        assert_array_equal(values, expected.pop(name))
    assert not expected


@pytest.mark.parametrize(
    ("options", "allowed"),
    [
        ({"max_error": 0.5}, lambda x: 0.5),
        ({"relative_error": "1%"}, lambda x: 0.01 * x),
        (
            {"noise_error": 0.5, "gain": 2, "offset": 10, "read_noise": 3},
            lambda x: 0.5 * np.sqrt(9 + 2 * (x - 10)),
        ),
    ],
)
def test_appends_and_partial_writes_keep_the_bound_and_the_markers(file, options, allowed):
    data = (100 + 80 * waves(12, 30, 40)).astype("f4")
    data[:, 3, 4], data[:, 5, 6], data[:, 7, 8] = 100.1, 77.7, np.nan
    layout = {"maxshape": (None, 30, 40), "chunks": (5, 16, 32), "fillvalue": 100.1}
    dataset = file.create_dataset("t", (0, 30, 40), "f4", **layout, **Pdec(nodata=77.7, **options))
    for index, plane in enumerate(data):
        dataset.resize(index + 1, axis=0)
        dataset[index, :11], dataset[index, 11:] = plane[:11], plane[11:]
    dataset.resize(14, axis=0)
    assert (dataset[12:] == np.float32(100.1)).all()
    result = dataset[:12]
    for marker in np.float32([100.1, 77.7]):
        assert_array_equal(result == marker, data == marker)
    assert_array_equal(np.isnan(result), np.isnan(data))
    assert 0.5 < np.nanmax(np.abs(result - data.astype(float)) / allowed(data.astype(float))) <= 1


def test_write_once(file):
    data = np.sin(np.hypot(*np.indices((200, 200))) / 30).astype("f4")
    once, grid = (
        file.create_dataset(
            str(x), data=data, chunks=data.shape, **Pdec(max_error=0.02, write_once=x)
        )
        for x in (True, False)
    )
    assert np.abs(once[:] - data).max() <= 0.02
    assert once.id.get_storage_size() < grid.id.get_storage_size()


def test_a_64_bit_fill_value_is_kept(file):
    data, fill = np.arange(99, dtype="i8") - 2**62, -(2**62) + 51
    result = file.create_dataset("t", data=data, fillvalue=fill, **Pdec(max_error=5))[:]
    assert_array_equal(result == fill, data == fill)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"dtype": "f4", "shuffle": True, **Pdec(max_error=1)}, "filter shuffle"),
        ({"dtype": "i4", "scaleoffset": 0, **Pdec()}, "filter scaleoffset"),
        ({"dtype": "c8", **Pdec()}, "only integers and floats"),
        ({"dtype": "S3", **Pdec()}, "only integers and floats"),
        ({"dtype": "u1", **Pdec(nodata=-1)}, "nodata must be"),
        ({"dtype": "u1", "compression": FILTER_ID}, "parameters"),
    ],
)
def test_refusals(file, options, words):
    with pytest.raises(ValueError, match=words):
        file.create_dataset("t", (9, 9), **options)


def test_strings_of_any_length_are_kept_with_a_word(file, capsys):
    dataset = file.create_dataset("t", data=["a", "bc"], dtype=h5py.string_dtype(), **Pdec())
    assert list(dataset) == [b"a", b"bc"]
    assert "without compression" in capsys.readouterr().err


def test_a_failure_is_an_error_and_stores_nothing(file, monkeypatch, capsys):
    dataset = file.create_dataset("t", (9, 9), "f4", **Pdec())
    monkeypatch.setattr("pdec.hdf5.filter.encode_chunk", lambda *_: 1 / 0)
    with pytest.raises(OSError, match="filter returned failure"):
        dataset[:] = 1
    assert "pdec: division by zero" in capsys.readouterr().err
    assert dataset.id.get_storage_size() == 0


def test_a_damaged_or_foreign_chunk_is_an_error(file, capsys):
    small = file.create_dataset("small", data=waves(4, 4), **Pdec())
    _, chunk = small.id.read_direct_chunk((0, 0))
    cases = {"damaged": chunk[:-1] + bytes([chunk[-1] ^ 1]), "unlike its dataset": chunk}
    for words, data in cases.items():
        dataset = file.create_dataset(words, (9, 9), "f8", chunks=(9, 9), **Pdec())
        dataset.id.write_direct_chunk((0, 0), data)
        with pytest.raises(OSError, match="filter returned failure"):
            dataset[:]
        assert words in capsys.readouterr().err
    path = file.filename
    file.close()
    for words in cases:
        with pytest.raises(AssertionError, match=f"pdec's HDF5 plugin: .*{words}"):
            without_pdec(f"import h5py; h5py.File({path!r})[{words!r}][:]")


def test_a_file_that_is_left_open_is_written_at_exit(tmp_path):
    code = """import ctypes, h5py, pdec.hdf5
dataset = h5py.File("a.h5", "w").create_dataset("t", (9,), "i4", **pdec.hdf5.Pdec())
dataset[:] = 7
ctypes.pythonapi.Py_IncRef(ctypes.py_object(dataset))"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    with h5py.File(tmp_path / "a.h5") as file:
        assert (file["t"][:] == 7).all()


def test_the_golden_file():
    with (
        np.load(GOLDEN / "hdf5/filter.npz") as stored,
        h5py.File(GOLDEN / "hdf5/filter.h5") as file,
    ):
        by_plugin = through_h5py(file.filename)
        assert set(stored) == set(file) == {"bounded", "big_endian", "noise", "zstd"}
        for name, values in stored.items():
            assert_array_equal(file[name], values)
            assert_array_equal(by_plugin[name], values)


@pytest.mark.skipif(sys.platform != "linux", reason="It edits the names of Linux's libraries.")
def test_without_the_systems_zstd_the_plugin_takes_that_of_imagecodecs(tmp_path):
    import imagecodecs

    (folder := tmp_path / "pdec/hdf5").mkdir(parents=True)
    plugin = (PLUGIN_FOLDER / "libh5pdec.so").read_bytes()
    (folder / "libh5pdec.so").write_bytes(plugin.replace(b"libzstd.so.1", b"libnone.so.1"))
    environment = os.environ | {"HDF5_PLUGIN_PATH": str(folder)}
    with pytest.raises(AssertionError, match="needs libzstd"):
        through_h5py(GOLDEN / "hdf5/filter.h5", environment)
    (tmp_path / "imagecodecs.libs").symlink_to(f"{imagecodecs.__path__[0]}.libs")
    assert "zstd" in through_h5py(GOLDEN / "hdf5/filter.h5", environment)


@pytest.fixture
def dataset():
    values = (280 + 20 * waves(6, 40, 50)).astype("f4")
    values[:, :5, :5] = np.nan
    dataset = xarray.Dataset(dict.fromkeys(("t", "packed", "rain"), (("z", "y", "x"), values)))
    dataset["t"].encoding = {"_FillValue": -999.0}
    dataset["packed"].encoding = {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -1}
    return dataset


def assert_encoded(result, dataset):
    extent = float(dataset["t"].max() - dataset["t"].min())
    for name, bound in {"t": 0.001 * extent, "packed": 0.1, "rain": 0.01 * dataset["rain"]}.items():
        assert_array_equal(np.isnan(result[name]), np.isnan(dataset[name]))
        assert 0.5 < (abs(result[name] - dataset[name]) / bound).max() <= 1


BOUNDS = {"max_error": {"t": "0.1%", "packed": 0.1}, "relative_error": {"rain": "1%"}}


def test_xarray_writes_netcdf(dataset, tmp_path):
    encoding = pdec.xarray.encoding(dataset, **BOUNDS, engine="h5netcdf")
    dataset.to_netcdf(tmp_path / "a.nc", engine="h5netcdf", encoding=encoding)
    assert_encoded(xarray.load_dataset(tmp_path / "a.nc", engine="h5netcdf"), dataset)
    values = through_netcdf4(tmp_path / "a.nc")
    assert_encoded({name: each.filled(np.nan) for name, each in values.items()}, dataset)


def test_on_a_dask_cluster(dataset, tmp_path):
    from distributed import Client

    lazy = dataset.chunk(z=4)
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        encoding = pdec.xarray.encoding(lazy, **BOUNDS, engine="h5netcdf", write_once=True)
        lazy.to_netcdf(tmp_path / "a.nc", engine="h5netcdf", encoding=encoding)
        lazy.to_zarr(tmp_path / "a.zarr", encoding=pdec.xarray.encoding(lazy, **BOUNDS))
    assert_encoded(xarray.load_dataset(tmp_path / "a.nc", engine="h5netcdf"), dataset)
    assert_encoded(xarray.load_dataset(tmp_path / "a.zarr", engine="zarr"), dataset)


def test_write_once_refuses_dask_chunks_that_would_share_one_of_the_file(dataset):
    with pytest.raises(pdec.OptionError, match="rechunk 't'"):
        uneven = dataset.chunk(z=(2, 4))
        pdec.xarray.encoding(uneven, max_error={"t": 1}, engine="h5netcdf", write_once=True)


@pytest.mark.skipif(
    not all(map(shutil.which, ("ncdump", "nccopy", "h5dump"))),
    reason="needs netcdf-bin and hdf5-tools",
)
def test_the_tools_of_netcdf_and_hdf5(dataset, cli):
    def run(*words):
        path = {"HDF5_PLUGIN_PATH": cli("plugin-path").out.strip()}
        return subprocess.check_output(words, env=os.environ | path, text=True)

    dataset.to_netcdf("in.nc")
    assert cli("pack", "in.nc", "a.nc", "--max-error", "0.1").status == 0
    assert cli("unpack", "a.nc", "plain.nc").status == 0
    assert f"FILTER_ID {FILTER_ID}" in run("h5dump", "-p", "-H", "a.nc")
    run("nccopy", "-F", "none", "a.nc", "copy.nc")
    for tool, copies in {"ncdump": ("a.nc", "copy.nc"), "h5dump": ("a.nc",)}.items():
        for name in copies:
            assert run(tool, name).split("\n")[1:] == run(tool, "plain.nc").split("\n")[1:]
    assert through_netcdf4("copy.nc", os.environ).keys() == set(dataset)

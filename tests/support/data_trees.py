"""netCDF and HDF5 files with a little of everything, and ways to read them without pdec."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pdec

PLUGIN_FOLDER = Path(pdec.__file__).resolve().parent / "hdf5"
WITH_PLUGIN = os.environ | {"HDF5_PLUGIN_PATH": str(PLUGIN_FOLDER)}


def waves(*shape, seed=0):
    """From -1 to 1, with a little noise."""
    phase = sum(axis / (7 + 3 * index) for index, axis in enumerate(np.indices(shape)))
    return 0.98 * np.sin(phase) + np.random.default_rng(seed).uniform(-0.02, 0.02, shape)


def without_pdec(code, environment=WITH_PLUGIN):
    """The `result` of code that runs in a process which cannot import pdec."""
    start = "import pickle, sys; sys.modules['pdec'] = None"
    program = f"{start}\n{code}\npickle.dump(result, sys.stdout.buffer)"
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True)
    assert not done.returncode, done.stderr.decode()
    return pickle.loads(done.stdout)


def through_netcdf4(path, environment=WITH_PLUGIN):
    """Each variable as netCDF4 scales and masks it."""
    code = f"""import netCDF4
def values(group):
    yield from ((f"{{group.path}}/{{n}}".lstrip("/"), v[...]) for n, v in group.variables.items())
    for each in group.groups.values():
        yield from values(each)
result = dict(values(netCDF4.Dataset({str(path)!r})))"""
    return without_pdec(code, environment)


def write_netcdf(path, format="NETCDF4"):
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.setncatts({"title": "Größe", "empty": "", "levels": np.array([1, 2], "i2")})
        for name, length in {"time": None, "y": 40, "x": 50, "letter": 4}.items():
            file.createDimension(name, length)

        def add(name, dtype, dimensions, values, fill=None, group=file, **attributes):
            order = {"endian": "big"} if dtype == ">f4" else {}
            variable = group.createVariable(name, dtype, dimensions, fill_value=fill, **order)
            variable.setncatts(attributes)
            variable.set_auto_maskandscale(False)
            if values is not None:
                variable[...] = values
            return variable

        cube, field = ("time", "y", "x"), waves(3, 40, 50)
        holes = np.random.default_rng(1).random(field.shape)
        add("time", "f8", cube[:1], [0.25, 1, 2], units="days since 2000-01-01")
        add("x", "f4", cube[2:], np.arange(50) / 3)
        add("lat", "f4", cube[1:], field[0] * 90)
        marked = np.select([holes < 0.02, holes > 0.98], [-999, 1e20], 280 + 20 * field)
        add("t", "f4", cube, marked, -999, missing_value=np.float32(1e20), coordinates="lat")
        counts = np.where(holes < 0.02, -32767, field * 32766)
        add("packed", "i2", cube, counts, -32767, scale_factor=0.001, add_offset=100.0)
        add("scaled", "f4", cube, field, scale_factor=np.float32(1000))
        add("rain", "f4", cube, np.exp(5 * field) * (field > -0.5))
        limits = np.array([0.3, 99.9], "f4")
        add("humid", "f4", cube, 50 + 52 * field, valid_range=limits)
        add("unsigned", "i2", cube, (field * 300).astype("i2"), _Unsigned="true", scale_factor=0.1)
        add("unwritten", "f4", cube, np.where(holes < 0.1, netCDF4.default_fillvals["f4"], field))
        add("flags", "i1", cube, field * 3)
        add("height", "f8", (), 2.5, **{f"note{index}": index for index in range(20, 0, -1)})
        add("code", "S1", ("time", "letter"), np.frombuffer(b"abcdef\0\0ijkl", "S1").reshape(3, 4))
        if format != "NETCDF4":
            return
        add("big", ">f4", cube, field)
        add("short", "f4", cube, None, -1)[:1] = field[:1]
        add("names", str, cube[:1], np.array(["a", "", "größer"], object))
        add("y", "f4", cube[1:][::-1], field[0].T)
        inner = file.createGroup("inner/most")
        inner.createDimension("none", None)
        inner.setncattr_string("words", ["one", "two"])
        add("nothing", "f4", ("none", "x"), None, group=inner)
        add("deep", "f8", cube[1:], field[1], group=inner)


def add_own_types(path):
    with netCDF4.Dataset(path, "a") as file:
        sky = file.createEnumType("u1", "sky_t", {"clear": 0, "cloudy": 1, "unknown": 255})
        file.createVariable("sky", sky, ("time",), fill_value=255)[:] = [0, 1, 0]
        pair = file.createCompoundType(np.dtype([("a", "f4"), ("b", "i2")]), "pair_t")
        pairs = file["inner"].createVariable("pairs", pair, ("time",))
        pairs[:] = np.array([(1.5, 2), (3, 4), (5, 6)], pair.dtype)
        ragged = file.createVariable("ragged", file.createVLType("i4", "ragged_t"), ("time",))
        for index in range(3):
            ragged[index] = np.arange(index + 1, dtype="i4")


def write_hdf5(path):
    with h5py.File(path, "w") as file:
        image = file.create_dataset("entry/image", data=waves(60, 70).astype(">f8"))
        image.attrs.update(none=h5py.Empty("f4"), flag=True, wide=np.eye(2), text="é")
        file["entry/again"], file["entry/up"] = image, file["/"]
        file["soft"], file["far"] = h5py.SoftLink("/entry/image"), h5py.ExternalLink("o.h5", "/x")
        file["mask"], file["complex"] = waves(9, 9) > 0, np.arange(4) * 1j
        file["null"], file["empty"], file["word"] = h5py.Empty("i4"), np.zeros((0, 3)), "hello"
        file.create_dataset("pointers", data=[image.ref, file["entry"].ref], dtype=h5py.ref_dtype)
        file.attrs["corner"] = image.regionref[:2, :3]

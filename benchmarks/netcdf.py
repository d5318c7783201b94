"""`pdec pack` on `netcdf`, beside netCDF's own quantising and hdf5plugin's SZ3, zfp and SPERR.

python -m benchmarks.netcdf [--only sizes|memory] [--effort N]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import h5py
import hdf5plugin
import netCDF4
import numpy as np
import pdec.hdf5  # noqa: F401
import xarray
from numpy.typing import NDArray

from .bounds import as_planes
from .common import corpus, markdown_table

Array = NDArray[Any]

SHARE = 0.001
SIZE_FLOOR, MEMORY_FLOOR = 0.65, 1e9
LARGE_SHAPE = (500, 721, 1440)
"""2.08 GB of float32."""
FILTERS: dict[str, Callable[[float], Any]] = {
    "SZ3": lambda bound: hdf5plugin.SZ3(absolute=bound),
    "zfp": lambda bound: hdf5plugin.Zfp(accuracy=bound),
    "SPERR": lambda bound: hdf5plugin.Sperr(absolute=bound),
}


def pack(*arguments: object) -> int:
    """Returns the greatest resident memory, in bytes."""
    words = [sys.executable, "-m", "pdec", "pack", "--quiet", *map(str, arguments)]
    _, status, usage = os.wait4(subprocess.Popen(words).pid, 0)
    assert status == 0
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def by_quantising(values: Array, bound: float, path: Path) -> Iterator[int]:
    """For each mode, with the fewest digits that hold the bound."""
    for mode, most in {"BitRound": 23, "GranularBitRound": 7, "BitGroom": 7}.items():
        for digits in range(1, most + 1):
            with netCDF4.Dataset(path, "w") as file:
                axes = [file.createDimension(f"d{i}", n) for i, n in enumerate(values.shape)]
                options: Any = {"significant_digits": digits, "quantize_mode": mode, "zlib": True}
                options |= {"complevel": 9, "chunksizes": values.shape, "fill_value": np.nan}
                file.createVariable("v", "f4", axes, **options)[:] = values
            with h5py.File(path) as stored:
                if np.nanmax(np.abs(stored["v"][:] - values)) <= bound:
                    yield stored["v"].id.get_storage_size()
                    break


def by_filter(peer: str, values: Array, bound: float, path: Path) -> Iterator[int]:
    """In one chunk, and plane by plane. Gaps are filled smoothly, at no charge."""
    planes = as_planes(values.astype("f4"))
    for chunks in {planes.shape, (1, *planes.shape[1:])}:
        with h5py.File(path, "w", rdcc_nbytes=0) as file:
            # A little less, since the peers round to float32 on top of their bound.
            for given in (bound, 0.99 * bound, 0.9 * bound):
                dataset = file.create_dataset(
                    None, data=planes, chunks=chunks, **FILTERS[peer](given)
                )
                if np.nanmax(np.abs(dataset[:].reshape(values.shape) - values)) <= bound:
                    yield dataset.id.get_storage_size()
                    break


def sizes_of(source: Path, folder: Path, effort: int) -> list[object]:
    packed, scratch = folder / "packed.nc", folder / "scratch.h5"
    pack(source, packed, "--max-error", f"{SHARE:%}", "--effort", effort)
    before, after = (
        xarray.load_dataset(
            each, engine="netcdf4" if each == source else "h5netcdf", decode_times=False
        )
        for each in (source, packed)
    )
    sizes = dict.fromkeys(["pdec", "quantised", *FILTERS, "best"], 0.0)
    count = 0
    for name, variable in before.data_vars.items():
        if variable.dtype.kind != "f" or variable.ndim < 2 or variable.min() == variable.max():
            continue
        values = variable.to_numpy().astype(float)
        bound = SHARE * (np.nanmax(values) - np.nanmin(values))
        assert np.array_equal(np.isnan(after[name]), np.isnan(values))
        assert np.nanmax(np.abs(after[name] - values)) <= bound
        with h5py.File(packed) as file:
            sizes["pdec"] += file[name].id.get_storage_size()
        peers = {"quantised": by_quantising(values, bound, scratch)}
        peers |= {peer: by_filter(peer, values, bound, scratch) for peer in FILTERS}
        least = {peer: min(found, default=np.inf) for peer, found in peers.items()}
        for peer, size in (least | {"best": min(least.values())}).items():
            sizes[peer] += size
        count += 1
    ours, best = sizes["pdec"], sizes.pop("best")
    smallest = min(size for peer, size in sizes.items() if peer != "pdec")
    cells = [f"{size:,.0f}" if size < np.inf else "breaks the bound" for size in sizes.values()]
    return [source.name, count, *cells, f"{ours / smallest:.2f}", f"{ours / best:.2f}"]


def measure_memory(folder: Path, effort: int) -> None:
    frames, height, width = LARGE_SHAPE
    y, x = np.indices((height, width), "f4")
    plane = np.sin(y / 40) * np.cos(x / 60) + np.random.default_rng(0).normal(0, 0.01, y.shape)
    with netCDF4.Dataset(source := folder / "large.nc", "w") as file:
        axes = [file.createDimension(*each) for each in zip("tyx", LARGE_SHAPE, strict=True)]
        variable = file.createVariable("t", "f4", axes)
        for index in range(frames):
            variable[index] = 280 + 20 * np.roll(plane, 3 * index, axis=1)
    start = time.perf_counter()
    peak = pack(source, folder / "packed.nc", "--max-error", "0.1%", "--effort", effort)
    print(
        f"{source.stat().st_size / 1e9:.2f} GB at effort {effort} on {os.cpu_count()} cores: "
        f"{peak / 1e6:.0f} MB (floor {MEMORY_FLOOR / 1e6:.0f}), {time.perf_counter() - start:.0f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["sizes", "memory"])
    parser.add_argument("--effort", type=int, default=5)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if given.only != "sizes":  # first, since a child's peak counts its parent's at the start
            measure_memory(Path(folder), given.effort)
        if given.only != "memory":
            head = ["file", "variables", "pdec", "quantised", *FILTERS]
            head += [f"times the smallest (floor {SIZE_FLOOR})", "times the best for each variable"]
            rows = [sizes_of(path, Path(folder), given.effort) for path in corpus("netcdf", "*.nc")]
            print(markdown_table(head, rows))


if __name__ == "__main__":
    main()

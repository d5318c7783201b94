"""A stack of microscope frames on one thread and on two: the command, Zarr and Dask. And the
command's peak memory as the stack grows tenfold. It needs two idle cores.
"""

import argparse
import os
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import tifffile
import zarr

from .common import corpus, markdown_table
from .speed import peak_bytes

SIDE, PLANES = 1024, (24, 240)
CHUNKS = (4, 512, 512)
ZARR_PLANES = 32


def write_stack(path: Path, planes: int) -> None:
    """A real frame that drifts, with new photon noise in each plane."""
    random, frame = np.random.default_rng(0), tifffile.imread(corpus("counts", "cherry.tif")[0])
    noise = random.standard_normal((2 * SIDE, 2 * SIDE), np.float32)
    stack = np.lib.format.open_memmap(path, "w+", np.uint16, (planes, SIDE, SIDE))
    for index, plane in enumerate(stack):
        light, (top, left) = frame[:SIDE, index : index + SIDE], random.integers(0, SIDE, 2)
        plane[...] = (light + np.sqrt(light) * noise[top : top + SIDE, left : left + SIDE]).clip(0)
    stack.flush()


def on_threads(work: Callable[[int], object], size: int, runs: int) -> list[str]:
    """The best wall times. The last figure is processor time over wall time, on two threads."""

    def timed(threads: int) -> tuple[float, float]:
        start, used = time.perf_counter(), sum(os.times()[:4])
        work(threads)
        return time.perf_counter() - start, sum(os.times()[:4]) - used

    (one, _), (two, used) = map(min, zip(*[(timed(1), timed(2)) for _ in range(runs)], strict=True))
    return [
        f"{size / one / 1e6:.0f}",
        f"{size / two / 1e6:.0f}",
        f"{one / two:.2f}",
        f"{used / two:.2f}",
    ]


def command(source: Path, options: list[str], runs: int) -> Iterator[list[str]]:
    packed, copy, size = (
        source.with_suffix(".pdec"),
        source.with_name("b.npy"),
        source.stat().st_size,
    )
    peaks: dict[int, int] = {}

    def run(arguments: list[object], threads: int) -> None:
        Path(str(arguments[2])).unlink(missing_ok=True)
        peaks[threads] = peak_bytes(*arguments, "--threads", threads)

    steps: list[list[object]] = [["encode", source, packed, *options], ["decode", packed, copy]]
    for arguments in steps:
        times = on_threads(partial(run, arguments), size, runs)
        name = " ".join(map(str, [arguments[0], *arguments[3:]]))
        yield [f"`{name}`, {size / 1e6:.0f} MB", *times, f"{peaks[2] / 1e6:.0f}"]


def libraries(source: Path, effort: int, runs: int) -> Iterator[list[str]]:
    stack = np.load(source, "r")[:ZARR_PLANES].copy()
    codec: dict[str, Any] = {"name": "pdec", "configuration": {"effort": effort}}
    array = zarr.create_array({}, data=stack, chunks=CHUNKS, serializer=codec, compressors=None)
    lazy, stored = dask.array.from_array(stack, CHUNKS, name=False), dask.array.from_zarr(array)

    def by_zarr(work: Callable[[], object], threads: int) -> None:
        with zarr.config.set({"async.concurrency": threads}):
            work()

    def by_zlib(threads: int) -> None:
        """Shares nothing, and so shows the most that this machine's second core can give."""
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(partial(zlib.compress, level=1), stack))

    cases: dict[str, Callable[[int], object]] = {
        "Zarr writes": partial(by_zarr, partial(array.__setitem__, ..., stack)),
        "Zarr reads": partial(by_zarr, partial(array.__getitem__, ...)),
        "Dask writes": lambda threads: lazy.store(array, lock=False, num_workers=threads),
        "Dask reads": lambda threads: stored.max().compute(num_workers=threads),
        "for comparison, zlib": by_zlib,
    }
    for name, work in cases.items():
        yield [f"{name}, {stack.nbytes / 1e6:.0f} MB", *on_threads(work, stack.nbytes, runs), ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2, help="of each, for the best time")
    parser.add_argument("--effort", type=int, default=5)
    parser.add_argument("--max-error", help="for the command; without it, lossless")
    arguments, rows = parser.parse_args(), list[list[str]]()
    options = ["--effort", str(arguments.effort)]
    options += ["--max-error", arguments.max_error] if arguments.max_error else []
    with tempfile.TemporaryDirectory() as name:
        for planes in PLANES:
            write_stack(source := Path(name, "a.npy"), planes)
            rows += command(source, options, arguments.runs)
        rows += libraries(source, arguments.effort, arguments.runs)
    head = ["MB/s", "1 thread", "2 threads", "times", "cores busy", "peak MB"]
    print(markdown_table(head, rows))


if __name__ == "__main__":
    main()

"""Speed and size on fields and on counts beside SZ3, Blosc and pcodec, and of one small chunk.

python -m benchmarks.throughput [--runs N] [--only fields|counts|chunk]
"""

import argparse
import time
import timeit
from collections.abc import Callable
from functools import partial

import numcodecs
import numpy as np
import pdec
import tifffile
from pcodec import ChunkConfig, standalone

from .common import corpus, markdown_table
from .measured import Array, Codec, Result, Table, ours, peers, race

BOUND = 0.001
"""Of the range."""
EFFORTS = (1, 3, 5)
CHUNK_SIDE, CHUNK_CALLS = 64, 50


def lossless_peers(array: Array) -> dict[str, Codec]:
    blosc = numcodecs.Blosc("zstd", 5, numcodecs.Blosc.BITSHUFFLE)
    return {
        "Blosc": Codec(
            partial(blosc.encode, array),
            lambda data: np.frombuffer(blosc.decode(data), array.dtype),
        ),
        "pcodec": Codec(
            partial(standalone.simple_compress, array.ravel(), ChunkConfig()),
            standalone.simple_decompress,
        ),
    }


def rounding(field: Array, bound: float) -> dict[str, Codec]:
    """The lossless peers on multiples of twice the bound. Like SZ3 they do not pay for gaps."""
    filled = np.nan_to_num(field, nan=np.nanmedian(field))
    least, step = float(filled.min()), 2 * bound

    def after_rounding(name: str) -> Codec:
        def encode() -> bytes:
            levels = np.rint((filled - least) / step).astype(np.uint16)
            return lossless_peers(levels)[name].encode()

        decode = lossless_peers(np.zeros(1, np.uint16))[name].decode
        return Codec(encode, lambda data: decode(data) * np.float32(step) + np.float32(least))

    return {f"rounding + {name}": after_rounding(name) for name in ("Blosc", "pcodec")}


def summary(races: list[tuple[int, dict[str, Result]]], yardstick: str) -> Table:
    """Geometric means, from each array's bytes and results."""
    head = ["ratio", "MB/s in", "MB/s out", f"times {yardstick}: size", "encoding", "decoding"]
    table = [["", *head]]
    for name in races[0][1]:
        figures = [
            [
                *np.divide([size, size / 1e6, size / 1e6], each[name][:3]),
                *np.divide(each[name][:3], each[yardstick][:3]),
            ]
            for size, each in races
        ]
        means = np.exp(np.log(figures).mean(axis=0))
        table.append([name, *map(format, means, [".2f", ".1f", ".1f", ".3f", ".2f", ".2f"])])
    return table


def fields(runs: int) -> Table:
    races = []
    for field in map(np.load, corpus("fields", "*.npy")):
        bound = BOUND * float(np.nanmax(field) - np.nanmin(field))
        codecs = {
            f"pdec, effort {each}": ours(field, max_error=bound, effort=each) for each in EFFORTS
        }
        codecs |= {"SZ3": peers(field, bound)["SZ3"]} | rounding(field, bound)
        races.append((field.nbytes, race(codecs, field, bound, runs)))
    return summary(races, "SZ3")


def counts(runs: int) -> Table:
    races = []
    for array in map(tifffile.imread, corpus("counts", "*.tif")):
        codecs = {
            f"pdec, effort {each}": ours(array, lossless=True, effort=each) for each in EFFORTS
        }
        races.append((array.nbytes, race(codecs | lossless_peers(array), array, 0, runs)))
    return summary(races, "Blosc")


def chunk(runs: int) -> Table:
    """Through the codec as Zarr calls it, at effort 1. The best of several rounds."""

    def microseconds(call: Callable[[], object]) -> str:
        rounds = timeit.repeat(call, timer=time.process_time, repeat=5 * runs, number=CHUNK_CALLS)
        return f"{1e6 * min(rounds) / CHUNK_CALLS:.0f}"

    field = np.load(corpus("fields", "era5_temperature.npy")[0])
    cases = {
        "float32, 0.1%": (field, {"max_error": BOUND * float(np.ptp(field))}),
        "uint16, lossless": (tifffile.imread(corpus("counts", "cherry.tif")[0]), {}),
    }
    table = [[f"a {CHUNK_SIDE}x{CHUNK_SIDE} chunk", "bytes", "µs in", "µs out"]]
    for name, (array, options) in cases.items():
        part = array[300:, 300:][:CHUNK_SIDE, :CHUNK_SIDE].copy()
        codec = numcodecs.get_codec({"id": "pdec", "effort": 1, **options})
        data = codec.encode(part)
        calls = partial(codec.encode, part), partial(codec.decode, data)
        table.append([name, f"{len(data):,}", *map(microseconds, calls)])
    return table


PARTS = {"fields": fields, "counts": counts, "chunk": chunk}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="of each codec, for its times")
    parser.add_argument("--only", choices=PARTS, help="just this part")
    arguments = parser.parse_args()
    numcodecs.blosc.set_nthreads(1)
    pdec.decode(pdec.encode(np.eye(99), effort=1))  # so that no import is timed
    for name in [arguments.only] if arguments.only else PARTS:
        head, *rows = PARTS[name](arguments.runs)
        print(markdown_table(head, rows), end="\n\n", flush=True)


if __name__ == "__main__":
    main()

"""Measured data beside SZ3, SPERR, zfp, LERC and JPEG XL, as whole files, on one thread.

python -m benchmarks.measured [--runs N] [--only bounded|volume|floats|kodak]
"""

import argparse
import io
import statistics
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
import pdec
import zstandard
from astropy.io import fits
from numpy.typing import NDArray
from PIL import Image

from .common import corpus, markdown_table
from .exact import jpeg_2000

Array = NDArray[Any]
Table = list[list[str]]

BOUNDS = (0.01, 0.001)
"""Of the range between the 0.1 and 99.9 percentiles."""
EFFORTS = (1, 2, 4, 5, 9)


class Codec(NamedTuple):
    encode: Callable[[], Any]
    decode: Callable[[bytes], Any]


class Result(NamedTuple):
    size: int
    encoding: float
    decoding: float
    holds: bool
    """Whether every finite sample came back within the bound."""


def science(dimensions: int) -> dict[str, Array]:
    def load(path: Path) -> Array:
        array = np.load(path) if path.suffix == ".npy" else fits.getdata(path)
        return np.ascontiguousarray(array.squeeze(), array.dtype.newbyteorder("="))

    arrays = {path.stem: load(path) for path in corpus("science", "*")}
    return {name: array for name, array in arrays.items() if array.ndim == dimensions}


def ours(array: Array, **options: Any) -> Codec:
    return Codec(partial(pdec.encode, array, threads=1, **options), partial(pdec.decode, threads=1))


def peers(array: Array, bound: float) -> dict[str, Codec]:
    """They get floats, with the median in place of NaN, and do not pay for its outline."""
    floats = np.nan_to_num(array, nan=np.nanmedian(array)).astype(np.float32)
    step = 2 * bound if array.dtype.kind == "f" else 2 * int(bound) + 1
    least = np.rint(float(floats.min()) / step)

    def jpeg_xl() -> bytes | bytearray:
        levels = (np.rint(floats / np.float64(step)) - least).astype(np.uint16)
        rows = levels.reshape(-1, array.shape[-1])
        return imagecodecs.jpegxl_encode(rows, lossless=True, effort=7, numthreads=1)

    return {
        "SZ3": Codec(
            partial(imagecodecs.sz3_encode, floats, mode="abs", abs=bound),
            partial(imagecodecs.sz3_decode, shape=floats.shape, dtype=floats.dtype),
        ),
        "SPERR": Codec(
            partial(imagecodecs.sperr_encode, floats, level=bound, mode="pwe", numthreads=1),
            imagecodecs.sperr_decode,
        ),
        "zfp": Codec(
            partial(imagecodecs.zfp_encode, floats, level=bound, mode="a"),  # type: ignore[arg-type]
            imagecodecs.zfp_decode,
        ),
        "LERC + zstandard": Codec(
            partial(imagecodecs.lerc_encode, floats, level=bound, planar=True, compression="zstd"),
            imagecodecs.lerc_decode,
        ),
        "rounding + JPEG XL": Codec(
            jpeg_xl, lambda data: (imagecodecs.jpegxl_decode(data, numthreads=1) + least) * step
        ),
    }


def race(codecs: dict[str, Codec], array: Array, bound: float, runs: int) -> dict[str, Result]:
    """Medians of processor time, the codecs taking turns."""
    trials: dict[str, list[Result]] = {name: [] for name in codecs}
    finite = np.isfinite(array)
    for _ in range(runs):
        for name, codec in codecs.items():
            start = time.process_time()
            data = codec.encode()
            middle = time.process_time()
            decoded = codec.decode(data)
            end = time.process_time()
            errors = decoded.reshape(array.shape)[finite].astype(float) - array[finite]
            holds = bool(np.abs(errors).max() <= bound)
            if name.startswith("pdec") and not holds:
                raise SystemExit(f"{name} broke a bound of {bound}")
            trials[name].append(Result(len(data), middle - start, end - middle, holds))
    return {
        name: results[0]._replace(
            encoding=statistics.median(result.encoding for result in results),
            decoding=statistics.median(result.decoding for result in results),
        )
        for name, results in trials.items()
    }


def summary(races: Iterable[dict[str, Result]], yardstick: str) -> Table:
    """Geometric means of each codec's ratios to the yardstick."""
    races = list(races)
    table = [[f"times {yardstick}", "size", "at worst", "encoding", "decoding", "bound held"]]
    for name in races[0]:
        ratios = np.array([np.divide(each[name][:3], each[yardstick][:3]) for each in races])
        size, encoding, decoding = np.exp(np.log(ratios).mean(axis=0))
        held = f"{sum(each[name].holds for each in races)} of {len(races)}"
        sizes = f"{size:.3f}", f"{ratios[:, 0].max():.3f}"
        table.append([name, *sizes, f"{encoding:.2f}", f"{decoding:.2f}", held])
    return table


def bounded(dimensions: int, runs: int) -> list[Table]:
    races = {}
    for name, array in science(dimensions).items():
        low, high = np.nanpercentile(array, [0.1, 99.9])
        for share in BOUNDS:
            bound = share * float(high - low)
            codecs = peers(array, bound) | {
                f"pdec, effort {effort}": ours(array, max_error=bound, effort=effort)
                for effort in EFFORTS
            }
            races[f"{name}, {share:.1%}"] = race(codecs, array, bound, runs)
    each = [["times SZ3", "SZ3, bytes", "size", "effort 1: size", "encoding", "decoding"]]
    for name, results in races.items():
        sz3, quick = results["SZ3"], results["pdec, effort 1"]
        ratios = results["pdec, effort 5"].size / sz3.size, *np.divide(quick[:3], sz3[:3])
        each.append([name, f"{sz3.size:,}", *(f"{ratio:.2f}" for ratio in ratios)])
    return [summary(races.values(), "SZ3"), each]


def lossless_floats(runs: int) -> list[Table]:
    arrays = {name: a for name, a in (science(2) | science(3)).items() if a.dtype.kind == "f"}
    arrays["white noise"] = np.random.default_rng(0).normal(size=(500, 500)).astype(np.float32)
    table = [["lossless", "zstandard 9, shuffled", "pdec, times that", "effort 1"]]
    for name, array in arrays.items():
        shuffled = array.view(np.uint8).reshape(-1, array.itemsize).T.tobytes()
        theirs = len(zstandard.compress(shuffled, 9))
        files = [pdec.encode(array), pdec.encode(array, effort=1)]
        if any(pdec.decode(file).tobytes() != array.tobytes() for file in files):
            raise SystemExit(f"{name} did not come back bit for bit")
        table.append([name, f"{theirs:,}", *(f"{len(file) / theirs:.3f}" for file in files)])
    return [table]


def kodak(runs: int) -> list[Table]:
    def codecs(pixels: Array) -> dict[str, Codec]:
        return {
            "JPEG 2000": Codec(
                partial(jpeg_2000, pixels), lambda data: np.asarray(Image.open(io.BytesIO(data)))
            ),
            "pdec, effort 1": ours(pixels, lossless=True, effort=1),
        }

    images = map(imagecodecs.imread, corpus("kodak"))
    return [summary((race(codecs(pixels), pixels, 0, runs) for pixels in images), "JPEG 2000")]


PARTS: dict[str, Callable[[int], list[Table]]] = {
    "bounded": partial(bounded, 2),
    "volume": partial(bounded, 3),
    "floats": lossless_floats,
    "kodak": kodak,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="of each codec, for its times")
    parser.add_argument("--only", choices=PARTS, help="just this part")
    arguments = parser.parse_args()
    pdec.decode(pdec.encode(np.eye(99), effort=1))  # so that no import is timed
    for name in [arguments.only] if arguments.only else PARTS:
        for head, *rows in PARTS[name](arguments.runs):
            print(markdown_table(head, rows), end="\n\n", flush=True)


if __name__ == "__main__":
    main()

"""Loose bounds and relative bounds on `fields`, as whole files, on one thread.

python -m benchmarks.bounds [--only loose|relative]
"""

import argparse
import time
from collections.abc import Callable
from typing import Any, TypeVar

import imagecodecs
import numpy as np
import pdec
import zstandard
from numpy.typing import NDArray
from scipy.sparse.linalg import LaplacianNd, spsolve

from .common import corpus, markdown_table

Array = NDArray[Any]
Result = TypeVar("Result")

SHARES_OF_THE_RANGE = (0.03, 0.01, 0.003, 0.001, 0.0001)
KEPT_BITS = (3, 6, 9)
"""Of the mantissa. Rounding to k bits keeps a relative error of 2^-(k + 1)."""


def fields() -> dict[str, Array]:
    return {path.stem: np.load(path) for path in corpus("fields", "*.npy")}


def as_planes(array: Array) -> Array:
    """With gaps filled by diffusion, for the peers, which are not charged for their outline."""
    planes = array.reshape(-1, *array.shape[-2:]).copy()
    laplacian = LaplacianNd(planes.shape[1:], boundary_conditions="neumann").tosparse().tocsr()
    for plane in planes.reshape(len(planes), -1):
        gaps = np.isnan(plane)
        if gaps.all():
            plane[:] = np.nanmean(array)
        elif gaps.any():
            rows = laplacian[gaps].astype(float)
            plane[gaps] = spsolve(rows[:, gaps].tocsc(), -rows[:, ~gaps] @ plane[~gaps])
    return planes


def sz3(array: Array, bound: float) -> int:
    return len(imagecodecs.sz3_encode(array, mode="abs", abs=bound))


def sperr(array: Array, bound: float) -> int:
    return len(imagecodecs.sperr_encode(array, level=bound, mode="pwe", numthreads=1))


def whole_or_by_planes(peer: Callable[[Array, float], int], planes: Array, bound: float) -> int:
    apart = sum(peer(plane, bound) for plane in planes)
    return min(apart, peer(planes, bound)) if len(planes) > 1 else apart


def timed(job: Callable[..., Result], *given: Any, **options: Any) -> tuple[Result, float]:
    start = time.process_time()
    return job(*given, threads=1, **options), time.process_time() - start


def round_trip(array: Array, bound: float, **options: Any) -> tuple[int, float, float]:
    data, encoding = timed(pdec.encode, array, max_error=bound, **options)
    result, decoding = timed(pdec.decode, data)
    if np.nanmax(np.abs(result.astype(float) - array)) > bound:
        raise SystemExit(f"pdec broke a bound of {bound}")
    return len(data), encoding, decoding


def loose() -> str:
    rows, cases = [], []
    for name, array in fields().items():
        planes, own = as_planes(array), []
        for share in SHARES_OF_THE_RANGE:
            bound = share * (float(np.nanmax(array)) - float(np.nanmin(array)))
            peer = min(whole_or_by_planes(each, planes, bound) for each in (sz3, sperr))
            grid, once = round_trip(array, bound), round_trip(array, bound, write_once=True)
            own.append((once[0] / peer, grid[0] / peer, *np.divide(once, grid)))
        rows.append([name, *(f"{once:.2f} ({grid:.2f})" for once, grid, *_ in own)])
        cases.append(own)
    once, grid, sizes, encoding, decoding = np.transpose(cases)
    means = zip(once.mean(axis=1), grid.mean(axis=1), strict=True)
    rows.append(["mean", *(f"{one:.3f} ({other:.3f})" for one, other in means)])
    rows.append(["size over the grid's, at worst", *(f"{each:.3f}" for each in sizes.max(axis=1))])
    for label, times in (("encoding", encoding), ("decoding", decoding)):
        ratios = np.exp(np.log(times).mean(axis=1))
        rows.append([f"{label} time over the grid's", *(f"{each:.2f}" for each in ratios)])
    head = [
        "times the better peer: write-once (grid)",
        *(f"{100 * each:g}%" for each in SHARES_OF_THE_RANGE),
    ]
    return markdown_table(head, rows)


def zstd(array: Array) -> int:
    """The better of the bytes as they lie, and shuffled."""
    shuffled = array.reshape(-1, 1).view(np.uint8).T
    return min(len(zstandard.compress(each.tobytes(), 9)) for each in (array, shuffled))


def bit_rounding(array: Array, bits: int) -> int:
    spare = np.finfo(array.dtype).nmant - bits
    rounded = (array.view(np.uint32) + (1 << spare - 1)) >> spare << spare
    return zstd(np.where(np.isnan(array), array.view(np.uint32), rounded))


def sz3_on_logarithms(array: Array, share: float) -> int:
    """Signs and zeros go through zstandard."""
    with np.errstate(divide="ignore"):
        logarithms = np.log(np.abs(np.where(array == 0, np.nan, array)))
    flags = (np.packbits(each) for each in (array < 0, array == 0) if each.any())
    return whole_or_by_planes(sz3, as_planes(logarithms), np.log1p(share)) + sum(map(zstd, flags))


def relative() -> str:
    rows, cases = [], []
    for name, array in fields().items():
        own = []
        for bits in KEPT_BITS:
            share = 2.0 ** -(bits + 1)
            size = len(pdec.encode(array, relative_error=share, verify=True))
            own.append((size / bit_rounding(array, bits), size / sz3_on_logarithms(array, share)))
        rows.append([name, *(f"{one:.2f}, {other:.2f}" for one, other in own)])
        cases.append(own)
    means = np.exp(np.log(cases).mean(axis=0))
    rows.append(["geometric mean", *(f"{one:.3f}, {other:.3f}" for one, other in means)])
    head = ["times bit rounding, and SZ3 on logarithms", *(f"{bits} bits" for bits in KEPT_BITS)]
    return markdown_table(head, rows)


PARTS = {"loose": loose, "relative": relative}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, help="just this part")
    only = parser.parse_args().only
    pdec.decode(pdec.encode(np.eye(99), max_error=0.1, method="cascade"))  # so no import is timed
    for name in [only] if only else PARTS:
        print(PARTS[name](), end="\n\n", flush=True)


if __name__ == "__main__":
    main()

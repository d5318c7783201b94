"""Time and peak memory of the `pdec` command on a stack of 1 GB, and of a tenth of that."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from .common import markdown_table
from .speed import peak_bytes

SIDE, PLANES = 1024, (24, 240)
BOUND = 0.01


def write_stack(path: Path, planes: int) -> None:
    """Two smooth fields that fade into each other, with noise of three times the bound."""
    random = np.random.default_rng(0)
    one, other = (gaussian_filter(random.normal(0, 20, (SIDE, SIDE)), 4) for _ in range(2))
    stack = np.lib.format.open_memmap(path, "w+", np.float32, (planes, SIDE, SIDE))
    for index, plane in enumerate(stack):
        noise = 3 * BOUND * random.standard_normal((SIDE, SIDE), np.float32)
        plane[...] = np.cos(index / 9) * one + np.sin(index / 9) * other + noise
    stack.flush()


def measured(*arguments: object) -> str:
    start = time.perf_counter()
    peak = peak_bytes(*arguments)
    return f"{time.perf_counter() - start:.1f} s, {peak / 1e6:.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--efforts", type=int, nargs="+", default=[1, 5])
    efforts, rows = parser.parse_args().efforts, []
    for planes in PLANES:
        with tempfile.TemporaryDirectory() as name:
            source, packed, copy = (Path(name, each) for each in ("a.npy", "a.pdec", "b.npy"))
            write_stack(source, planes)
            rows += [
                [
                    f"{source.stat().st_size / 1e6:,.0f} MB",
                    effort,
                    measured("encode", source, packed, "--max-error", BOUND, "-e", effort),
                    measured("decode", packed, copy),
                    measured("decode", packed, copy, "--frame", planes // 2),
                ]
                for effort in efforts
            ]
    print(markdown_table(["stack", "effort", "encode", "decode", "one frame"], rows))


if __name__ == "__main__":
    main()

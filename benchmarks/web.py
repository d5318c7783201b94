"""The WebAssembly decoder in Node beside the native one, on one thread. Run `make web` first.

python -m benchmarks.web
"""

import gzip
import subprocess
import tempfile
import time
from pathlib import Path

import imagecodecs
import numpy as np
import pdec

from .common import ROOT, corpus, markdown_table

RUNS = 7


def files() -> dict[str, bytes]:
    def first(folder: str, pattern: str) -> np.ndarray:
        return np.asarray(imagecodecs.imread(corpus(folder, pattern)[0]))

    photograph, field = first("kodak", "kodim23.png"), first("fields", "echam_temperature.npy")
    return {
        "photograph": pdec.encode(photograph),
        "photograph, lossless": pdec.encode(photograph[:256], lossless=True),
        "screenshot": pdec.encode(first("screens", "*.png")[:600, :800]),
        "depth map": pdec.encode(first("depth", "livingroom.png")),
        "field": pdec.encode(field, max_error="0.1%"),
        "field, effort 1": pdec.encode(field, max_error="0.1%", effort=1),
        "field, write-once": pdec.encode(field, max_error="1%", write_once=True),
        "counts, lossless": pdec.encode(first("counts", "speckles.tif"), lossless=True),
    }


def native_seconds(data: bytes) -> float:
    start = time.process_time()
    pdec.decode(data, threads=1)
    return time.process_time() - start


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, data in files().items():
            (path := Path(folder) / "file.pdec").write_bytes(data)
            command = ["node", str(ROOT / "benchmarks" / "web.mjs"), str(RUNS), str(path)]
            web = float(subprocess.check_output(command))
            native = min(native_seconds(data) for _ in range(RUNS))
            rows.append((name, 1000 * native, 1000 * web, web / native))
    table = [
        [name, f"{native:.1f}", f"{web:.1f}", f"{ratio:.2f}"] for name, native, web, ratio in rows
    ]
    table.append(
        ["geometric mean", "", "", f"{np.exp(np.mean(np.log([row[3] for row in rows]))):.2f}"]
    )
    print(markdown_table(["least processor time", "native, ms", "Node, ms", "ratio"], table))
    for path in sorted((ROOT / "web" / "dist").glob("*.js")):
        print(f"{path.name}: {len(gzip.compress(path.read_bytes())):,} bytes gzipped")


if __name__ == "__main__":
    main()

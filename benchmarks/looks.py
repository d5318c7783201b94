"""The cascade against AVIF and JPEG XL on Kodak, by two measures of what the eye notices.

Needs `butteraugli_main`, from Debian's libjxl-devtools. Curves are kept in results/looks.json. Name
some, such as "effort 9", to measure only those, or pass --report to measure none.
"""

import argparse
import io
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np
import pdec
from PIL import Image

from .common import RESULTS, corpus, load, markdown_table, psnr
from .rate_curves import Curve, bd_rate, load_curves, rate_at, save_curves

STORE = RESULTS / "looks.json"
SCORES = 40, 85
PEERS = "AVIF", "JPEG XL"
QUALITY_SCALE = 20, 50, 75, 90
SETTINGS = {
    "AVIF": (25, 42, 62, 82),
    "JPEG XL": (7, 3.6, 1.8, 0.9),
    "effort 5": QUALITY_SCALE,
}
FURTHER = {"AVIF": (-8, 5), "JPEG XL": (2, -0.15)}
"""What is added to a setting if the curve does not reach the lowest score, or the highest."""
OUR_FURTHER = -10, 3


class Point(NamedTuple):
    setting: float
    bpp: float
    ssimulacra2: float
    butteraugli: float
    psnr: float


Curves = dict[str, list[Point]]


def code(name: str, pixels: np.ndarray, setting: float) -> tuple[bytes, np.ndarray]:
    if name == "JPEG XL":
        data = bytes(imagecodecs.jpegxl_encode(pixels, distance=setting, effort=7, numthreads=1))
        return data, imagecodecs.jpegxl_decode(data)
    if name == "AVIF":
        file = io.BytesIO()
        options = {"speed": 6, "subsampling": "4:4:4", "advanced": {"tune": "iq"}}
        Image.fromarray(pixels).save(file, "AVIF", quality=round(setting), **options)
        return file.getvalue(), np.asarray(Image.open(file).convert("RGB"))
    effort = int(name.split()[1])
    data = pdec.encode(
        pixels, method="cascade", quality=setting, effort=effort, tune="visual", threads=1
    )
    return data, pdec.decode(data, threads=1)


def point_at(name: str, pixels: np.ndarray, setting: float) -> Point:
    from ssimulacra2 import compute_ssimulacra2

    data, decoded = code(name, pixels, setting)
    with tempfile.TemporaryDirectory() as folder:
        paths = [str(Path(folder, f"{each}.ppm")) for each in ("original", "decoded")]
        for path, each in zip(paths, (pixels, decoded), strict=True):
            Image.fromarray(each).save(path)
        score = compute_ssimulacra2(*paths)
        printed = subprocess.check_output(
            ["butteraugli_main", *paths], text=True, stderr=subprocess.DEVNULL
        )
    distance = float(printed.split("3-norm:")[1].split()[0])
    bpp = 8 * len(data) / pixels[..., 0].size
    return Point(*np.round([setting, bpp, score, distance, psnr(pixels, decoded)], 4).tolist())


def measure(names: list[str], path: Path, known: Curves) -> Curves:
    pixels = load(path, "RGB")
    for name in names:
        curve = [point_at(name, pixels, setting) for setting in SETTINGS.get(name, QUALITY_SCALE)]
        lower, higher = FURTHER.get(name, OUR_FURTHER)
        while curve[0].ssimulacra2 > SCORES[0] and curve[0].setting + lower >= 0:
            curve.insert(0, point_at(name, pixels, curve[0].setting + lower))
        while curve[-1].ssimulacra2 < SCORES[1] and 0 < curve[-1].setting + higher <= 100:
            curve.append(point_at(name, pixels, curve[-1].setting + higher))
        known[name] = curve
    return known


def between_scores(curve: Curve) -> list[float]:
    return [rate_at(curve, score, "ssimulacra2") for score in SCORES]


def tables(images: list[Curves]) -> list[str]:
    columns = [(metric, peer) for metric in ("ssimulacra2", "butteraugli") for peer in PEERS]

    def ratios(name: str, metric: str, peer: str) -> str:
        each = [1 + bd_rate(one[name], one[peer], metric, between_scores) / 100 for one in images]
        return f"{np.mean(each):.3f} ({min(each):.2f} to {max(each):.2f})"

    def means(name: str, quality: int) -> list[str]:
        points = [point for one in images for point in one[name] if point.setting == quality]
        (_, bpp, score, _, decibels), spread = np.mean(points, axis=0), np.std(points, axis=0)[2]
        return [f"{bpp:.2f}", f"{score:.1f} ± {spread:.1f}", f"{decibels:.1f}"]

    ours = [name for name in images[0] if name not in PEERS]
    return [
        markdown_table(
            ["size at equal score", *(f"{metric}, {peer}" for metric, peer in columns)],
            ([name, *(ratios(name, *column) for column in columns)] for name in ours),
        ),
        markdown_table(
            ["quality", "bits a pixel", "SSIMULACRA2", "PSNR"],
            ([q, *means("effort 5", q)] for q in QUALITY_SCALE),
        ),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("curves", nargs="*", default=list(SETTINGS))
    parser.add_argument("--report", action="store_true")
    arguments = parser.parse_args()
    results = load_curves(STORE, Point)
    if not arguments.report:
        paths = corpus("kodak")
        known = [results.get(path.stem, {}) for path in paths]
        with ProcessPoolExecutor() as pool:
            measured = pool.map(partial(measure, arguments.curves), paths, known)
            results.update(zip((path.stem for path in paths), measured, strict=True))
        save_curves(STORE, results)
    print(*tables(list(results.values())), sep="\n\n")


if __name__ == "__main__":
    main()

"""The cascade against AVIF and JPEG XL on Kodak, by measures of what the eye notices.

Needs `butteraugli_main`, from Debian's libjxl-devtools. Curves are kept in results/looks.json. Name
some, such as "effort 9", to measure only those, or pass --report to measure none. The curve of
"version 1.1" is that release's "effort 5", and is not measured again.
"""

import argparse
import io
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np
import pdec
from pdec.models.targets import DEFAULT_QUALITY
from PIL import Image

from .common import RESULTS, corpus, load, markdown_table, psnr
from .perception import scores
from .rate_curves import Curve, bd_rate, load_curves, quality_at, rate_at, save_curves

STORE = RESULTS / "looks.json"
SCORES = 40, 85
PEERS = "AVIF", "JPEG XL"
UNTUNED = "ms_ssim", "gmsd", "vmaf_neg"
TUNED = "ssimulacra2", "butteraugli"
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
    ms_ssim: float
    gmsd: float
    vmaf_neg: float
    texture: float
    own_texture: float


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
    data, decoded = code(name, pixels, setting)
    found = scores(pixels, decoded)
    found |= {"bpp": 8 * len(data) / pixels[..., 0].size, "psnr": psnr(pixels, decoded)}
    return Point(setting, **{key: float(f"{value:.5g}") for key, value in found.items()})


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


def at_quality(curve: list[Point], quality: int) -> Point:
    return next(point for point in curve if point.setting == quality)


def sizes(images: list[Curves], ours: list[str]) -> str:
    columns = [(name, peer) for name in ours for peer in PEERS]

    def ratios(metrics: tuple[str, ...], name: str, peer: str) -> str:
        rates = [
            [bd_rate(one[name], one[peer], metric, between_scores) for metric in metrics]
            for one in images
        ]
        each = 1 + np.mean(rates, axis=1) / 100
        return f"{each.mean():.3f} ({each.min():.2f} to {each.max():.2f})"

    rows = {metric: (metric,) for metric in UNTUNED} | {"their mean": UNTUNED}
    rows |= {f"{metric}, tuned on": (metric,) for metric in TUNED}
    return markdown_table(
        ["size at equal", *(f"{name}, against {peer}" for name, peer in columns)],
        ([label, *(ratios(row, *column) for column in columns)] for label, row in rows.items()),
    )


def textures(images: list[Curves], ours: list[str]) -> str:
    def kept(name: str, metric: str) -> list[str]:
        points = [at_quality(one[name], DEFAULT_QUALITY) for one in images]
        peer = [
            quality_at(one["AVIF"], own.bpp, metric)
            for one, own in zip(images, points, strict=True)
        ]
        return [f"{np.mean(each):.3f}" for each in ([getattr(own, metric) for own in points], peer)]

    return markdown_table(
        ["faint texture kept", "pdec", "AVIF at that size", "the source's own: pdec", "AVIF"],
        ([name, *kept(name, "texture"), *kept(name, "own_texture")] for name in ours),
    )


def qualities(images: list[Curves]) -> str:
    def means(quality: int) -> list[str]:
        points = [at_quality(one["effort 5"], quality) for one in images]
        mean, spread = Point(*np.mean(points, axis=0)), Point(*np.std(points, axis=0))
        score = f"{mean.ssimulacra2:.1f} ± {spread.ssimulacra2:.1f}"
        return [f"{mean.bpp:.2f}", score, f"{mean.psnr:.1f}"]

    return markdown_table(
        ["quality", "bits a pixel", "SSIMULACRA2", "PSNR"],
        ([quality, *means(quality)] for quality in QUALITY_SCALE),
    )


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
    images = list(results.values())
    ours = [name for name in images[0] if name not in PEERS]
    print(sizes(images, ours), textures(images, ours), qualities(images), sep="\n\n")


if __name__ == "__main__":
    main()

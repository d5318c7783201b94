"""The cascade, tuned for PSNR, against JPEG, JPEG 2000, WebP and AVIF on Kodak.

Curves are kept in results/compression.json. Name some, such as "effort 5", to measure only those
again, or pass --report to measure none.
"""

import argparse
import io
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pdec
from pdec.container.file import Header, build_file
from pdec.machine.workers import Workers
from pdec.models.cascade.search.encoder import Encoder
from pdec.models.cascade.search.tables_kernel import Tables
from pdec.models.targets import Quality
from pdec.report.metrics import ssim
from pdec.report.peers import PEERS, decode_peer, encode_peer
from PIL import Image

from training.tables import read_tables

from .common import RESULTS, ROOT, corpus, markdown_table, psnr
from .rate_curves import HIGHEST_BPP, LOWEST_BPP, bd_rate, load_curves, quality_at, save_curves

STORE = RESULTS / "compression.json"
TABLES_WITHOUT_DIFFUSION = RESULTS / "tables_without_diffusion.words"
PLOT = ROOT / "docs" / "images" / "rate-distortion.png"
PEER_QUALITIES = {
    "JPEG": (1, 3, 6, 10, 16, 25, 40, 60, 75, 85, 92, 96),
    "JPEG 2000": (32, 40, 48, 56, 64, 73),
    "WebP": (0, 3, 12, 30, 55, 75, 86, 93, 98),
    "AVIF": (0, 10, 22, 35, 50, 65, 80, 92),
}
SLOW_AVIF = "AVIF, speed 2"
SCOUTED_QUALITIES = (0, 15, 35, 55, 75, 87, 97)
AIMED_BPP = (0.15, 0.35, 0.8, 1.8)
SLOW_AIMED_BPP = (0.16, 0.55, 1.9)
"""For the curves that take longest."""
TOP_UP_QUALITY = 2
CURVES = {
    "RGB": (*PEERS, SLOW_AVIF, "effort 1", "effort 5", "effort 9", "no diffusion"),
    "L": (*PEERS, "effort 1", "effort 5"),
}


class Point(NamedTuple):
    setting: float
    bpp: float
    psnr: float
    ssim: float


Curves = dict[str, list[Point]]


class EncoderWithoutDiffusion(Encoder):
    def tables(self, header: object) -> Tables:
        return read_tables(TABLES_WITHOUT_DIFFUSION)


def code(name: str, image: Image.Image, setting: float) -> tuple[bytes, np.ndarray]:
    if name in PEERS:
        data = encode_peer(name, image, setting)
        return data, decode_peer(data, image.mode)
    if name == SLOW_AVIF:
        file = io.BytesIO()
        options: dict[str, Any] = PEERS["AVIF"] | {"speed": 2, "quality": round(setting)}
        image.save(file, **options)
        return file.getvalue(), decode_peer(file.getvalue(), image.mode)
    pixels = np.asarray(image)
    if name == "no diffusion":
        encoder = EncoderWithoutDiffusion(pixels, None, Workers(1))
        chunk, payload, decoded = encoder.encode(Quality(setting).step(255), 5)
        return build_file(Header(*image.size, 3, 8), {chunk: payload}), decoded
    effort = int(name.split()[1])
    data = pdec.encode(
        pixels, method="cascade", quality=setting, effort=effort, tune="psnr", threads=1
    )
    return data, pdec.decode(data, threads=1)


def settings(name: str, known: Curves) -> list[float]:
    if name in PEERS:
        return list(PEER_QUALITIES[name])
    if name == "effort 1":
        return list(SCOUTED_QUALITIES)
    scouted, rates = np.array(known["AVIF" if name == SLOW_AVIF else "effort 1"]).T[:2]
    aimed = SLOW_AIMED_BPP if name in (SLOW_AVIF, "effort 9") else AIMED_BPP
    return np.interp(np.log(aimed), np.log(rates), scouted).round(1).tolist()


def point_at(name: str, image: Image.Image, setting: float) -> Point:
    original, (data, decoded) = np.asarray(image), code(name, image, setting)
    bpp = 8 * len(data) / (image.width * image.height)
    return Point(setting, *np.round([bpp, psnr(original, decoded), ssim(original, decoded)], 5))


def measure(names: list[str], mode: str, path: Path, known: Curves) -> Curves:
    image = Image.open(path).convert(mode)
    image.info.clear()
    for name in CURVES[mode]:
        if name in names:
            known[name] = [point_at(name, image, setting) for setting in settings(name, known)]
        while name in names and known[name][-1].bpp < HIGHEST_BPP:
            known[name].append(point_at(name, image, known[name][-1].setting + TOP_UP_QUALITY))
    return known


def tables(colour: list[Curves], grey: list[Curves]) -> list[str]:
    def rates(images: list[Curves], name: str, anchor: str, metric: str) -> list[float]:
        return [bd_rate(curves[name], curves[anchor], metric) for curves in images]

    rows = [("colour", colour, name) for name in CURVES["RGB"] if "effort" in name]
    rows += [("colour", colour, "no diffusion"), ("grey", grey, "effort 5")]
    printed = [
        markdown_table(
            [f"size at equal {metric.upper()}, against", *PEERS],
            (
                [f"{kind}, {name}"]
                + [f"{np.mean(rates(images, name, peer, metric)):+.1f}%" for peer in PEERS]
                for kind, images, name in rows
            ),
        )
        for metric in ("psnr", "ssim")
    ]
    spreads = {name: rates(colour, name, "AVIF", "psnr") for name in ("effort 5", "effort 9")}
    printed += [
        f"{name} against AVIF by image: {min(each):+.1f}% to {max(each):+.1f}%, "
        f"smaller on {sum(rate < 0 for rate in each)}"
        for name, each in spreads.items()
    ]
    printed += [
        f"{name} against {SLOW_AVIF}: {np.mean(rates(colour, name, SLOW_AVIF, 'psnr')):+.1f}%"
        for name in spreads
        if SLOW_AVIF in colour[0]
    ]
    gain = np.mean(rates(colour, "effort 5", "no diffusion", "psnr"))
    return [*printed, f"effort 5 against no diffusion: {gain:+.1f}%"]


def plot(colour: list[Curves]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.subplots()
    rates = np.geomspace(LOWEST_BPP, HIGHEST_BPP, 30)
    for name in ("effort 9", "effort 5", "AVIF", "WebP", "JPEG 2000", "JPEG"):
        lowest = np.median([min(point.bpp for point in curves[name]) for curves in colour])
        shown = rates[rates >= lowest]
        means = [np.mean([quality_at(curves[name], bpp) for curves in colour]) for bpp in shown]
        axes.plot(
            shown, means, "--" if name in PEERS else "-", label=name.replace("eff", "pdec, eff")
        )
    axes.set(xlabel="bits a pixel", ylabel="mean PSNR, dB", title="24 Kodak photographs")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(PLOT, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("curves", nargs="*", default=list(CURVES["RGB"]))
    parser.add_argument("--report", action="store_true")
    arguments = parser.parse_args()
    results = load_curves(STORE, Point)
    for mode in () if arguments.report else CURVES:
        paths = corpus("kodak")
        keys = [f"{path.stem} {mode}" for path in paths]
        known = [results.get(key, {}) for key in keys]
        with ProcessPoolExecutor() as pool:
            measured = pool.map(partial(measure, arguments.curves, mode), paths, known)
            results.update(zip(keys, measured, strict=True))
        save_curves(STORE, results)
    colour, grey = (
        [each for key, each in results.items() if key.endswith(mode)] for mode in CURVES
    )
    print(*tables(colour, grey), sep="\n\n")
    plot(colour)


if __name__ == "__main__":
    main()

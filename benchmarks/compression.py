"""The cascade against JPEG, JPEG 2000, WebP and AVIF on Kodak: the tables and the plot.

Curves are kept in results/compression.json. Name some, such as "effort 5", to measure only those
again, or pass --report to measure none.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pdec
from pdec.container.file import Header, build_file
from pdec.machine.workers import Workers
from pdec.models.cascade.search.encoder import Encoder
from pdec.models.cascade.tables import read_tables
from pdec.models.quality import step_for_quality
from pdec.report.metrics import ssim
from pdec.report.peers import PEERS, decode_peer, encode_peer
from PIL import Image

from .common import RESULTS, ROOT, corpus, markdown_table, psnr
from .rate_curves import HIGHEST_BPP, LOWEST_BPP, Point, bd_rate, decibels_at

STORE = RESULTS / "compression.json"
TABLES_WITHOUT_DIFFUSION = RESULTS / "tables_without_diffusion.bin"
PLOT = ROOT / "docs" / "images" / "rate-distortion.png"
PEER_QUALITIES = {
    "JPEG": (1, 3, 6, 10, 16, 25, 40, 60, 75, 85, 92, 96),
    "JPEG 2000": (32, 40, 48, 56, 64, 73),
    "WebP": (0, 3, 12, 30, 55, 75, 86, 93, 98),
    "AVIF": (0, 10, 22, 35, 50, 65, 80, 92),
}
SCOUTED_QUALITIES = (0, 15, 35, 55, 75, 87, 97)
AIMED_BPP = (0.15, 0.35, 0.8, 1.8)
TOP_UP_QUALITY = 2
QUALITY_SCALE = (20, 50, 75, 90)
CURVES = {
    "RGB": (*PEERS, "effort 1", "effort 5", "effort 9", "no diffusion", "quality scale"),
    "L": (*PEERS, "effort 1", "effort 5"),
}

Curves = dict[str, list[Point]]


def code(name: str, image: Image.Image, setting: float) -> tuple[bytes, np.ndarray]:
    if name in PEERS:
        data = encode_peer(name, image, setting)
        return data, decode_peer(data, image.mode)
    pixels = np.asarray(image)
    if name == "no diffusion":
        encoder = Encoder(pixels, None, Workers(1), read_tables(TABLES_WITHOUT_DIFFUSION))
        chunk, payload, decoded = encoder.encode(step_for_quality(setting, 255), 5)
        return build_file(Header(*image.size, 3, 8), {chunk: payload}), decoded
    effort = int(name.split()[1]) if name.startswith("effort") else None
    data = pdec.encode(pixels, method="cascade", quality=setting, effort=effort, threads=1)
    return data, pdec.decode(data, threads=1)


def settings(name: str, known: Curves) -> list[float]:
    if name in PEERS:
        return list(PEER_QUALITIES[name])
    if name in ("effort 1", "quality scale"):
        return list(SCOUTED_QUALITIES if name == "effort 1" else QUALITY_SCALE)
    rates = np.log([point.bpp for point in known["effort 1"]])
    return np.interp(np.log(AIMED_BPP), rates, SCOUTED_QUALITIES).round(1).tolist()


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
        while name in known and name != "quality scale" and known[name][-1].bpp < HIGHEST_BPP:
            known[name].append(point_at(name, image, known[name][-1].setting + TOP_UP_QUALITY))
    return known


def load() -> dict[str, Curves]:
    stored = json.loads(STORE.read_text()) if STORE.exists() else {}
    return {
        key: {name: [Point(*point) for point in curve] for name, curve in curves.items()}
        for key, curves in stored.items()
    }


def save(results: dict[str, Curves]) -> None:
    lines = (f"{json.dumps(key)}: {json.dumps(curves)}" for key, curves in results.items())
    STORE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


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
    gain = np.mean(rates(colour, "effort 5", "no diffusion", "psnr"))
    scale = np.mean([curves["quality scale"] for curves in colour], axis=0)
    rows_of_scale = ([f"{q:.0f}", f"{bpp:.2f}", f"{db:.1f}", f"{s:.3f}"] for q, bpp, db, s in scale)
    return [
        *printed,
        f"effort 5 against no diffusion: {gain:+.1f}%",
        markdown_table(["quality", "bits a pixel", "PSNR", "SSIM"], rows_of_scale),
    ]


def plot(colour: list[Curves]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.subplots()
    rates = np.geomspace(LOWEST_BPP, HIGHEST_BPP, 30)
    for name in ("effort 9", "effort 5", "AVIF", "WebP", "JPEG 2000", "JPEG"):
        lowest = np.median([min(point.bpp for point in curves[name]) for curves in colour])
        shown = rates[rates >= lowest]
        means = [np.mean([decibels_at(curves[name], bpp) for curves in colour]) for bpp in shown]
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
    results = load()
    for mode in () if arguments.report else CURVES:
        paths = corpus("kodak")
        keys = [f"{path.stem} {mode}" for path in paths]
        known = [results.get(key, {}) for key in keys]
        with ProcessPoolExecutor() as pool:
            measured = pool.map(partial(measure, arguments.curves, mode), paths, known)
            results.update(zip(keys, measured, strict=True))
        save(results)
    colour, grey = (
        [each for key, each in results.items() if key.endswith(mode)] for mode in CURVES
    )
    print(*tables(colour, grey), sep="\n\n")
    plot(colour)


if __name__ == "__main__":
    main()

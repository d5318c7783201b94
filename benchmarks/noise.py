"""What `--denoise auto` gains, through real files: `python -m benchmarks.noise [PART ...]`.

Prints the tables of docs/noise.md. PSNR is always against the clean picture.
"""

import argparse
import math
import time
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import islice
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import numpy as np
import pdec
from pdec.machine.workers import Workers
from pdec.noise.scene import estimate_scene

from training.noise import sky
from training.noise.camera import ModelCamera, photograph
from training.noise.synthetic import Samples, with_gaussian

from . import noise_rivals
from .common import MODES, corpus, load, markdown_table, median_seconds, psnr
from .noise_inputs import (
    SIGMAS,
    Pair,
    camera_pairs,
    gaussian_pairs,
    seeded,
    with_camera_noise,
    with_salt_and_pepper,
)


class Result(NamedTuple):
    size: int
    bpp: float
    psnr: float


def through_pdec(clean: Samples, source: Samples, **options: Any) -> Result:
    data = pdec.encode(source, **options)
    bpp = 8 * len(data) / math.prod(clean.shape[:2])
    return Result(len(data), bpp, psnr(clean, pdec.decode(data)))


def scene_psnr(clean: Samples, noisy: Samples) -> float:
    with Workers() as workers:
        scene = estimate_scene(np.atleast_3d(noisy), None, workers=workers)
    return psnr(np.atleast_3d(clean), scene.pixels)


def at_size(curve: Iterable[tuple[float, ...]], bpp: float) -> float:
    """The PSNR on a curve of (bits a pixel, PSNR) points."""
    rates, decibels = zip(*sorted(curve), strict=True)
    return float(np.interp(math.log(bpp), np.log(rates), decibels))


@cache
def kodak_at_default(path: Path) -> Result:
    clean = load(path, "RGB")
    return through_pdec(clean, clean, tune="psnr")


def against_peers(label: str, pairs: Iterable[Pair]) -> list[str]:
    rivals = noise_rivals.stored()["peers"]
    rows = []
    for name, clean, noisy in pairs:
        peer, ours = rivals[name], through_pdec(clean, noisy, denoise="auto")
        rows.append((psnr(clean, noisy), peer["psnr"], peer["bpp"], ours.psnr, ours.bpp))
    noisy_psnr, peer_psnr, peer_bpp, our_psnr, our_bpp = np.mean(rows, axis=0)
    return [
        label,
        f"{noisy_psnr:.2f}",
        f"{peer_psnr:.2f} at {peer_bpp:.2f}",
        f"{our_psnr:.2f} at {our_bpp:.2f}",
        f"{our_psnr - peer_psnr:+.2f}",
        f"{max(row[-1] for row in rows):.2f}",
    ]


def peers(images: int) -> str:
    rows = [
        against_peers(f"Kodak {kind}, sigma {sigma}", islice(gaussian_pairs(kind, sigma), images))
        for kind in MODES
        for sigma in SIGMAS
    ]
    rows.append(against_peers("real cameras", islice(camera_pairs(), images)))
    head = ("input", "noisy, dB", "best peer, dB at bpp", "pdec, dB at bpp", "gain", "largest bpp")
    return markdown_table(head, rows)


def bm3d(images: int) -> str:
    rivals = noise_rivals.stored()["bm3d"]
    rows = []
    for kind in MODES:
        pairs = (p for p in gaussian_pairs(kind, noise_rivals.BM3D_SIGMA) if p.name in rivals)
        figures = []
        for name, clean, noisy in islice(pairs, images):
            ours, rival = through_pdec(clean, noisy, denoise="auto"), rivals[name]
            uncoded = rival["psnr"], scene_psnr(clean, noisy)
            coded = at_size(rival["avif"], ours.bpp), ours.psnr
            figures.append((*uncoded, *coded, ours.bpp, rival["cpu_seconds"]))
        rows.append([kind, len(figures), *(f"{figure:.2f}" for figure in np.mean(figures, axis=0))])
    head = (
        "",
        "images",
        "BM3D",
        "pdec's scene",
        "BM3D + AVIF",
        "pdec",
        "at bpp",
        "its CPU seconds",
    )
    return markdown_table(head, rows)


def sensors(images: int) -> str:
    """Real frames against the means of many, and a model camera that no network was trained on."""
    kodak = [(path.stem, load(path, "RGB")) for path in corpus("kodak")[2::6]]
    sets = {
        "camera JPEGs": camera_pairs("camera_jpeg"),
        "cameras, not compressed": camera_pairs(),
        "confocal microscope": camera_pairs("microscopy", "L"),
        "another model camera": (
            Pair(name, clean, with_camera_noise(clean, 300, 0.6, seeded(name)))
            for name, clean in kodak
        ),
    }
    rows = []
    for label, pairs in sets.items():
        figures, found = [], 0
        for _, clean, noisy in islice(pairs, images):
            before, ours = psnr(clean, noisy), through_pdec(clean, noisy, denoise="auto")
            figures.append((before, scene_psnr(clean, noisy), ours.psnr, ours.bpp))
            found += pdec.estimate_noise(noisy).kind != "none"
        before, scene, after, bpp = np.mean(figures, axis=0)
        least = min(row[2] - row[0] for row in figures)
        cells = f"{before:.2f}", f"{scene:.2f}", f"{after:.2f} at {bpp:.2f}"
        gains = f"{after - before:+.2f}", f"{least:+.2f}"
        rows.append([label, f"{found} of {len(figures)}", *cells, *gains])
    head = ("input", "noise found", "noisy, dB", "scene", "file, dB at bpp", "gain", "least")
    return markdown_table(head, rows)


def stars(_: int) -> str:
    """How much of their light the stars of each brightness keep, through a file."""
    peaks = np.array([1, 2, 4, 8, 30]) * sky.SIGMA
    cases = {
        "Gaussian": (1.5, 0, 0),
        "dark tail": (1.5, -0.04, 0),
        "dark tail, stripes": (1.5, -0.04, 0.3),
        "bright tail": (1.5, 0.04, 0),
        "dark tail, stars twice as wide": (3, -0.04, 0),
    }
    rows = []
    for label, (width, tail, stripes) in cases.items():
        random = seeded("stars")
        field = sky.star_field(768, 48, width, peaks, random)
        noisy = sky.with_sensor_noise(field.light, random, tail=tail, stripes=stripes)
        result = pdec.decode(pdec.encode(noisy, denoise="auto"))
        kept = sky.brightness_kept(field, result, 3 * width)
        shares = [kept[field.peaks == peak].mean() for peak in peaks]
        shares.append(np.average(kept, weights=field.peaks))
        errors = " to ".join(f"{np.std(frame - field.light):.1f}" for frame in (noisy, result))
        rows.append([label, *(f"{share:.0%}" for share in shares), errors])
    heights = (f"{peak // sky.SIGMA} sigma" for peak in peaks)
    return markdown_table(("noise", *heights, "all stars", "rms error"), rows)


def impulses(images: int) -> str:
    paths = corpus("kodak")[:images]
    plain = [kodak_at_default(path) for path in paths]
    rows = []
    for density in (0.01, 0.1):
        results = []
        for path in paths:
            clean = load(path, "RGB")
            noisy = with_salt_and_pepper(clean, density, seeded(path.stem), whole_pixels=True)
            results.append(through_pdec(clean, noisy, denoise="auto"))
        (_, plain_bpp, plain_psnr), (_, bpp, decibels) = np.mean([plain, results], axis=1)
        cells = f"{plain_psnr:.2f} at {plain_bpp:.2f}", f"{decibels:.2f} at {bpp:.2f}"
        rows.append([f"{density:.0%}", *cells, f"{plain_psnr - decibels:.2f}"])
    return markdown_table(("salt and pepper", "clean image, dB at bpp", "noisy", "lost"), rows)


def clean_images(images: int) -> str:
    losses = []
    for path in corpus("kodak")[:images]:
        clean = load(path, "RGB")
        noise = pdec.estimate_noise(clean)
        if noise.kind == "none" and not noise.impulses:
            continue
        ours = through_pdec(clean, clean, denoise="auto")
        sizes = round(0.97 * ours.size), round(1.06 * ours.size)
        curve = [through_pdec(clean, clean, size=size, tune="psnr")[1:] for size in sizes]
        losses.append(at_size(curve, ours.bpp) - ours.psnr)
    count = len(corpus("kodak")[:images])
    row = count, len(losses), f"{sum(losses) / count:.2f}", f"{max(losses, default=0):.2f}"
    return markdown_table(("clean images", "filtered", "mean dB lost", "most"), [row])


def estimates(images: int) -> str:
    rows = []
    for kind in MODES:
        for sigma in SIGMAS:
            pairs = islice(gaussian_pairs(kind, sigma), images)
            found = [pdec.estimate_noise(pair.noisy) for pair in pairs]
            errors = [noise.sigma / sigma - 1 for noise in found]
            white = sum(noise.kind == "white" for noise in found)
            spread = f"{min(errors):+.1%} to {max(errors):+.1%}"
            rows.append([kind, sigma, f"{mean(errors):+.1%}", spread, f"{white} of {len(found)}"])
    return markdown_table(("Kodak", "sigma", "mean error", "range", "called white"), rows)


def speed(images: int) -> str:
    clean, random = load(corpus("kodak")[min(images, 23) - 1], "RGB"), seeded("speed")
    gaussian = with_gaussian(clean, 25, random)
    inputs = {
        "sigma 25": gaussian,
        "model camera": with_camera_noise(clean, 300, 0.6, random),
        "10% salt and pepper": with_salt_and_pepper(clean, 0.1, random, whole_pixels=True),
        "both": with_salt_and_pepper(gaussian, 0.1, random, whole_pixels=True),
    }
    rows = []
    for name, noisy in inputs.items():
        jobs = {
            "denoised": partial(pdec.encode, noisy, denoise="auto"),
            "plain": partial(pdec.encode, noisy, method="cascade"),
            "clean": partial(pdec.encode, clean),
        }
        seconds, *others = median_seconds(jobs, runs=5).values()
        rows.append([name, f"{seconds:.2f}", *(f"{seconds / other:.2f}" for other in others)])
    return markdown_table(("input", "seconds", "times a plain encode", "of the clean image"), rows)


def _encode_large(kind: str, denoise: str) -> tuple[float, int]:
    import resource

    tile = load(corpus("kodak")[22], "RGB")
    if kind == "camera":
        tile = photograph(tile, ModelCamera(), seeded(kind)).noisy
    else:
        tile = with_gaussian(tile, 25, seeded(kind))
    image = np.tile(tile, (8, 8, 1))[:4000, :6000].copy()
    start = time.perf_counter()
    pdec.encode(image, method="cascade", denoise=denoise)
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def large(_: int) -> str:
    """24 megapixels, each in a process of its own so that its peak of memory can be read."""
    rows = []
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for kind in ("sigma 25", "camera"):
            (seconds, peak), plain = pool.map(partial(_encode_large, kind), ("auto", "off"))
            memory = f"{peak // 1024} against {plain[1] // 1024}"
            rows.append([kind, f"{seconds:.1f}", f"{seconds / plain[0]:.2f}", memory])
    return markdown_table(("24 megapixels", "seconds", "times a plain encode", "peak MB"), rows)


PARTS = {
    part.__name__: part
    for part in (peers, bm3d, sensors, stars, impulses, clean_images, estimates, speed, large)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--images", type=int, default=24, help="use only the first few")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part is called {unknown.pop()}")
    for name in arguments.parts or PARTS:
        print(PARTS[name](arguments.images), end="\n\n", flush=True)


if __name__ == "__main__":
    main()

"""The cascade's time and memory near 0.5 bits a pixel, beside JPEG 2000 and AVIF at that size."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pdec
from pdec.models.cascade.search.efforts import PLANS
from pdec.models.interface import DEFAULT_EFFORT
from pdec.models.targets import QUALITIES, STEPS, Quality
from pdec.report.peers import decode_peer, encode_peer, quality_for_size
from PIL import Image

from .common import corpus, markdown_table, median_seconds, psnr

BPP = 0.5
IMAGES = slice(2, None, 6)
PDEC = (sys.executable, "-m", "pdec")
CONVERT = "import sys; from PIL import Image; Image.open(sys.argv[1]).save(sys.argv[2])"
TIME_BOTH_WAYS = """
import sys, timeit, numpy, pdec
encode = lambda: pdec.encode(numpy.load("pixels.npy"), quality=float(sys.argv[1]))
data = encode()
for job, runs in (encode, 2), (lambda: pdec.decode(data), 15):
    print(min(timeit.repeat(job, number=1, repeat=runs)))
"""
OTHER_TABLES: dict[str, dict[str, Any]] = {
    "decode a file of `--tune psnr`": {"tune": "psnr"},
    "the same at effort 7 to 9": {"tune": "psnr", "effort": 7},
}
MEDIUM, LARGE = (1500, 2000), (4000, 6000)


class Case(NamedTuple):
    image: Image.Image
    pixels: np.ndarray
    data: bytes
    quality: float


def case_of(pixels: np.ndarray) -> Case:
    quality = 60.0
    for _ in range(3):  # the size goes nearly as the step's inverse
        data = pdec.encode(pixels, quality=quality)
        excess = 8 * len(data) / (BPP * pixels[..., 0].size)
        step = Quality(quality).step(255) * excess
        tried, quality = quality, float(np.interp(-np.log(step), -np.log(STEPS), QUALITIES))
    return Case(Image.fromarray(pixels), pixels, data, tried)


def spread(ratios: list[float]) -> str:
    return f"{np.mean(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def decoding(cases: list[Case], folder: Path) -> str:
    times = []
    for image, pixels, data, quality in cases:
        rival = encode_peer("JPEG 2000", image, quality_for_size("JPEG 2000", image, len(data)))
        (folder / "a.j2k").write_bytes(rival)
        (folder / "a.pdec").write_bytes(data)
        calls = {
            "JPEG 2000": partial(decode_peer, rival, "RGB"),
            "decode": partial(pdec.decode, data),
        }
        calls["decode, one thread"] = partial(pdec.decode, data, threads=1)
        calls["decode, scale 4"] = partial(pdec.decode, data, scale=4)
        for name, options in OTHER_TABLES.items():
            calls[name] = partial(pdec.decode, pdec.encode(pixels, quality=quality, **options))
        commands = {
            "one-liner": [sys.executable, "-c", CONVERT, "a.j2k", "a.png"],
            "the whole process": [*PDEC, "decode", "--quiet", "a.pdec", "a.png"],
        }
        runs = {
            name: partial(subprocess.run, line, cwd=folder, check=True)
            for name, line in commands.items()
        }
        times.append(median_seconds(calls, 21) | median_seconds(runs, 5))
    rivals = dict.fromkeys(list(calls)[1:], "JPEG 2000") | {"the whole process": "one-liner"}
    return markdown_table(
        ["", "ms", "times JPEG 2000"],
        (
            [
                name,
                f"{1000 * np.mean([t[name] for t in times]):.0f}",
                spread([t[name] / t[rival] for t in times]),
            ]
            for name, rival in rivals.items()
        ),
    )


def avif_at_the_size(image: Image.Image, data: bytes) -> Callable[[], bytes]:
    return partial(encode_peer, "AVIF", image, quality_for_size("AVIF", image, len(data)))


def encoding(cases: list[Case], folder: Path) -> str:
    rivals = [avif_at_the_size(case.image, case.data) for case in cases]
    rows = []
    for effort, tune in [(DEFAULT_EFFORT, "psnr"), *((effort, "visual") for effort in PLANS)]:
        encode, runs = partial(pdec.encode, effort=effort, tune=tune), 3 if effort in (1, 5) else 1
        times = [
            median_seconds({"pdec": partial(encode, pixels, quality=quality), "AVIF": rival}, runs)
            for (_, pixels, _, quality), rival in zip(cases, rivals, strict=True)
        ]
        seconds = np.mean([t["pdec"] for t in times])
        rows.append(
            [effort, tune, f"{seconds:.2f}", spread([t["pdec"] / t["AVIF"] for t in times])]
        )
    return markdown_table(["effort", "tune", "seconds", "times AVIF"], rows)


def portable(cases: list[Case], folder: Path) -> str:
    """Each build runs in processes of its own, which take turns."""
    np.save(folder / "pixels.npy", cases[0].pixels)
    command = [sys.executable, "-c", TIME_BOTH_WAYS, str(cases[0].quality)]
    runs = [
        subprocess.check_output(command, cwd=folder, env=os.environ | {"PDEC_SIMD": build}).split()
        for build in ("best", "portable") * 3
    ]
    best, plain = np.median(np.array(runs, float).reshape(3, 2, 2), axis=0)
    return markdown_table(
        ["", "without AVX2, times as long"],
        zip(("encode", "decode"), (f"{ratio:.2f}" for ratio in plain / best), strict=True),
    )


def targets(cases: list[Case], folder: Path) -> str:
    rows = []
    for effort in (1, 5):
        times = []
        for _, pixels, data, quality in cases:
            encode = partial(pdec.encode, pixels, effort=effort)
            jobs = {"plain": partial(encode, quality=quality), "size": partial(encode, bpp=BPP)}
            jobs["psnr"] = partial(encode, psnr=psnr(pixels, pdec.decode(data)))
            times.append(median_seconds(jobs, 3 if effort == 1 else 1))
        rows.append(
            [effort, *(spread([t[name] / t["plain"] for t in times]) for name in ("size", "psnr"))]
        )
    return markdown_table(["effort", "`--size`, times a plain encode", "`--psnr`"], rows)


def peak_bytes(*arguments: object) -> int:
    """The most memory that a `pdec` process holds, measured by a small parent of its own."""
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", measure, *PDEC, *map(str, arguments), "--quiet"]
    return int(subprocess.check_output(command)) * (1 if sys.platform == "darwin" else 1024)


def large(cases: list[Case], folder: Path) -> str:
    """A mosaic of the same images, so that the content is alike."""
    tiles = [
        case.pixels.swapaxes(0, 1) if case.image.width < case.image.height else case.pixels
        for case in cases
    ]
    rows = [
        np.hstack([tiles[(row + column) % len(tiles)] for column in range(8)]) for row in range(8)
    ]
    mosaic = np.ascontiguousarray(np.vstack(rows)[: LARGE[0], : LARGE[1]])
    quality = float(np.median([case.quality for case in cases]))

    sizes = [quality_for_size("AVIF", case.image, len(case.data)) for case in cases]
    rows_of_times = []
    for (height, width), runs in ((MEDIUM, 7), (LARGE, 1)):
        pixels = np.ascontiguousarray(mosaic[:height, :width])
        data = pdec.encode(pixels, quality=quality)
        jobs: dict[str, Callable[[], object]] = {
            "encode": partial(pdec.encode, pixels, quality=quality),
            "AVIF": partial(encode_peer, "AVIF", Image.fromarray(pixels), float(np.median(sizes))),
            "decode": partial(pdec.decode, data),
        }
        times = median_seconds(jobs, runs)
        figures = times["encode"], times["encode"] / times["AVIF"], times["decode"]
        rows_of_times.append([height * width // 10**6, *(f"{each:.2f}" for each in figures)])
    (folder / "large.pdec").write_bytes(data)
    Image.fromarray(mosaic).save(folder / "large.png", compress_level=1)
    memory = (
        peak_bytes("encode", folder / "large.png", folder / "again.pdec", "-q", quality, "-e", 1),
        peak_bytes("decode", folder / "large.pdec", folder / "large.png"),
    )
    held = " and ".join(f"{peak / (LARGE[0] * LARGE[1]):.0f}" for peak in memory)
    head = ["megapixels", "seconds to encode", "times AVIF", "seconds to decode"]
    return f"{markdown_table(head, rows_of_times)}\n\npeak bytes a pixel, encode and decode: {held}"


PARTS = {part.__name__: part for part in (decoding, encoding, portable, targets, large)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parts = [PARTS[name] for name in parser.parse_args().parts]
    cases = [
        case_of(np.asarray(Image.open(path).convert("RGB"))) for path in corpus("kodak")[IMAGES]
    ]
    with tempfile.TemporaryDirectory() as folder:
        for part in parts:
            print(part(cases, Path(folder)), end="\n\n", flush=True)


if __name__ == "__main__":
    main()

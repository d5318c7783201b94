"""The cascade's time and memory near 0.5 bits a pixel, beside JPEG 2000 and AVIF at that size."""

import argparse
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pdec
from pdec.models.cascade.search.efforts import PLANS
from pdec.models.quality import quality_for_step
from pdec.report.peers import decode_peer, encode_peer, quality_for_size
from PIL import Image

from .common import corpus, markdown_table, median_seconds, psnr

BPP = 0.5
IMAGES = slice(2, None, 6)
PDEC = (sys.executable, "-m", "pdec")
CONVERT = "import sys; from PIL import Image; Image.open(sys.argv[1]).save(sys.argv[2])"
LARGE = (4000, 6000)


class Case(NamedTuple):
    image: Image.Image
    pixels: np.ndarray
    data: bytes
    quality: float


def case_of(pixels: np.ndarray) -> Case:
    data = pdec.encode(pixels, bpp=BPP)
    quality = quality_for_step(pdec.info(data)["parameters"]["step"], 255)
    return Case(Image.fromarray(pixels), pixels, data, quality)


def spread(ratios: list[float]) -> str:
    return f"{np.mean(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def decoding(cases: list[Case], folder: Path) -> str:
    times = []
    for image, _, data, _ in cases:
        rival = encode_peer("JPEG 2000", image, quality_for_size("JPEG 2000", image, len(data)))
        (folder / "a.j2k").write_bytes(rival)
        (folder / "a.pdec").write_bytes(data)
        calls = {
            "JPEG 2000": partial(decode_peer, rival, "RGB"),
            "decode": partial(pdec.decode, data),
        }
        calls["decode, one thread"] = partial(pdec.decode, data, threads=1)
        calls["decode, scale 4"] = partial(pdec.decode, data, scale=4)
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


def encoding(cases: list[Case], folder: Path) -> str:
    seconds, ratios, decibels = np.zeros((3, len(PLANS), len(cases)))
    for column, (image, pixels, data, quality) in enumerate(cases):
        rival = partial(encode_peer, "AVIF", image, quality_for_size("AVIF", image, len(data)))
        nearby = [pdec.encode(pixels, quality=quality + more, effort=2) for more in (-3, 3)]
        slope = np.diff([psnr(pixels, pdec.decode(each)) for each in nearby])[0]
        slope /= np.log(len(nearby[1]) / len(nearby[0]))
        for row, effort in enumerate(PLANS):
            files: list[bytes] = []

            def ours(
                files: list[bytes] = files, case: Case = cases[column], effort: int = effort
            ) -> None:
                files.append(pdec.encode(case.pixels, quality=case.quality, effort=effort))

            times = median_seconds({"pdec": ours, "AVIF": rival}, 5 if effort in (1, 5) else 1)
            seconds[row, column], ratios[row, column] = times["pdec"], times["pdec"] / times["AVIF"]
            excess = np.log(8 * len(files[0]) / (BPP * image.width * image.height))
            decibels[row, column] = psnr(pixels, pdec.decode(files[0])) - slope * excess
    return markdown_table(
        ["effort", "seconds", "times AVIF", f"PSNR at {BPP} bits a pixel"],
        (
            [effort, f"{took.mean():.2f}", spread(list(ratio)), f"{scores.mean():.2f}"]
            for effort, took, ratio, scores in zip(PLANS, seconds, ratios, decibels, strict=True)
        ),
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

    def nanoseconds(images: list[np.ndarray]) -> np.ndarray:
        start = time.perf_counter()
        files = [pdec.encode(pixels, quality=quality) for pixels in images]
        encoded = time.perf_counter() - start
        (folder / "large.pdec").write_bytes(files[0])
        decoded = median_seconds({"": lambda: [pdec.decode(data) for data in files]}, 3)[""]
        return np.array([encoded, decoded]) * 3e9 / sum(pixels.size for pixels in images)

    small, big = nanoseconds(tiles), nanoseconds([mosaic])
    Image.fromarray(mosaic).save(folder / "large.png", compress_level=1)
    memory = (
        peak_bytes("encode", folder / "large.png", folder / "again.pdec", "-q", quality, "-e", 1),
        peak_bytes("decode", folder / "large.pdec", folder / "large.png"),
    )
    pixels = LARGE[0] * LARGE[1]
    return markdown_table(
        ["24 megapixels", "seconds", "time a pixel, against 768x512", "peak bytes a pixel"],
        (
            [name, f"{ours * pixels / 1e9:.1f}", f"{ours / theirs:.2f}", f"{peak / pixels:.0f}"]
            for name, ours, theirs, peak in zip(
                ("encode", "decode"), big, small, memory, strict=True
            )
        ),
    )


PARTS = {part.__name__: part for part in (decoding, encoding, targets, large)}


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

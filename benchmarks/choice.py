"""How well pdec chooses its model: `python -m benchmarks.choice [screens] [best] [time]`."""

import io
import math
import sys
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pdec
from numpy.typing import NDArray
from pdec.api.encoding import encode_picture
from pdec.api.settings import Settings
from pdec.container.limits import DEFAULT_MAX_PIXELS
from pdec.images.arguments import as_picture
from pdec.images.read import read_picture
from pdec.models.table import BY_CHUNK
from PIL import Image

from .common import corpus, load, markdown_table, psnr
from .graphics import desktops

QUALITIES = (75, 92)
AVIF_QUALITIES = (10, 25, 40, 55, 70, 85, 95)
BOUND_HALVINGS = 7
TIMED_RUNS = 3

Samples = NDArray[Any]


def screens() -> str:
    """The default beside the cascade, and beside AVIF at the same PSNR."""
    pictures = {path.name: load(path, "RGB") for path in corpus("screens")}
    rows = []
    for name, pixels in (pictures | desktops()).items():
        start = time.process_time()
        data = pdec.encode(pixels, threads=1)
        seconds = time.process_time() - start
        decibels = psnr(pixels, pdec.decode(data))
        cascade = pdec.encode(pixels, method="cascade", tune="psnr", threads=1)
        rows.append([
            name,
            pdec.info(data)["model"],
            f"{len(data):,} at {decibels:.1f} dB",
            f"{len(data) / _avif_bytes(pixels, decibels):.2f}",
            f"{len(cascade):,} at {psnr(pixels, pdec.decode(cascade)):.1f} dB",
            f"{seconds:.1f}",
        ])  # fmt: skip
    return markdown_table(
        ["", "model", "bytes", "of AVIF's", "cascade, tuned for PSNR", "CPU seconds"], rows
    )


def _avif_bytes(pixels: Samples, decibels: float) -> float:
    """Beyond the curve's top, the bytes of its top."""
    curve = []
    for quality in AVIF_QUALITIES:
        file = io.BytesIO()
        Image.fromarray(pixels).save(
            file, "AVIF", quality=quality, speed=6, subsampling="4:4:4", advanced={"tune": "psnr"}
        )
        size = file.tell()
        curve.append((psnr(pixels, np.asarray(Image.open(file).convert("RGB"))), math.log(size)))
        if curve[-1][0] > decibels:
            break
    reached, log_sizes = np.transpose(curve)
    return math.exp(np.interp(decibels, reached, log_sizes))


def best() -> str:
    """The size that the choice gives, over the least that a named way needs for its PSNR."""
    rows = []
    for name, samples in _measurements():
        cells = []
        for quality in QUALITIES:
            size, decibels, model = _encoded(samples, quality=quality)
            cells.append(f"{size / _least_named(samples, decibels):.2f} {model}")
        rows.append([name, *cells])
        print(*rows[-1], sep="  ", file=sys.stderr)
    return markdown_table(["", *(f"-q {quality}" for quality in QUALITIES)], rows)


def _measurements() -> Iterator[tuple[str, Samples]]:
    for path in corpus("depth") + corpus("science", "*.*"):
        with path.open("rb") as file:
            yield path.name, read_picture(file, max_pixels=DEFAULT_MAX_PIXELS).to_array()


def _encoded(samples: Samples, **options: Any) -> tuple[int, float, str]:
    picture = as_picture(samples, max_pixels=DEFAULT_MAX_PIXELS)
    encoded = encode_picture(picture, Settings.of(threads=1, **options), measures=True)
    blocks = encoded.blocks
    return len(encoded.to_bytes()), blocks.error.psnr, BY_CHUNK[blocks.model_chunk].name


def _least_named(samples: Samples, decibels: float) -> int:
    sizes = [_encoded(samples, lossless=True)[0]]
    if decibels < math.inf:
        sizes += [_encoded(samples, psnr=decibels, method=way)[0] for way in ("cascade", "edges")]
        sizes += _bounded_sizes(samples, decibels)
    return min(sizes)


def _bounded_sizes(samples: Samples, decibels: float) -> Iterator[int]:
    """Of the bounds that reach this PSNR, on the way to the largest."""
    span = float(np.nanmax(samples)) - float(np.nanmin(samples))
    low, high = span * 1e-5, span / 4
    for _ in range(BOUND_HALVINGS):
        bound = math.sqrt(low * high)
        whole = samples.dtype.kind != "f"
        size, reached, _ = _encoded(samples, max_error=round(bound) if whole else bound)
        if reached >= decibels:
            yield size
        low, high = (bound, high) if reached >= decibels else (low, bound)


def extra_time() -> str:
    """On Kodak, the CPU time with no method named over that of `method="cascade"`."""
    rows = []
    for mode in ("RGB", "L"):
        for effort in (5, 1):
            encode = partial(pdec.encode, threads=1, effort=effort)
            ratios = [_time_ratio(encode, load(path, mode)) for path in corpus("kodak")[::6]]
            rows.append([mode, effort, f"{np.mean(ratios):.2f}", f"{max(ratios):.2f}"])
    return markdown_table(["", "effort", "mean", "most"], rows)


def _time_ratio(encode: Any, pixels: Samples) -> float:
    least = {None: math.inf, "cascade": math.inf}
    for method in [*least] * TIMED_RUNS:
        start = time.process_time()
        encode(pixels, method=method)
        least[method] = min(least[method], time.process_time() - start)
    return least[None] / least["cascade"]


PARTS = {"screens": screens, "best": best, "time": extra_time}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        print(PARTS[part](), end="\n\n")

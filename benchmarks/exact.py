"""The exact modes beside PNG, JPEG 2000, WebP, JPEG XL and JPEG-LS, as whole files.

python -m benchmarks.exact [--images N]
"""

import argparse
import io
from collections.abc import Callable
from typing import Any

import imagecodecs
import numpy as np
import pdec
from numpy.typing import NDArray
from PIL import Image

from .common import corpus, markdown_table, median_seconds
from .graphics import graphics

Array = NDArray[Any]
Sizes = dict[str, int | None]

BOUNDS = (1, 2, 8)


def pillow_bytes(pixels: Array, format: str, **settings: Any) -> bytes:
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, format, **settings)
    return file.getvalue()


def jpeg_2000(pixels: Array) -> bytes:
    return pillow_bytes(pixels, "JPEG2000", mct=int(pixels.ndim == 3), no_jp2=True)


def jpeg_ls_size(pixels: Array, bound: int) -> int:
    return len(imagecodecs.jpegls_encode(pixels, level=bound, out=2 * pixels.nbytes + 1024))


def png_size(pixels: Array) -> int:
    """The smaller of the plain and, where the colours allow it, the palette form."""
    files = [pillow_bytes(pixels, "PNG", optimize=True)]
    if pixels.dtype == np.uint8 and Image.fromarray(pixels).getcolors(256):
        colours, indices = np.unique(
            np.atleast_3d(pixels).reshape(-1, pixels[0, 0].size), axis=0, return_inverse=True
        )
        image = Image.fromarray(indices.reshape(pixels.shape[:2]).astype(np.uint8))
        image.putpalette(np.broadcast_to(colours, (len(colours), 3)).tobytes())
        file = io.BytesIO()
        image.save(file, "PNG", optimize=True)
        files.append(file.getvalue())
    return min(map(len, files))


def pdec_size(pixels: Array, bound: int) -> int:
    data = pdec.encode(pixels, max_error=bound) if bound else pdec.encode(pixels, lossless=True)
    if abs(pdec.decode(data).astype(int) - pixels).max() > bound:
        raise SystemExit(f"an error bound of {bound} was broken")
    return len(data)


def lossless_sizes(pixels: Array) -> Sizes:
    webp = pillow_bytes(pixels, "WEBP", lossless=True) if pixels.dtype == np.uint8 else None
    return {
        "pdec": pdec_size(pixels, 0),
        "pdec, effort 1": len(pdec.encode(pixels, lossless=True, effort=1)),
        "PNG": png_size(pixels),
        "JPEG 2000": len(jpeg_2000(pixels)),
        "WebP": len(webp) if webp else None,
        "JPEG-LS": jpeg_ls_size(pixels, 0),
        "JPEG XL": len(imagecodecs.jpegxl_encode(pixels, lossless=True, effort=7)),
    }


def bounded_sizes(pixels: Array) -> Sizes:
    sizes: Sizes = {}
    for bound in BOUNDS:
        sizes[f"pdec {bound}"] = pdec_size(pixels, bound)
        sizes[f"JPEG-LS {bound}"] = jpeg_ls_size(pixels, bound)
    return sizes


def mean_sizes(measure: Callable[[Array], Sizes], images: list[Array]) -> Sizes:
    each = [measure(pixels) for pixels in images]
    return {name: sum(sizes[name] or 0 for sizes in each) // len(each) or None for name in each[0]}


def seconds(pixels: Array) -> dict[str, float]:
    ours, theirs = pdec.encode(pixels, lossless=True), jpeg_2000(pixels)
    quick = pdec.encode(pixels, lossless=True, effort=1)
    jobs: dict[str, Callable[[], object]] = {
        "pdec encode": lambda: pdec.encode(pixels, lossless=True),
        "pdec encode, max error 2": lambda: pdec.encode(pixels, max_error=2),
        "pdec encode, effort 1": lambda: pdec.encode(pixels, lossless=True, effort=1),
        "pdec decode, effort 1": lambda: pdec.decode(quick),
        "pdec decode": lambda: pdec.decode(ours),
        "JPEG 2000 encode": lambda: jpeg_2000(pixels),
        "JPEG 2000 decode": lambda: Image.open(io.BytesIO(theirs)).load(),
    }
    return {name: round(time, 3) for name, time in median_seconds(jobs, 3).items()}


def print_sizes(title: str, rows: dict[str, Sizes]) -> None:
    cells = [
        [name, *(f"{size:,}" if size else "" for size in sizes.values())]
        for name, sizes in rows.items()
    ]
    print(markdown_table([title, *next(iter(rows.values()))], cells), end="\n\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--images", type=int, help="only the first N of Kodak")
    count = parser.parse_args().images
    kodak = [imagecodecs.imread(path) for path in corpus("kodak")[:count]]
    depth = {f"depth: {path.stem}": [imagecodecs.imread(path)] for path in corpus("depth")}
    drawn = {name: [pixels] for name, pixels in graphics().items()}
    everything = {f"Kodak, mean of {len(kodak)}": kodak} | depth | drawn
    natural = {"Kodak, mean of every fourth": kodak[::4]} | depth
    lossless = {name: mean_sizes(lossless_sizes, images) for name, images in everything.items()}
    print_sizes("lossless, bytes", lossless)
    bounded = {name: mean_sizes(bounded_sizes, images) for name, images in natural.items()}
    print_sizes("max error, bytes", bounded)
    times = seconds(kodak[0])
    print(markdown_table(["first Kodak image", "seconds"], times.items()))


if __name__ == "__main__":
    main()

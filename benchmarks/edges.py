"""The edges model on depth maps: sizes, stray pixels and times.

PDEC_CORPUS=... python -m benchmarks.edges [sizes] [times] [scaling] [picture]
"""

import io
import sys
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pdec
from numpy.typing import NDArray
from pdec.report.peers import PEERS, decode_peer, encode_peer, quality_for_size
from PIL import Image
from scipy import ndimage

from .common import ROOT, corpus, markdown_table, median_seconds, psnr
from .depth_scenes import Room, scenes

Plane = NDArray[Any]

DECIBELS = (40, 44, 48, 52)
RMS_SHARES = (0.005, 0.003, 0.002, 0.0014, 0.001)
STRAY_SHARE = 0.04
SEED = 20  # not the one that the model was tuned on


class Result(NamedTuple):
    size: int
    decoded: Plane


def depth_maps() -> dict[str, Plane]:
    found = {path.stem: np.asarray(Image.open(path)) for path in corpus("depth")}
    return found | {f"generated, {name}": plane for name, plane in scenes(SEED).items()}


def by_pdec(plane: Plane, **options: Any) -> Result:
    data = pdec.encode(plane, **options)
    return Result(len(data), pdec.decode(data))


def by_avif(plane: Plane, quality: float) -> Result:
    data = encode_peer("AVIF", Image.fromarray(plane), quality)
    return Result(len(data), decode_peer(data, "L"))


def stray_share(plane: Plane, decoded: Plane) -> float:
    """Of pixels that are far from the source's own sample and from all eight around it."""
    around = np.lib.stride_tricks.sliding_window_view(np.pad(plane, 1, "edge"), (3, 3))
    nearest = np.abs(around - decoded[..., None, None].astype(np.float32)).min(axis=(2, 3))
    return float(np.mean(nearest > STRAY_SHARE * np.ptp(plane)))


def curve(plane: Plane, results: Iterable[Result], peak: float) -> Callable[[float], list[float]]:
    """Gives the size and the stray share at a PSNR, between those of `results`."""
    rows = [
        (psnr(plane, out, peak), np.log(size), stray_share(plane, out)) for size, out in results
    ]
    decibels, log_sizes, strays = np.array(sorted(row for row in rows if row[0] < np.inf)).T
    return lambda at: [
        np.exp(np.interp(at, decibels, log_sizes, np.nan, np.nan)),
        np.interp(at, decibels, strays),
    ]


def sizes() -> None:
    narrow, wide = [], []
    for name, plane in depth_maps().items():
        peak = 255 if plane.itemsize == 1 else float(np.ptp(plane))
        qualities = (0, 15, 30, 45, 60, 70, 78, 84, 89, 92, 94, 95, 96)
        ours = curve(plane, (by_pdec(plane, method="edges", quality=q) for q in qualities), peak)
        if plane.itemsize == 1:
            avif = curve(plane, (by_avif(plane, quality) for quality in range(5, 96, 5)), peak)
            for at in DECIBELS:
                (size, strays), (its_size, its_strays) = ours(at), avif(at)
                figures = [f"{size:,.0f}", f"{its_size:,.0f}", f"{size / its_size:.2f}"]
                narrow.append([name, at, *figures, f"{strays:.3%}", f"{its_strays:.3%}"])
            continue
        bounds = np.unique(np.rint(peak * np.geomspace(0.001, 0.016, 9)))
        rivals = [
            curve(plane, (by_pdec(plane, max_error=int(bound)) for bound in bounds), peak),
            curve(
                plane, (by_pdec(plane, method="cascade", quality=q) for q in qualities[4:]), peak
            ),
        ]
        cells = []
        for at in -20 * np.log10(RMS_SHARES):
            size, best = ours(at)[0], np.nanmin([rival(at)[0] for rival in rivals])
            cells.append(f"{size:,.0f} ({size / best:.2f})")
        wide.append([name, *cells, f"{ours(-20 * np.log10(RMS_SHARES[0]))[1]:.3%}"])
    head = ["8 bits", "dB", "bytes", "AVIF's", "ratio", "stray pixels", "AVIF's"]
    print(markdown_table(head, narrow), end="\n\n")
    head = ["16 bits, rms error", *(f"{share:.2%}" for share in RMS_SHARES), "stray, at most"]
    print(markdown_table(head, wide))


def times() -> None:
    """At the default quality, and the peers' at the same size. AVIF is given 8 bits."""
    rows = []
    for name, plane in depth_maps().items():
        encode = partial(pdec.encode, plane, method="edges", threads=1)
        data, file = encode(), io.BytesIO()
        ratio = plane.nbytes / len(data)
        settings: dict[str, Any] = PEERS["JPEG 2000"] | {"mct": 0, "quality_layers": [ratio]}
        Image.fromarray(plane).save(file, **settings)
        narrow = Image.fromarray(np.rint(255 / plane.max() * plane).astype(np.uint8))
        quality = round(quality_for_size("AVIF", narrow, len(data)))
        settings = PEERS["AVIF"] | {"subsampling": "4:0:0", "max_threads": 1}
        avif = partial(narrow.save, **settings)
        jobs: dict[str, Callable[[], object]] = {
            "decode": partial(pdec.decode, data, threads=1),
            "JPEG 2000": partial(lambda file: np.asarray(Image.open(file)), file),
        }
        seconds = median_seconds(jobs, 31)
        jobs = {"encode": encode, "AVIF": partial(avif, io.BytesIO(), quality=quality)}
        seconds |= median_seconds(jobs | {"fast": partial(encode, effort=1)}, 3)
        cells = [
            f"{1000 * seconds[job]:.0f} ms ({seconds[job] / seconds[peer]:.1f})"
            for job, peer in (("decode", "JPEG 2000"), ("encode", "AVIF"), ("fast", "AVIF"))
        ]
        rows.append([name, "{1}x{0}".format(*plane.shape), *cells])
    head = ["", "", "decode (times JPEG 2000)", "encode (times AVIF)", "effort 1"]
    print(markdown_table(head, rows))


def scaling() -> None:
    rows, tile = [], Room(SEED, 14).sensed()
    for side in 1000, 2000, 4000:
        plane = np.pad(tile, [(0, side - length) for length in tile.shape], "symmetric")
        encode = partial(pdec.encode, plane, method="edges", threads=1)
        decode = partial(pdec.decode, encode(effort=1), threads=1)
        seconds = median_seconds({"encode": encode, "decode": decode}, 1)
        rows.append([plane.size // 10**6, *(f"{each:.2f}" for each in seconds.values())])
    print(markdown_table(["megapixels", "encode, s", "decode, s"], rows))


def shaded(plane: Plane) -> NDArray[np.uint8]:
    """Lit from the top left."""
    slope = ndimage.sobel(plane.astype(float), 0) + ndimage.sobel(plane.astype(float), 1)
    light = 0.55 + np.arctan(slope / 8) / np.pi * 0.9
    return np.rint(255 * light).astype(np.uint8)


def picture() -> None:
    depth = Room(SEED, 40).depth
    plane = np.rint(250 * depth.min() / depth).astype(np.uint8)
    avif = by_avif(plane, 30)
    ours = by_pdec(plane, method="edges", size=avif.size * 2 // 3)
    panels = [shaded(each)[120:400, 180:460] for each in (plane, ours.decoded, avif.decoded)]
    sheet = np.hstack([np.pad(panel, 2, constant_values=255) for panel in panels])
    Image.fromarray(sheet & 0xF8).save(ROOT / "docs" / "images" / "depth.png", optimize=True)
    for name, (size, decoded) in {"pdec": ours, "AVIF": avif}.items():
        print(f"{name}: {size:,} bytes, {psnr(plane, decoded):.1f} dB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sizes, times, scaling, picture)}
    for chosen in sys.argv[1:] or ["sizes", "times", "scaling"]:
        parts[chosen]()
        print()

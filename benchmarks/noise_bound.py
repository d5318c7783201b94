"""The bound by the noise: sizes, the estimate on generated sensors, and data without such noise.

python -m benchmarks.noise_bound [--only sizes|sensors|stars|clean]
"""

import argparse
import itertools
import math
import statistics
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pdec
import tifffile
from astropy.io import fits
from numpy.typing import NDArray
from PIL import Image
from scipy.ndimage import gaussian_filter

from .common import corpus, markdown_table

Array = NDArray[Any]

SIDE = 512
PHOTONS = (1, 10, 100, 1000, 10_000)
CAMERAS = ((0.4, 100, 2, 4095), (1, 0, 0, 65535), (4.3, 500, 6, 65535), (40, 100, 4, 65535))
"""Gain, offset, read noise, and where it saturates."""


def coded(array: Array, **options: Any) -> tuple[bytes, Array, dict[str, Any]]:
    with warnings.catch_warnings(action="ignore", category=pdec.PdecWarning):
        data = pdec.encode(array, noise_error=0.5, verify=True, **options)
    return data, pdec.decode(data), pdec.info(data)["parameters"]


def read(folder: str, name: str) -> Array:
    (path,) = corpus(folder, name)
    readers = {".tif": tifffile.imread, ".npy": np.load, ".fits": fits.getdata}
    return np.asarray(readers[path.suffix](path))


def sizes() -> str:
    names = ("bead_stack", "cherry", "speckles", "three_stains")
    arrays = {name: read("counts", f"{name}.tif") for name in names}
    rows, ratios = [], []
    for name, array in (arrays | {"M13": read("science", "M13*")}).items():
        files = pdec.encode(array, lossless=True), coded(array, effort=1)[0], coded(array)[0]
        ratios.append([array.nbytes / len(data) for data in files])
        rows.append([name, *(f"{ratio:.2f}" for ratio in ratios[-1])])
    means = (f"{statistics.geometric_mean(column):.2f}" for column in zip(*ratios, strict=True))
    head = ["times smaller", "lossless", "0.5 sigma, effort 1", "0.5 sigma"]
    return markdown_table(head, [*rows, ["geometric mean", *means]])


def scenes(random: np.random.Generator) -> Iterator[Array]:
    yield np.ones((SIDE, SIDE))
    yield np.linspace(0.05, 2, SIDE) * np.ones((SIDE, 1))
    yield 500 * gaussian_filter(random.random((SIDE, SIDE)) > 0.998, 5, output=float) + 0.1
    sources = (random.random((SIDE, SIDE)) > 0.998) * random.pareto(1.2, (SIDE, SIDE))
    yield 1 + 10 * gaussian_filter(sources, 1.3)
    for path in corpus("train", "*")[20::100]:
        grey = np.asarray(Image.open(path).convert("RGB")).mean(axis=2) / 255
        yield gaussian_filter(grey**2.2 + 0.02, 1)


def exposed(photons: Array, camera: tuple[float, ...], random: np.random.Generator) -> Array:
    gain, offset, read_noise, ceiling = camera
    counts = offset + gain * random.poisson(photons) + random.normal(0, read_noise, photons.shape)
    return np.asarray(np.rint(counts).clip(0, ceiling), np.uint16)


def sensors() -> str:
    random, rows = np.random.default_rng(11), []
    for median in PHOTONS:
        ratios, drifts, lossless = [], [], 0
        for scene, camera in itertools.product(scenes(random), CAMERAS):
            gain, offset, read_noise, ceiling = camera
            if offset + gain * median > 0.9 * ceiling:
                continue
            photons = scene * median / np.median(scene)
            array = exposed(photons, camera, random)
            _, result, found = coded(array, effort=1)
            if "gain" not in found:
                lossless += 1
                continue
            light = gain * np.quantile(photons[offset + gain * photons < ceiling], [0.1, 0.5, 0.9])
            true = np.sqrt(gain * light + read_noise**2)
            above = (offset + light - found["offset"]).clip(0)
            ratios.append(np.sqrt(found["read_noise"] ** 2 + found["gain"] * above) / true)
            drifts.append(abs(np.mean(result - array.astype(float))) / true[1])
        within = sum(np.abs(each - 1).max() <= 0.15 for each in ratios)
        spread = f"{np.min(ratios):.2f} to {np.max(ratios):.2f}"
        cases = f"{within} of {len(ratios) + lossless}"
        rows.append([f"{median:,}", cases, lossless, spread, f"{max(drifts):.3f}"])
    head = ["photons", "within 15%", "left lossless", "sigma, found over true", "worst drift"]
    return markdown_table(head, rows)


def stars() -> str:
    """Stars whose peaks stand two sigmas above the sky, in apertures of 7x7 less the sky."""
    random, rows = np.random.default_rng(12), []
    places = np.zeros((2 * SIDE, 2 * SIDE))
    places[8::16, 8::16] = 1
    shape, aperture = gaussian_filter(places, 1.3), gaussian_filter(places, 1, radius=3) > 0
    for sky in PHOTONS:
        changes = []
        for camera in CAMERAS:
            gain, offset, read_noise, ceiling = camera
            if offset + gain * sky < 0.9 * ceiling:
                peak = 2 * math.sqrt(sky + (read_noise / gain) ** 2)
                array = exposed(sky + peak * shape / shape.max(), camera, random)
                before, after = (
                    each[aperture].mean() - each[~aperture].mean()
                    for each in (array, coded(array, effort=1)[1])
                )
                changes.append(abs(after / before - 1))
        rows.append([f"{sky:,}", f"{max(changes):.2%}"])
    return markdown_table(["photons in the sky", "worst change in the stars' light"], rows)


def clean() -> str:
    groups = {
        "photographs": [np.asarray(Image.open(path)) for path in corpus("kodak", "*")],
        "fields": [np.load(path) for path in corpus("fields", "*")],
        "elevation": [read("science", "elevation.npy")],
        "CT": [read("science", "ct.npy"), read("counts", "ct_volume.tif")],
        "Landsat": [read("tiff", "RGB.byte.tif")],
    }
    rows = []
    for name, arrays in groups.items():
        moves = []
        for array in arrays:
            values = array.astype(float)
            move = np.nanmax(np.abs(coded(array, effort=1)[1] - values))
            moves.append(move / (np.nanmax(values) - np.nanmin(values)))
        rows.append([name, f"{moves.count(0)} of {len(moves)}", f"{max(moves):.2g}"])
    return markdown_table(["", "came back exactly", "worst error over the range"], rows)


def main() -> None:
    tables = {each.__name__: each for each in (sizes, sensors, stars, clean)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=tables)
    only = parser.parse_args().only
    for name in [only] if only else tables:
        print(tables[name](), end="\n\n", flush=True)


if __name__ == "__main__":
    main()

"""Measures of what the eye notices, each of a decoded picture against its source, in 8-bit RGB."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter, prewitt, uniform_filter

LUMA = np.array([0.299, 0.587, 0.114], np.float32)
FAINT = 1.5, 6
"""In levels: the rms of fine detail that counts as faint texture."""
SCALE_POWERS = 0.0448, 0.2856, 0.3001, 0.2363, 0.1333


def _halved(plane: np.ndarray) -> np.ndarray:
    height, width = (side // 2 for side in plane.shape)
    return plane[: 2 * height, : 2 * width].reshape(height, 2, width, 2).mean(axis=(1, 3))


def faint_texture(source: np.ndarray, decoded: np.ndarray) -> tuple[float, float]:
    """Over the windows of 8x8 where the source's fine detail is faint: the share of its rms that is
    there, which noise would raise too, and the share that is the source's own, which it would not.
    """
    wanted, shown = (luma - gaussian_filter(luma, 1.2) for luma in (source @ LUMA, decoded @ LUMA))
    power = uniform_filter(wanted * wanted, 8)
    faint = (power > FAINT[0] ** 2) & (power < FAINT[1] ** 2)
    kept, own = (uniform_filter(shown * each, 8)[faint] / power[faint] for each in (shown, wanted))
    return float(np.sqrt(kept.clip(min=0)).mean()), float(own.mean())


def ms_ssim(source: np.ndarray, decoded: np.ndarray) -> float:
    """Wang, Simoncelli and Bovik, 2003, on luma."""

    def mean(plane: np.ndarray) -> np.ndarray:
        return gaussian_filter(plane, 1.5, radius=5)[5:-5, 5:-5]

    one, other = ((each @ LUMA).astype(float) / 255 for each in (source, decoded))
    terms = []
    for _ in SCALE_POWERS:
        first, second = mean(one), mean(other)
        squares, product = first**2 + second**2, 2 * first * second
        variances = mean(one**2 + other**2) - squares
        structure = (2 * mean(one * other) - product + 0.03**2) / (variances + 0.03**2)
        terms.append(structure.mean())
        one, other = _halved(one), _halved(other)
    terms[-1] = np.mean(structure * (product + 0.01**2) / (squares + 0.01**2))
    return float(np.prod(np.power(terms, SCALE_POWERS)))


def gmsd(source: np.ndarray, decoded: np.ndarray) -> float:
    """Xue, Zhang, Mou and Bovik, 2014."""
    one, other = (
        np.hypot(prewitt(luma, 0), prewitt(luma, 1)) / 3
        for luma in (_halved(source @ LUMA), _halved(decoded @ LUMA))
    )
    return float(np.std((2 * one * other + 170) / (one**2 + other**2 + 170)))


def _printed(command: list[str], label: str) -> float:
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    return float((run.stdout + run.stderr).split(label)[1].split()[0])


def ssimulacra2(source: Path, decoded: Path) -> float:
    from ssimulacra2 import compute_ssimulacra2

    return compute_ssimulacra2(source, decoded)


def butteraugli(source: Path, decoded: Path) -> float:
    return _printed(["butteraugli_main", str(source), str(decoded)], "3-norm:")


def vmaf_neg(source: Path, decoded: Path) -> float:
    """The model that gives no credit for sharpening."""
    from imageio_ffmpeg import get_ffmpeg_exe

    graph = "[0]format=yuv444p[a];[1]format=yuv444p[b];[a][b]libvmaf=model=version=vmaf_v0.6.1neg"
    files = ["-i", str(decoded), "-i", str(source)]
    return _printed([get_ffmpeg_exe(), *files, "-lavfi", graph, "-f", "null", "-"], "VMAF score:")


def scores(source: np.ndarray, decoded: np.ndarray) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{name}.ppm") for name in ("source", "decoded")]
        for path, pixels in zip(paths, (source, decoded), strict=True):
            Image.fromarray(pixels).save(path)
        found = {each.__name__: each(*paths) for each in (ssimulacra2, butteraugli, vmaf_neg)}
    found |= {each.__name__: each(source, decoded) for each in (ms_ssim, gmsd)}
    found["texture"], found["own_texture"] = faint_texture(source, decoded)
    return found

"""Rate-distortion curves: how they are stored, and the difference in size between two of them."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy.interpolate import PchipInterpolator

LOWEST_BPP, HIGHEST_BPP = 0.15, 1.5

RISING: dict[str, Callable[[Any], Any]] = {
    "psnr": lambda psnr: psnr,
    "ssim": lambda ssim: -10 * np.log10(1 - ssim),
    "ssimulacra2": lambda score: score,
    "butteraugli": lambda distance: -np.log(distance),
    "ms_ssim": lambda ssim: -10 * np.log10(1 - ssim),
    "gmsd": lambda deviation: -np.log(deviation),
    "vmaf_neg": lambda score: score,
    "texture": lambda share: share,
    "own_texture": lambda share: share,
}
"""The axis over which each metric is averaged."""

Point = TypeVar("Point", bound=tuple[float, ...])
Curve = Sequence[Any]
"""Named tuples with the field `bpp`, and one for each metric."""


def load_curves(store: Path, point: Callable[..., Point]) -> dict[str, dict[str, list[Point]]]:
    """By image, and then by codec."""
    stored = json.loads(store.read_text()) if store.exists() else {}
    return {
        key: {name: [point(*numbers) for numbers in curve] for name, curve in curves.items()}
        for key, curves in stored.items()
    }


def save_curves(store: Path, results: dict[str, dict[str, list[Point]]]) -> None:
    lines = (f"{json.dumps(key)}: {json.dumps(curves)}" for key, curves in results.items())
    store.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _rising(curve: Curve, metric: str) -> tuple[list[float], list[float]]:
    """Log rates and qualities, without points that a smaller file beats."""
    rates: list[float] = []
    qualities: list[float] = []
    for point in sorted(curve, key=lambda point: point.bpp):
        quality = RISING[metric](getattr(point, metric))
        if not rates or (np.log(point.bpp) > rates[-1] and quality > qualities[-1]):
            rates.append(np.log(point.bpp))
            qualities.append(quality)
    return rates, qualities


def quality_at(curve: Curve, bpp: float, metric: str = "psnr") -> float:
    """At the nearest rate that the curve reaches."""
    rates, qualities = _rising(curve, metric)
    return float(PchipInterpolator(rates, qualities)(np.clip(np.log(bpp), rates[0], rates[-1])))


def rate_at(curve: Curve, quality: float, metric: str) -> float:
    """At the nearest quality that the curve reaches."""
    rates, qualities = _rising(curve, metric)
    nearest = np.clip(quality, qualities[0], qualities[-1])
    return float(np.exp(PchipInterpolator(qualities, rates)(nearest)))


def bd_rate(
    curve: Curve,
    anchor: Curve,
    metric: str = "psnr",
    rates: Callable[[Curve], Sequence[float]] = lambda _: (LOWEST_BPP, HIGHEST_BPP),
) -> float:
    """Percent more bytes than `anchor`, over the qualities that both give within their `rates`."""
    ends = [[quality_at(each, bpp, metric) for bpp in rates(each)] for each in (curve, anchor)]
    low, high = np.max(ends, axis=0)[0], np.min(ends, axis=0)[1]
    ours, theirs = (
        PchipInterpolator(*_rising(each, metric)[::-1]).integrate(low, high) / (high - low)
        for each in (curve, anchor)
    )
    return float(100 * np.expm1(ours - theirs))

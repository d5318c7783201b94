"""Rate-distortion curves, and the difference in size between two of them."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

LOWEST_BPP, HIGHEST_BPP = 0.15, 1.5


class Point(NamedTuple):
    setting: float
    bpp: float
    psnr: float
    ssim: float


def _rising(curve: list[Point], metric: str) -> tuple[list[float], list[float]]:
    """Log rates and the metric in decibels, without points that a smaller file beats."""
    rates: list[float] = []
    decibels: list[float] = []
    for point in sorted(curve, key=lambda point: point.bpp):
        score = point.psnr if metric == "psnr" else -10 * np.log10(1 - point.ssim)
        if not rates or (np.log(point.bpp) > rates[-1] and score > decibels[-1]):
            rates.append(np.log(point.bpp))
            decibels.append(score)
    return rates, decibels


def decibels_at(curve: list[Point], bpp: float, metric: str = "psnr") -> float:
    """At the nearest rate that the curve reaches."""
    rates, decibels = _rising(curve, metric)
    return float(PchipInterpolator(rates, decibels)(np.clip(np.log(bpp), rates[0], rates[-1])))


def bd_rate(curve: list[Point], anchor: list[Point], metric: str = "psnr") -> float:
    """Percent more bytes than `anchor`, over the qualities that both give within the rates."""
    low = max(decibels_at(each, LOWEST_BPP, metric) for each in (curve, anchor))
    high = min(decibels_at(each, HIGHEST_BPP, metric) for each in (curve, anchor))
    ours, theirs = (
        PchipInterpolator(*_rising(each, metric)[::-1]).integrate(low, high) / (high - low)
        for each in (curve, anchor)
    )
    return float(100 * np.expm1(ours - theirs))

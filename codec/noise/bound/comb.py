"""Finds the comb that whole photons, or counts that were scaled, make of a histogram."""

import math

import numpy as np

from ...samples.order import lower_median
from .sensor import Comb, Numbers


def find_comb(samples: Numbers, sigma: float) -> Comb | None:
    """It shows as a peak in the histogram's spectrum. `sigma` is the typical noise."""
    bins_a_sigma, length = 128, 1 << 18
    if not (samples.size and sigma):
        return None
    middle = lower_median(samples)
    samples = samples[np.abs(samples - middle) < 256 * sigma] - middle
    dither = np.arange(len(samples)) * math.sqrt(2) % 1  # or the bins would beat with a fine comb
    bins = np.floor(samples / sigma * bins_a_sigma + dither).astype(int) % length
    spectrum = np.fft.rfft(np.bincount(bins, minlength=length)) / len(samples)
    tried = np.arange(length // (8 * bins_a_sigma), length // 4)
    contrast = np.abs(spectrum[tried]) - np.abs(spectrum[tried // 2])
    if contrast.max() < 0.02 + 4 / math.sqrt(len(samples)):
        return None
    first = tried[np.argmax(contrast > 0.7 * contrast.max())]  # the others are its harmonics
    peak = first + int(np.abs(spectrum[first : first * 3 // 2]).argmax())
    spacing = sigma / bins_a_sigma * length / int(peak)
    origin = -float(np.angle(spectrum[peak])) / (2 * math.pi) * spacing
    teeth = np.rint((samples - origin) / spacing)
    if abs(spectrum[peak]) < 0.6 or not np.ptp(teeth):
        return Comb(spacing, middle + origin, False)
    spacing, origin = np.polyfit(teeth, samples, 1).tolist()
    is_sharp = bool(np.abs(origin + spacing * teeth - samples).max() < spacing / 20)
    if is_sharp and not (samples % round(spacing) if spacing > 0.5 else samples).any():
        return Comb(round(spacing), middle % round(spacing), True)
    return Comb(spacing, middle + origin, is_sharp)

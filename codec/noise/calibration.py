"""Measures a sensor's gain and read noise in its own pictures, erring low.

Noise is white, and no part of a picture is without it. So it is read at the top frequencies of
the patches that are flattest at the low ones, and believed only where the middle ones agree.
Whatever the noise's distribution, their power is the variance at the patch's mean brightness.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from .comb import find_comb
from .patches import ACROSS, CORNER, DOWN, LOW, MIDDLE, TOP, VIEWS, WIDE, Patches, Survey
from .sensor import Numbers, Sensor

Levels = TypeVar("Levels", float, Numbers)

FEWEST_PATCHES = 6
MOST_READINGS = 24
MODEL_ERROR = 0.04
"""Relative: how far a real sensor's variance strays from a line."""
MOST_TEXTURE = 0.25
"""The share of a reading's power that may be put down to texture, and be taken off."""
LEAST_WHITE_SHARE = 0.2
"""Of all patches, those at a brightness where the noise could be read."""
LEAST_FITTING_SHARE = 0.15
"""Of all patches, those whose top frequencies hold the noise that was found, and little else."""
MOST_SILENT_SHARE = 0.02
"""And those that hold less than a tenth of it."""


class Reading(NamedTuple):
    """Of the patches in one range of brightness."""

    level: float
    variance: float
    error: float
    """Relative."""
    is_white: bool


class Line(NamedTuple):
    """The variance against brightness, about the level at which it is best known."""

    level: float
    variance: float
    slope: float
    slope_error: float

    def at(self, levels: Levels) -> Levels:
        return self.variance + self.slope * (levels - self.level)


def calibrate(survey: Survey) -> Sensor | None:
    """None where the noise cannot be told from the scene."""
    patches = _without_padding(np.concatenate(survey.patches), survey)
    dimmer = _clear_of(survey.greatest, patches)
    inner = _clear_of(survey.least, dimmer)
    for views in ((WIDE, CORNER), (DOWN,), (ACROSS,)):
        line, used = _line_for(dimmer, views), dimmer
        # Clipping at black hides noise. But photon counts reach 0 without being clipped.
        if len(inner) < len(dimmer) and (other := _line_for(inner, views)):
            levels = np.quantile(inner["level"], [0.1, 0.9])
            if not line or (line.at(levels) < 0.85 * other.at(levels)).any():
                line, used = other, inner
        if not line:
            continue
        top = used["power"][:, views[-1], TOP]
        expected = line.at(used["level"])
        fits = (top > expected / 3) & (top < 1.5 * expected)
        if fits.mean() >= LEAST_FITTING_SHARE and (top < expected / 10).mean() <= MOST_SILENT_SHARE:
            samples = used["some"][fits].ravel()
            comb = find_comb(samples[samples < survey.greatest], math.sqrt(np.median(top[fits])))
            sensor = _cautious(line, dimmer, survey.greatest)
            return sensor._replace(comb=comb, ends=(survey.least, survey.greatest))
    return None


def _without_padding(patches: Patches, survey: Survey) -> Patches:
    """Other constant patches stay, and show that there is no noise."""
    constant = ~patches["power"].any(axis=(1, 2))
    if not constant.any():
        return patches
    values, counts = np.unique(patches["some"][constant, 0], return_counts=True)
    padding = [survey.least, survey.greatest, 0, values[counts.argmax()]]
    return patches[~(constant & np.isin(patches["some"][:, 0], padding))]


def _clear_of(end: float, patches: Patches) -> Patches:
    """Those whose noise does not reach a level at which samples pile up."""
    touching = (patches["some"] == end).any(axis=1)
    if np.count_nonzero(touching) < 3:
        return patches
    distances, sigmas = np.abs(patches["level"] - end), np.sqrt(patches["power"][:, WIDE, TOP])
    reach = min(2.5 * np.median(sigmas[touching]), 4 * np.median(distances[touching]))
    near = (distances < reach) | (touching & (distances < 2.5 * sigmas))
    return patches if near.mean() > 0.9 else patches[~near]


def _line_for(patches: Patches, views: tuple[int, ...]) -> Line | None:
    if len(patches) < 2 * FEWEST_PATCHES:
        return None
    readings, white = [], 0
    for group in _by_level(patches):
        tried = [_reading(group, view) for view in views]
        readings.append(next((each for each in tried if each.is_white), tried[-1]))
        white += len(group) * readings[-1].is_white
    if white < LEAST_WHITE_SHARE * len(patches) or not all(each.variance for each in readings):
        return None
    return _lower_line(readings)


def _by_level(patches: Patches) -> list[Patches]:
    """Groups even in a blend of rank and level, so that neither common nor rare levels are lost."""
    patches = patches[np.argsort(patches["level"], kind="stable")]
    rise = np.sqrt(patches["level"] - patches["level"][0])
    place = np.linspace(0, 1, len(patches)) + rise / (rise[-1] or 1)
    count = min(MOST_READINGS, 2 + len(patches) // (8 * FEWEST_PATCHES))
    cuts = [0]
    for cut in np.searchsorted(place, 2 * np.arange(1, count) / count):
        if cuts[-1] + FEWEST_PATCHES <= cut <= len(patches) - FEWEST_PATCHES:
            cuts.append(cut)
    return np.split(patches, cuts[1:])


def _reading(patches: Patches, view: int) -> Reading:
    """From as many of the flattest patches as give the lowest limit of confidence."""
    patches = patches[np.argsort(patches["power"][:, view, LOW], kind="stable")]
    power, counts = patches["power"][:, view], np.arange(1, len(patches) + 1)
    errors = np.sqrt(2 / VIEWS[view].top.sum() / counts)
    limits = np.cumsum(power[:, MIDDLE] + power[:, TOP]) / counts * (1 + 3 * errors)
    count = FEWEST_PATCHES + int(limits[FEWEST_PATCHES - 1 :].argmin())
    _, middle, top = power[:count].mean(axis=0).tolist()
    error = max(float(errors[count - 1]), power[:count, TOP].std() / (top or 1) / math.sqrt(count))
    texture = max(middle - top * (1 + error), 0) / (VIEWS[view].texture_fall - 1)
    is_white = texture < MOST_TEXTURE * top and middle > top / 2
    level = float(patches["level"][:count].mean())
    return Reading(level, top - texture * is_white, math.hypot(error, MODEL_ERROR), is_white)


def _lower_line(readings: list[Reading]) -> Line:
    """Texture only adds, so the highest readings are dropped until a line fits the rest."""
    level, variance, error, is_white = np.array(readings).T
    used, dropped = is_white > 0, np.zeros(len(level), bool)
    while True:
        line = _fitted(level[used], variance[used], error[used])
        with np.errstate(divide="ignore"):
            excess = np.log(variance / line.at(level).clip(0)) / error
        too_low = (excess < -3.5) & ~dropped
        if (too_low & ~used).any():  # with texture or without, the noise is no more than this
            used |= too_low
        elif used.sum() > 2 and (too_low.any() or excess[used].max() > 2.5):
            highest = np.flatnonzero(used)[excess[used].argmax()]
            used[highest], dropped[highest] = False, True
        else:
            return line


def _fitted(level: Numbers, variance: Numbers, error: Numbers) -> Line:
    unit = float(variance.min())
    weights = (unit / variance / error) ** 2
    centre, mean = (float(np.average(each, weights=weights)) for each in (level, variance))
    spread = float(weights @ (level - centre) ** 2)
    if len(level) < 2 or not spread:
        return Line(centre, mean, 0, 1e9 * math.sqrt(mean))
    slope = float(weights @ ((level - centre) * (variance - mean))) / spread
    return Line(centre, mean, max(slope, 0), unit / math.sqrt(spread))


def _cautious(line: Line, patches: Patches, greatest: float) -> Sensor:
    """The chord between the least variances that are likely at the two ends of the range."""
    dim = float(np.quantile(patches["some"], 0.002))
    dim += 3 * math.sqrt(max(line.at(dim), 0))
    dark = min(dim, float(np.quantile(patches["level"], 0.002)), line.level)
    at_dark = line.at(dark) - line.slope_error * (line.level - dark)
    at_greatest = line.at(greatest) - line.slope_error * (greatest - line.level)
    if at_dark < 0:
        dark += (line.level - dark) * at_dark / (at_dark - line.variance)
    at_dark = max(at_dark, 0)
    gain = (max(at_greatest, line.variance) - at_dark) / ((greatest - dark) or math.inf)
    # Four digits are more than was measured. The offset needs those of the noise beside it.
    offset = round(dark, 3 - math.floor(math.log10(line.variance) / 2))
    return Sensor(float(f"{gain:.4g}"), offset, float(f"{math.sqrt(at_dark):.4g}"))

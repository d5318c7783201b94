"""Measures a sensor's gain and read noise in its own pictures, erring low.

Noise is white, and no part of a picture is without it. So it is read at the top frequencies of
the patches that are flattest at the low ones, and believed only where the middle ones agree.
Whatever the noise's distribution, their power is the variance at the patch's mean brightness.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .comb import find_comb
from .patches import ACROSS, CORNER, DOWN, LOW, MIDDLE, TIP, TOP, VIEWS, WIDE, Patches, Survey
from .sensor import Numbers, Sensor

Levels = TypeVar("Levels", float, Numbers)

FEWEST_PATCHES = 6
MOST_READINGS = 24
MODEL_ERROR = 0.03
"""Relative: how far a real sensor's variance strays from a line."""
DARK_ERROR = 0.03
"""And by this share of the variance in the dim parts."""
VAGUE = 0.25
"""A reading's relative error."""
MOST_TEXTURE = 0.25
"""The share of a reading's power that may be put down to texture, and be taken off."""
LENS_FALL = 10
"""A scene whose power falls by more from the low frequencies to the middle ones is blurred."""
LEAST_WHITE_SHARE, ENOUGH_PATCHES = 0.06, 100
"""Of all patches, those in which the noise was read. In a small picture it takes a quarter."""
LEAST_FITTING_SHARE = 0.15
"""Of all patches, those whose top frequencies hold the noise that was found, and little else."""
MOST_SILENT_SHARE = 0.015
"""And those that hold less than a fifth of it."""


class Reading(NamedTuple):
    """Of the patches in one range of brightness."""

    level: float
    variance: float
    most: float
    """If none of it were texture."""
    error: float
    """Relative."""
    patches: int
    is_white: bool
    is_steep: bool


class Line(NamedTuple):
    """The variance against brightness, about the level at which it is best known."""

    level: float
    variance: float
    slope: float
    least_slope: float
    most_slope: float
    """One standard error to either side."""

    def at(self, levels: Levels) -> Levels:
        return self.variance + self.slope * (levels - self.level)


def calibrate(survey: Survey) -> Sensor | None:
    """None where the noise cannot be told from the scene."""
    patches = _without_padding(np.concatenate(survey.patches), survey)
    dimmer = _unsaturated(patches, survey.greatest)
    inner = _above(dimmer, survey.least)
    for views in ((WIDE, CORNER, TIP), (DOWN,), (ACROSS,)):
        line, used = _line_for(dimmer, views), dimmer
        # Clipping at black hides noise. But photon counts reach 0 without being clipped.
        other = _line_for(inner, views) if len(dimmer) / 10 < len(inner) < len(dimmer) else None
        if other and (not line or line.at(other.level) < 0.85 * other.variance):
            line, used = other, inner
        if not line:
            continue
        top = used["power"][:, CORNER if len(views) > 1 else views[0], TOP]
        expected = line.at(used["level"])
        fits = (top > expected / 3) & (top < 1.5 * expected)
        if fits.mean() >= LEAST_FITTING_SHARE and (top < expected / 5).mean() <= MOST_SILENT_SHARE:
            return _sensor_for(line, dimmer, used[fits], survey)
    return None


def _sensor_for(line: Line, patches: Patches, fitting: Patches, survey: Survey) -> Sensor | None:
    """None if the noise is only the samples' own rounding."""
    sigma = math.sqrt(np.median(line.at(fitting["level"])))
    samples = fitting["some"].ravel()
    comb = find_comb(samples[samples < survey.greatest], sigma)
    rounding = comb.spacing / 2.5 if comb and comb.is_sharp else 0
    if sigma < max(rounding, survey.precision * abs(line.level)):
        return None
    gain, offset, variance = _cautious(line, patches, survey.greatest)
    share = survey.fresh_share
    # Four digits are more than was measured. The offset needs those of the noise beside it.
    return Sensor(
        float(f"{gain * share:.4g}"),
        round(offset, 3 - math.floor(math.log10(sigma))),
        float(f"{math.sqrt(variance * share):.4g}"),
        comb,
        (survey.least, survey.greatest),
    )


def _without_padding(patches: Patches, survey: Survey) -> Patches:
    """Other constant patches stay, and show that there is no noise."""
    constant = ~patches["power"].any(axis=(1, 2))
    if not constant.any():
        return patches
    values, counts = np.unique(patches["some"][constant, 0], return_counts=True)
    padding = [survey.least, survey.greatest, 0, values[counts.argmax()]]
    return patches[~(constant & np.isin(patches["some"][:, 0], padding))]


def _unsaturated(patches: Patches, ceiling: float) -> Patches:
    """Those that stay below it by chance hold less noise than there is, so they go as well."""
    saturated = patches["greatest"] == ceiling
    if np.count_nonzero(saturated) < 3:
        return patches
    near = saturated | _reach(patches, ceiling, saturated)
    return patches if near.mean() > 0.9 else patches[~near]


def _above(patches: Patches, floor: float) -> Patches:
    touching = (patches["some"] == floor).sum(axis=1) > 1
    return patches if np.count_nonzero(touching) < 3 else patches[~_reach(patches, floor, touching)]


def _reach(patches: Patches, end: float, touching: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Those whose noise reaches a level at which samples pile up."""
    sigma = math.sqrt(np.median(patches["power"][touching, CORNER, TOP]))
    distances = np.abs(patches["level"] - end)
    return np.asarray(distances < min(2.5 * sigma, 4 * np.median(distances[touching])))


def _line_for(patches: Patches, views: tuple[int, ...]) -> Line | None:
    """Texture only adds, so the highest readings are dropped until a line fits the rest."""
    if len(patches) < 2 * FEWEST_PATCHES:
        return None
    readings = [_best_reading(group, views) for group in _by_level(patches)]
    level, variance, most, error, count, is_white, _ = np.array(readings).T
    # In the dark a few stray photons outweigh all else, and must not decide the line.
    error = np.hypot(error, DARK_ERROR * np.quantile(variance, 0.2) / variance.clip(1e-150))
    used, dropped = is_white > 0, np.zeros(len(level), bool)
    needed = max(LEAST_WHITE_SHARE * len(patches), min(len(patches) / 4, ENOUGH_PATCHES))
    if 2 * count[used].sum() < count.sum():  # the white ones are so by chance
        return None
    while variance.all() and (count * is_white)[~dropped].sum() >= needed:
        line = _fitted(level[used], variance[used], error[used])
        expected = line.at(level).clip(1e-300)
        with np.errstate(all="ignore"):
            excess = np.log(variance / expected) / error
            too_low = (np.log(most / expected) < -3.5 * error) & ~dropped
        if (too_low & ~used).any():  # with texture or without, the noise is no more than this
            used |= too_low
        elif used.sum() > 2 and (too_low.any() or excess[used].max() > 3):
            highest = np.flatnonzero(used)[excess[used].argmax()]
            used[highest], dropped[highest] = False, True
        else:
            # The slope must not rest on the brightest reading, nor on vague ones: edges give such.
            firm = used & (level < level[used].max()) & (error < VAGUE)
            least = (
                _fitted(level[firm], variance[firm], error[firm]).least_slope if firm.any() else 0
            )
            return line._replace(least_slope=min(line.least_slope, least))
    return None


def _by_level(patches: Patches) -> list[Patches]:
    """Groups even in a blend of rank and level, so that neither common nor rare levels are lost."""
    patches = patches[np.argsort(patches["level"], kind="stable")]
    rise = np.sqrt(patches["level"] - patches["level"][0])
    place = np.linspace(0, 1, len(patches)) + rise / (rise[-1] or 1)
    count = min(MOST_READINGS, 2 + len(patches) // (5 * FEWEST_PATCHES))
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
    low, middle, top = power[:count].mean(axis=0).tolist()
    error = max(float(errors[count - 1]), power[:count, TOP].std() / (top or 1) / math.sqrt(count))
    # A scene that falls steeply from the low frequencies to the middle ones goes on doing so.
    steepness = max(low - top, 0) / (max(middle - top, 0) + error * top or 1)
    fall = max(VIEWS[view].least_fall, 0.8 * math.sqrt(steepness))
    texture = max(middle - top * (1 + error / 2), 0) / (fall - 1)
    is_white = texture < MOST_TEXTURE * top and middle > top / 2
    level, error = float(patches["level"][:count].mean()), math.hypot(error, MODEL_ERROR)
    return Reading(
        level, top - texture * is_white, top, error, count, is_white, steepness > LENS_FALL
    )


def _best_reading(patches: Patches, views: tuple[int, ...]) -> Reading:
    """Higher frequencies are tried only behind a lens. Fine texture would pass for noise there."""
    for view in views:
        reading = _reading(patches, view)
        is_clean = reading.is_white and reading.variance > (1 - reading.error) * reading.most
        if is_clean or not reading.is_steep:
            break
    return reading


def _fitted(level: Numbers, variance: Numbers, error: Numbers) -> Line:
    unit = float(variance.min())
    weights = (unit / variance / error) ** 2
    centre, mean = (float(np.average(each, weights=weights)) for each in (level, variance))
    spread = float(weights @ (level - centre) ** 2)
    if len(level) < 2 or not spread:
        return Line(centre, mean, 0, 0, 1e9 * math.sqrt(mean))
    slope = float(weights @ ((level - centre) * (variance - mean))) / spread
    slope, doubt = max(slope, 0), unit / math.sqrt(spread)
    return Line(centre, mean, slope, max(slope - doubt, 0), slope + doubt)


def _cautious(line: Line, patches: Patches, greatest: float) -> tuple[float, float, float]:
    """The chord between the least variances that are likely at the two ends of the range.

    As its slope, and the level and the variance at which it starts.
    """
    dark = min(float(np.quantile(patches["level"], 0.002)), line.level)
    thin_lines = float(np.quantile(patches["some"], 0.002)) + 3 * math.sqrt(max(line.at(dark), 0))
    dark = min(dark, thin_lines)
    at_dark = line.variance - line.most_slope * (line.level - dark)
    at_greatest = line.variance + line.least_slope * (greatest - line.level)
    if at_dark < 0:
        dark += (line.level - dark) * at_dark / (at_dark - line.variance)
    at_dark = max(at_dark, 0)
    gain = (at_greatest - at_dark) / ((greatest - dark) or math.inf)
    return gain, dark, at_dark

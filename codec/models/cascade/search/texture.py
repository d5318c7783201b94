"""Aims faint texture higher than it is, so that it arrives about as strong as it is.

The least squared error for the bits gives a band with a signal-to-noise ratio of r only about
r / (1 + r) of its strength, and none below a threshold. That costs little error, but the eye sees a
smooth surface. So the two finest bands of brightness are amplified where they are weak beside the
step.
"""

from typing import NamedTuple

import numpy as np

from .filters import Floats, blur, enlarge, halve, smooth


class Lift(NamedTuple):
    gain: float
    """What is added to a very faint band, as a share of it."""
    limit: float
    """The most that is added, in the band's local rms."""
    knee: float
    """The band's weighted power, in squared steps, at which half as much is added."""


LIFTS = Lift(0.84, 0.63, 0.011), Lift(2.0, 1.7, 0.0145)
PEAK, PEAK_CUT = 1.5, 0.6
"""Beyond so many times the local rms, a band loses this share: alone, its peaks would be specks."""
GRAIN_RATIO = 0.56
"""Where the second band has less than this of the finest's power, it is mostly left as it is. That
is grain, and without its finest band it would show as blobs."""
FAINT_STEP = 1 / 11
"""Of white. A larger step has less lift, and none for stronger texture: it would look blotchy."""


def texture_lift(brightness: Floats, weights: Floats, span: float) -> Floats:
    """What to add to `brightness`. It counts in steps, of which white is `span`. `weights` are
    those of its errors on scale 0."""
    # Each band is filtered twice, or it would sharpen coarser detail, which arrives whole.
    finest = brightness - smooth(brightness)
    finest -= smooth(finest)
    second = brightness - finest
    for _ in range(2):
        second -= blur(blur(second))
    fineness = min(span * FAINT_STEP, 1)
    weights = weights / np.float32(fineness**2)
    powers = [blur(halve(band * band)) for band in (finest, second)]
    fine, coarse = (blur(blur(power)) ** 2 for power in powers)
    fine *= GRAIN_RATIO**2
    fine += 1e-20
    is_texture = enlarge(coarse / (coarse + fine), second.shape)
    added = _lifted(finest, powers[0], 1, weights, LIFTS[0])
    added += _lifted(second, powers[1], is_texture, weights, LIFTS[1])
    added *= fineness
    return added


def _lifted(
    band: Floats, power: Floats, share: Floats | int, weights: Floats, lift: Lift
) -> Floats:
    rms = enlarge(np.sqrt(power), band.shape)
    added = share * _within(lift.gain * band, lift.limit * rms)
    added -= PEAK_CUT * (band - _within(band, PEAK * rms))
    strength = power * weights / lift.knee
    added *= enlarge(1 / (1 + strength * strength * strength), band.shape)
    return added


def _within(planes: Floats, limits: Floats) -> Floats:
    return np.minimum(np.maximum(planes, -limits), limits)

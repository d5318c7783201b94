"""The spaces in which the cascade codes a picture. The planes are mixed into **tones**.

In the plain space tones are samples. In the others they run to TOP_TONE, and are spaced more as the
eye sees than the samples are.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

TOP_TONE = 65535

LIGHT_OF_CONES = np.array([[1412, -1263, -21], [-417, 566, -21], [-468, 347, 249]]) / 128
"""Linear red, green and blue from what the three kinds of cone absorb, as in JPEG XL's XYB."""

Floats = NDArray[np.float64]


class Space(NamedTuple):
    name: str
    cones: bool
    """Tones are cube roots of what the cones absorb. Otherwise they follow the sRGB curve."""
    linear: bool
    """Samples are proportional to light. Otherwise they follow the sRGB curve."""

    @property
    def is_curved(self) -> bool:
        return self.cones or self.linear


SPACES = (
    Space("plain", cones=False, linear=False),
    Space("cones", cones=True, linear=False),
    Space("gamma, of linear light", cones=False, linear=True),
    Space("cones, of linear light", cones=True, linear=True),
)
PLAIN = SPACES[0]


def srgb_of_light(light: Floats) -> Floats:
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def light_of_srgb(srgb: Floats) -> Floats:
    return np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)

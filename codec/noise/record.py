"""The public description of an image's noise."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["none", "white", "poisson-gaussian", "correlated"]


@dataclass(frozen=True)
class Noise:
    """The noise found in an image, in the image's own units.

    Attributes:
        kind: "white" is the same everywhere, "poisson-gaussian" grows with brightness, and
            "correlated" has grains wider than a pixel, as from a camera. "none" is too faint to
            be worth removing, or cannot be told from texture.
        sigma: The standard deviation before clipping, as a root mean square over the image.
        gain: For "poisson-gaussian", the variance that each unit of brightness adds; else 0.
        impulses: The fraction of samples that are salt, pepper or hot pixels, or that lie far out
            in a heavy tail.
        stripes: The root mean square of the offsets that whole rows and columns have.
    """

    kind: Kind
    sigma: float
    gain: float = 0.0
    impulses: float = 0.0
    stripes: float = 0.0

    def __str__(self) -> str:
        parts = []
        if self.kind != "none":
            name = "Poisson-Gaussian" if self.kind == "poisson-gaussian" else self.kind
            parts.append(f"{name} noise, sigma {_figure(self.sigma, 1)}")
        if self.gain:
            parts.append(f"gain {_figure(self.gain, 2)}")
        if self.impulses:
            parts.append(f"{100 * self.impulses:.2g}% impulses")
        if self.stripes:
            parts.append(f"stripes of {_figure(self.stripes, 1)}")
        return ", ".join(parts) or "no noticeable noise"


def _figure(value: float, decimals: int) -> str:
    """Measured data comes in units of any size."""
    return f"{value:.{decimals}f}" if 0.1 <= value < 1e6 else f"{value:.3g}"

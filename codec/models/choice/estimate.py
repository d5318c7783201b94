"""Tells in about a millisecond, from a few patches, which candidates might beat the cascade."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...noise.transforms import Floats, dct_matrix
from ...samples.geometry import Pixels
from ..exact.survey import looks_like_graphics
from ..interface import Job, Raster
from ..targets import Psnr, Size, Step

PATCH = 16
PIXELS_A_PATCH, LEAST_PATCHES, MOST_PATCHES = 1 << 13, 48, 400
GRAPHICS_DENSITY = 8
"""Of patches, since most fall on empty ground."""
LINES = 24
STEP_RANGE, HALVINGS = (0.25, 2.0**18), 7
LARGEST_RESIDUAL, LARGEST_CONTEXT = 15, 5

# Fitted to the cascade's results.
NOTICED_STEPS, ERROR_STEPS, BITS_FACTOR = 0.34, 0.3, 0.76

HOPE_FOR_PICTURES, HOPE_FOR_MEASUREMENTS = 1.25, 6
"""Bounds on the forecast for merging over that for the cascade, which is about twice too high.

A photograph pays for a trial only where it is likely to gain a fifth. Noise fools the forecast.
"""
FINE_STEP = 3
"""In sample units. Below this even a smooth photograph can be smaller when it is exact."""
JUMPY = 0.42
"""Depth maps have half or more of their detail in jumps, and photographs about a tenth."""
THOROUGH_EFFORT = 7
"""From here on the edges model tries smooth measurements too. It may gain a few percent."""
FLAT_GROUND, LEAST_CONTRAST = 0.25, 0.15
"""A patch with text or lines has this share of flat pixels, and spans this much of the peak."""
DRAWN = 0.22
"""Such patches take more of the bits than this in a screenshot, and less in a photograph."""


class Estimate:
    def __init__(self, raster: Raster, job: Job) -> None:
        self.raster, self.job = raster, job
        self.is_graphics = looks_like_graphics(raster.pixels, raster.visible)
        self.patches = _patches(raster.pixels, GRAPHICS_DENSITY if self.is_graphics else 1)
        self.squares = np.square(_cosine_transform(self.patches))
        self.step = self._step()
        self.is_grey = raster.pixels.shape[2] == 1
        self.is_jumpy = self.is_grey and _share_of_jumps(raster) > JUMPY

    def shortlist(self) -> list[str]:
        """By their names in `candidates.py`."""
        pixels, visible = self.raster.pixels, self.raster.visible
        if visible is not None and not visible.any():
            return ["lossless"]
        is_measured = self.is_grey and pixels.itemsize > 1
        hope = HOPE_FOR_MEASUREMENTS if is_measured else HOPE_FOR_PICTURES
        if not (
            self.is_jumpy
            or self.step < FINE_STEP
            or self._merged_bits() < hope * self._cascade_bits(self.step)
            or self._share_on_flat_ground() > DRAWN
        ):
            return ["lossless"] if self.is_graphics else []
        if self.raster.linear_light:
            return ["lossless"]  # the others would spoil the shadows at the same PSNR
        is_thorough = is_measured and self.job.effort >= THOROUGH_EFFORT
        edges = ["edges"] if self.is_jumpy or is_thorough else []
        even = ["even"] if self.is_grey else []
        return [*edges, "layers", *even, "clusters", "near-lossless", "lossless"]

    def _step(self) -> float:
        """About the cascade's for this target."""
        target = self.job.target
        if isinstance(target, Size):
            bits = 8 * target.room / self.raster.pixels.size
            return _least_step(lambda step: self._cascade_bits(step) < bits)
        if isinstance(target, Psnr):
            allowed = target.mean_squared_error(self.raster.peak)
            return _least_step(lambda step: self._cascade_error(step) > allowed)
        assert isinstance(target, Step)
        return target.size

    def _cascade_bits(self, step: float) -> float:
        return float(self._bits_by_patch(step).mean())

    def _bits_by_patch(self, step: float) -> Floats:
        bits = np.log2(1 + self.squares / (NOTICED_STEPS * step) ** 2)
        return BITS_FACTOR * bits.mean(axis=(0, 2, 3))

    def _share_on_flat_ground(self) -> float:
        here = self.patches[..., 1:, 1:]
        flat = (here == self.patches[..., :-1, 1:]) & (here == self.patches[..., 1:, :-1])
        contrasts = np.ptp(self.patches, axis=(2, 3)).max(axis=0)
        drawn = flat.all(axis=0).mean(axis=(1, 2)) > FLAT_GROUND
        drawn &= contrasts > LEAST_CONTRAST * self.raster.peak
        bits = self._bits_by_patch(self.step)
        return float(bits[drawn].sum() / (bits.sum() or 1))

    def _cascade_error(self, step: float) -> float:
        most = (ERROR_STEPS * step) ** 2
        return most * float((self.squares / (self.squares + most)).mean())

    def _merged_bits(self) -> float:
        """For a sample that is rounded with the cascade's error, and then predicted."""
        busy = np.ptp(self.patches, axis=(2, 3)).any(axis=0)
        if not busy.any() or min(self.patches.shape[2:]) < 2:
            return -1
        width = max(math.sqrt(12 * self._cascade_error(self.step) / busy.mean()), 1)
        levels = np.rint(self.patches / width).astype(np.int32)
        west, north, corner = levels[..., 1:, :-1], levels[..., :-1, 1:], levels[..., :-1, :-1]
        guesses = np.clip(west + north - corner, np.minimum(west, north), np.maximum(west, north))
        residuals = levels[..., 1:, 1:] - guesses
        contexts = np.minimum(np.abs(west - corner) + np.abs(north - corner), LARGEST_CONTEXT)
        if not self.is_grey:
            residuals[::2] -= residuals[1]
            contexts[::2] += (LARGEST_CONTEXT + 1) * (1 + (residuals[1] != 0))
        sizes = np.abs(residuals)
        symbols = contexts * (LARGEST_RESIDUAL + 1) + np.minimum(sizes, LARGEST_RESIDUAL)
        escapes = np.log2(sizes[sizes > LARGEST_RESIDUAL] - LARGEST_RESIDUAL).sum()
        signs = np.count_nonzero(sizes)
        return float(_order(contexts) - _order(symbols) + signs + escapes) / sizes.size


def _least_step(is_coarse: Callable[[float], bool]) -> float:
    fine, coarse = STEP_RANGE
    for _ in range(HALVINGS):
        step = math.sqrt(fine * coarse)
        fine, coarse = (fine, step) if is_coarse(step) else (step, coarse)
    return math.sqrt(fine * coarse)


def _order(symbols: NDArray[np.int32]) -> float:
    """How many bits less they take than if all were different."""
    counts = np.bincount(symbols.ravel())
    return float((counts * np.log2(counts.clip(min=1))).sum())


def _patches(pixels: Pixels, density: int) -> Floats:
    """As (channels, patches, rows, columns), spread by the golden ratio."""
    height, width, _ = pixels.shape
    shape = min(PATCH, height), min(PATCH, width)
    count = min(max(density * height * width // PIXELS_A_PATCH, LEAST_PATCHES), MOST_PATCHES)
    numbers = np.arange(count) + 0.5
    tops = (numbers / count * (height - shape[0])).astype(np.intp)
    lefts = (numbers * (5**0.5 - 1) / 2 % 1 * (width - shape[1])).astype(np.intp)
    windows = np.lib.stride_tricks.sliding_window_view(pixels, shape, axis=(0, 1))
    return np.ascontiguousarray(windows[tops, lefts].swapaxes(0, 1), np.float32)


def _cosine_transform(patches: Floats) -> Floats:
    """Across channels, rows and columns, without each patch's mean."""
    channels, rows, columns = (dct_matrix(patches.shape[axis]) for axis in (0, 2, 3))
    terms: Floats = np.einsum("ab,bpyx->apyx", channels, rows @ patches @ columns.T)
    terms[..., 0, 0] = 0
    return terms


def _share_of_jumps(raster: Raster) -> float:
    """Of the squared differences along some lines: what towers over those two pixels away."""
    jumps = total = 0.0
    for plane in (raster.pixels[..., 0], raster.pixels[..., 0].T):
        steps = np.abs(np.diff(plane[:: len(plane) // LINES + 1].astype(np.float64)))
        around = steps[:, :-4] + steps[:, 4:]
        jumps += np.square((steps[:, 2:-2] - 2 * around).clip(min=0)).sum()
        total += np.square(steps).sum()
    return jumps / (total or 1)

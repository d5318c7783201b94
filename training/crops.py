"""Random crops of the training images, each with a random quantiser step."""

from pathlib import Path

import numpy as np
from pdec.samples.geometry import Pixels
from PIL import Image
from scipy.ndimage import gaussian_filter

HELD_OUT = slice(5, None, 13)
"""These images are not trained on, so that settings can be compared on them."""


class Crops:
    def __init__(self, paths: list[Path], random: np.random.Generator) -> None:
        self.images = [
            Image.open(path).convert("RGB") for path in paths if path not in paths[HELD_OUT]
        ]
        self.random = random

    def pixels(self, side: int, grey: bool) -> Pixels:
        """The originals are sharp and clean; camera files are often softer, or grainy."""
        random = self.random
        image = self.images[random.integers(len(self.images))]
        reach = side if random.random() < 0.5 else int(side * random.uniform(0.55, 1.25))
        left, top = (int(random.integers(length - reach + 1)) for length in image.size)
        crop = image.crop((left, top, left + reach, top + reach))
        crop = crop.resize((side, side), Image.Resampling.LANCZOS)
        pixels = np.asarray(crop.convert("L") if grey else crop).reshape(side, side, -1)
        if random.random() < 0.3:
            grain = random.normal(0, random.uniform(0, 2.5), (side, side, 1))
            pixels = np.rint(pixels + grain).clip(0, 255).astype(np.uint8)
        if grey and random.random() < 0.2:
            pixels = self._with_points_of_light(pixels)
        pixels = np.rot90(pixels, int(random.integers(4)))
        return np.ascontiguousarray(pixels[:, ::-1] if random.random() < 0.5 else pixels)

    def _with_points_of_light(self, pixels: Pixels) -> Pixels:
        """As stars, beads and hot pixels are: large values where nothing announces them."""
        random = self.random
        lit = random.random(pixels.shape) < 10 ** random.uniform(-3.3, -2)
        width = random.choice([0, random.uniform(0.4, 1.5)])
        points = gaussian_filter(lit * random.lognormal(4.5, 1, lit.shape), (width, width, 0))
        light = pixels * random.uniform(0, 0.3) + points * (1 + 6 * width**2)
        return np.rint(light).clip(0, 255).astype(np.uint8)

    def step(self) -> float:
        if self.random.random() < 0.06:
            return float(np.exp(self.random.uniform(np.log(2), np.log(12))))
        return float(np.exp(self.random.normal(np.log(34), 0.7)))

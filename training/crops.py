"""Random crops of the training images, each with a random quantiser step."""

from pathlib import Path

import numpy as np
from pdec.samples.geometry import Pixels
from PIL import Image

SIDE = 256
HELD_OUT = slice(5, None, 13)
"""These images are not trained on, so that settings can be compared on them."""


class Crops:
    def __init__(self, paths: list[Path], random: np.random.Generator) -> None:
        self.images = [
            Image.open(path).convert("RGB") for path in paths if path not in paths[HELD_OUT]
        ]
        self.random = random

    def pixels(self, grey: bool) -> Pixels:
        """The originals are sharp and clean; camera files are often softer, or grainy."""
        random = self.random
        image = self.images[random.integers(len(self.images))]
        side = SIDE if random.random() < 0.5 else int(SIDE * random.uniform(0.55, 1.25))
        left, top = (int(random.integers(length - side + 1)) for length in image.size)
        crop = image.crop((left, top, left + side, top + side))
        crop = crop.resize((SIDE, SIDE), Image.Resampling.LANCZOS)
        pixels = np.asarray(crop.convert("L") if grey else crop).reshape(SIDE, SIDE, -1)
        if random.random() < 0.3:
            grain = random.normal(0, random.uniform(0, 2.5), (SIDE, SIDE, 1))
            pixels = np.rint(pixels + grain).clip(0, 255).astype(np.uint8)
        pixels = np.rot90(pixels, int(random.integers(4)))
        return np.ascontiguousarray(pixels[:, ::-1] if random.random() < 0.5 else pixels)

    def step(self) -> float:
        if self.random.random() < 0.06:
            return float(np.exp(self.random.uniform(np.log(2), np.log(12))))
        return float(np.exp(self.random.normal(np.log(34), 0.7)))

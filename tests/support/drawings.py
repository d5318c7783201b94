"""Small screenshots and depth maps, for the tests of the choice of model."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from specimens import photo

PANEL = 232, 236, 242


def screenshot(height=160, width=240):
    """Smoothed text in three colours, on white and on a panel."""
    image = Image.new("RGB", (2 * width, 2 * height), "white")
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(25)
    draw.rectangle((0, 0, 119, 2 * height), PANEL)
    random = np.random.default_rng(0)
    for top in range(6, 2 * height, 37):
        words = "".join(random.choice(list("etaoin shrdlu"), width // 5))
        draw.text((9, top), words, str(random.choice(["black", "#a31515", "#0451a5"])), font)
    return np.array(image.reduce(2))


def with_photograph(pixels, top=41, left=97, height=90, width=120):
    pixels[top : top + height, left : left + width] = photo(height, width)
    return pixels


def depth_map(height=120, width=160):
    """Slanted planes in front of each other, in 16 bits."""
    y, x = np.indices((height, width)) / np.array([height, width])[:, None, None]
    depth = 4000 - 1500 * y
    depth = np.where(np.hypot(y - 0.5, x - 0.3) < 0.22, 1500 + 400 * x, depth)
    return np.where(abs(x - 0.7) + abs(y - 0.4) < 0.25, 2200 - 900 * x, depth).astype(np.uint16)

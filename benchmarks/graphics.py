"""Drawn test pictures: what a logo, a screenshot or a mask asks of an exact coder."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from .common import ROOT

TEXT = "the of mask pixel diffusion image scale value solve noise edge file a is and to in"


def graphics() -> dict[str, NDArray[np.uint8]]:
    rows, columns = np.indices((512, 768))
    tile = np.random.default_rng(0).integers(0, 256, (24, 40, 3))
    with Image.open(ROOT / "samples" / "astronaut.png") as photo:
        dithered = photo.quantize(palette=photo.quantize(64)).convert("RGB")
    pictures = {
        "logo": logo(),
        "screenshot": screenshot(),
        "black-and-white text": screenshot().convert("L").point(lambda grey: 255 * (grey > 160)),
        "soft mask": logo().convert("L").point(lambda grey: min(255, 4 * (255 - grey))),
        "dithered, 64 colours": dithered,
        "gradient": np.dstack([columns // 3, rows // 2, (rows + columns) // 5]),
        "tiled noise": tile[rows % 24, columns % 40],
        "computed pattern": np.dstack([rows * columns, rows ^ columns, rows + 3 * columns]) % 256,
    }
    return {name: np.asarray(picture).astype(np.uint8) for name, picture in pictures.items()}


def logo() -> Image.Image:
    image = Image.new("RGB", (2048, 2048), "white")
    draw = ImageDraw.Draw(image)
    draw.ellipse((200, 200, 1850, 1850), "#1b4f9c")
    draw.polygon([(1024, 330), (1640, 1400), (410, 1400)], "#f4b400")
    draw.text((1024, 1130), "pdec", "#202020", ImageFont.load_default(330), anchor="mm")
    return image.reduce(4)


def screenshot() -> Image.Image:
    image = Image.new("RGB", (1280, 720), "white")
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(14)
    random, words = np.random.default_rng(0), TEXT.split()
    draw.rectangle((0, 0, 220, 720), "#e8ecf2")
    draw.rectangle((0, 0, 1280, 36), "#2d3e50")
    for top in range(50, 700, 22):
        draw.rounded_rectangle((10, top, 26, top + 16), 4, "#3a86d4")
        draw.text((36, top), " ".join(random.choice(words, 3)), "#334455", font)
        colour = random.choice(["black", "black", "#a31515", "#0451a5"])
        draw.text((240, top), " ".join(random.choice(words, 28)), str(colour), font)
    return image

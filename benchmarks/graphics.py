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


def desktops() -> dict[str, NDArray[np.uint8]]:
    """Screenshots, from plain text to a photograph that fills most of the screen."""
    with Image.open(ROOT / "samples" / "astronaut.png") as photo:
        window = screenshot()
        window.paste(photo.convert("RGB"), (701, 173))
        feed = screenshot()
        for number in range(6):
            small = photo.convert("RGB").rotate(60 * number).crop((70, 70, 310, 310)).reduce(2)
            feed.paste(small, (300 + 310 * (number % 3), 110 + 290 * (number // 3)))
        wallpaper = photo.convert("RGB").resize((1280, 720), Image.Resampling.BICUBIC)
    wallpaper.paste(screenshot().crop((0, 0, 640, 400)), (590, 250))
    pictures = {
        "text": screenshot(),
        "chart": chart(),
        "text with a photograph": window,
        "text with thumbnails": feed,
        "a window on a wallpaper": wallpaper,
    }
    return {name: np.asarray(picture) for name, picture in pictures.items()}


def chart() -> Image.Image:
    """Smooth lines and a shaded bar, over a gradient."""
    shade = np.linspace((250, 250, 255), (205, 218, 240), 1800).astype(np.uint8)
    image = Image.fromarray(np.repeat(shade[:, None], 2700, axis=1))
    draw, font = ImageDraw.Draw(image), ImageFont.load_default(42)
    random = np.random.default_rng(1)
    for top in range(150, 1700, 150):
        draw.line((210, top, 2600, top), "#9aa4b4", 3)
        draw.text((60, top - 24), str(1700 - top), "black", font)
    for colour in ("#d62728", "#1f77b4", "#2ca02c", "#9467bd"):
        heights = 900 + random.normal(0, 45, 80).cumsum()
        draw.line(list(zip(range(210, 2600, 30), heights.tolist(), strict=True)), colour, 7)
    for left in range(600):
        draw.line((1900 + left, 40, 1900 + left, 100), (left * 255 // 600, 80, 255 - left // 3))
    return image.reduce(3)

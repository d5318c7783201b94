"""Redoes the paper's experiments through real files, and draws the sheet of masks from a sample.

python -m benchmarks.paper
"""

from typing import Any

import numpy as np
import pdec
from pdec.masks.methods import METHODS
from pdec.samples.geometry import Pixels
from PIL import Image, ImageDraw

from .common import ROOT, corpus, load, markdown_table, psnr

# The paper's norms, by method and by the sigma of the added noise.
TABLE_1 = {
    "l2-threshold": {0: 100.13, 0.05: 73.24, 0.1: 67.61},
    "l2": {0: 51.66, 0.05: 47.63, 0.1: 51.08},
    "h1-threshold": {0: 117.80, 0.05: 76.05, 0.1: 76.14},
    "h1": {0: 93.80, 0.05: 60.26, 0.1: 63.40},
    "random": {0: 74.58, 0.05: 69.49, 0.1: 72.78},
    "btree": {0: 56.91, 0.05: 55.69, 0.1: 62.24},
}
TABLE_2 = {
    "h1": {0: 11.95, 0.1: 14.04},
    "l2": {0: 47.91, 0.1: 46.06},
    "l2sta": {0: 24.50, 0.1: 16.39},
    "l2dec": {0: 31.61, 0.1: 14.61},
    "l2inc": {0: 12.99, 0.1: 10.52},
    "l2insta": {0: 9.63, 0.1: 13.19},
}
STARTS = [
    ("l2dec", {"alpha": 1, "steps": 50}, {"zero": 28.15, "image": 29.69}),
    ("l2inc", {"alpha": 20, "steps": 40}, {"zero": 14.48, "image": 15.89}),
    ("l2insta", {"alpha": 10, "steps": 10}, {"zero": 11.27, "image": 12.62}),
]
IMPULSES = {
    ("salt", 255): {"l2sta": 25.33, "l2inc": 12.17},
    ("pepper", 0): {"l2sta": 22.78, "l2inc": 11.50},
}
COLOUR_STRATEGIES = [("separate", 0.1), ("shared", 0.1), ("shared", 0.15), ("shared", 0.2)]
SHEET = ROOT / "docs" / "paper-methods.png"


def through_a_file(image: Pixels, **options: Any) -> Pixels:
    return pdec.decode(pdec.encode(image, levels=256, **options))


def norm(a: Pixels, b: Pixels) -> float:
    return float(np.linalg.norm(a / 255 - b / 255))


def with_noise(clean: Pixels, sigma: float) -> Pixels:
    noisy = clean + np.random.default_rng(0).normal(0, 255 * sigma, clean.shape)
    return np.rint(noisy).clip(0, 255).astype(np.uint8)


def beside_the_paper(clean: Pixels, given: Pixels, paper: float, **options: Any) -> str:
    """The paper's norm / pdec's against the input (pdec's against the clean image)."""
    decoded = through_a_file(given, **options)
    cell = f"{paper:.2f} / {norm(given, decoded):.2f}"
    return cell if np.array_equal(given, clean) else f"{cell} ({norm(clean, decoded):.2f})"


def noise_table(clean: Pixels, table: dict[str, dict[float, float]], **options: Any) -> str:
    rows = [
        [f"`{method}`"]
        + [
            beside_the_paper(clean, with_noise(clean, sigma), paper, method=method, **options)
            for sigma, paper in by_sigma.items()
        ]
        for method, by_sigma in table.items()
    ]
    head = [f"sigma {sigma}" if sigma else "no noise" for sigma in table["l2"]]
    return markdown_table(["method", *head], rows)


def starts_table(clean: Pixels) -> str:
    rows = [
        [f"`{method}`", *options.values()]
        + [
            beside_the_paper(clean, clean, paper, method=method, start=start, **options)
            for start, paper in by_start.items()
        ]
        for method, options, by_start in STARTS
    ]
    return markdown_table(["method", "alpha", "steps", "u0 = 0", "u0 = f"], rows)


def impulses_table(clean: Pixels) -> str:
    hit = np.random.default_rng(0).random(clean.shape) < 0.01
    rows = [
        [f"1% {name}"]
        + [
            beside_the_paper(clean, np.where(hit, np.uint8(value), clean), paper, method=method)
            for method, paper in by_method.items()
        ]
        for (name, value), by_method in IMPULSES.items()
    ]
    return markdown_table(["noise", "`l2sta`", "`l2inc`"], rows)


def colour_table(image: Pixels) -> str:
    rows = []
    for strategy, density in COLOUR_STRATEGIES:
        data = pdec.encode(image, method="l2inc", levels=256, color_masks=strategy, density=density)
        rows.append(
            [strategy, f"{density:.0%}", len(data), f"{norm(image, pdec.decode(data)):.2f}"]
        )
    return markdown_table(["masks", "density", "bytes", "norm"], rows)


def draw_sheet(image: Pixels, columns: int = 5, gap: int = 6, caption: int = 20) -> Image.Image:
    """Each method's mask above its reconstruction."""
    height, width = image.shape
    across, down = width + gap, caption + 2 * (height + gap)
    sheet = Image.new("L", (columns * across + gap, -(-len(METHODS) // columns) * down), "white")
    for place, method in enumerate(METHODS):
        left, top = gap + place % columns * across, place // columns * down
        decoded = through_a_file(image, method=method)
        label = f"{method}, {METHODS[method].pde}: {psnr(image, decoded):.1f} dB"
        ImageDraw.Draw(sheet).text((left, top + 2), label, "black", font_size=14)
        sheet.paste(Image.fromarray(~pdec.select_mask(image, method=method)), (left, top + caption))
        sheet.paste(Image.fromarray(decoded), (left, top + caption + height + gap))
    return sheet


def main() -> None:
    clean = load(corpus("paper", "lena256.png")[0], "L")
    sections = {
        "Table 1": noise_table(clean, TABLE_1, pde="stationary", alpha=3),
        "Table 2": noise_table(clean, TABLE_2),
        "Initial conditions": starts_table(clean),
        "Salt and pepper": impulses_table(clean),
        "Colour": colour_table(load(ROOT / "samples" / "astronaut.png", "RGB")),
    }
    legend = "Norms: the paper's / pdec's against the input (pdec's against the clean image).\n"
    report = legend + "".join(f"\n## {title}\n\n{table}\n" for title, table in sections.items())
    draw_sheet(load(ROOT / "samples" / "camera.png", "L")).save(SHEET, optimize=True)
    print(report)


if __name__ == "__main__":
    main()

"""Draws docs/images/texture.png: parts of Kodak at the default quality, and AVIF at that size."""

from bisect import bisect_left
from functools import cache, partial

import numpy as np
import pdec
from PIL import Image

from .common import ROOT, corpus, load
from .looks import code
from .noise_picture import draw

HEIGHT, WIDTH = 72, 92
PARTS = {
    "skin": (4, 400, 230),
    "hair": (4, 210, 270),
    "masonry": (1, 130, 400),
    "foliage": (22, 420, 330),
    "shadows": (18, 90, 20),
}
"""The picture's number, and the part's first row and column."""


def versions(source: np.ndarray) -> dict[str, np.ndarray]:
    data = pdec.encode(source)
    peer_at = cache(partial(code, "AVIF", source))
    above = bisect_left(range(100), len(data), key=lambda quality: len(peer_at(quality)[0]))
    peer, decoded = min(
        peer_at(above - 1), peer_at(above), key=lambda each: abs(len(each[0]) - len(data))
    )
    return {
        "source": source,
        f"AVIF, {len(peer) / 1000:.1f} kB": decoded,
        f"pdec, {len(data) / 1000:.1f} kB": pdec.decode(data),
    }


def main() -> None:
    rows: list[dict[str, np.ndarray]] = [{}, {}, {}]
    for part, (number, top, left) in PARTS.items():
        shown = versions(load(corpus("kodak")[number - 1], "RGB"))
        for row, (name, pixels) in zip(rows, shown.items(), strict=True):
            crop = pixels[top : top + HEIGHT, left : left + WIDTH]
            row[f"{part}: {name}"] = crop.repeat(2, axis=0).repeat(2, axis=1)
    sheet = np.vstack([np.asarray(draw(row)) for row in rows])
    Image.fromarray(sheet).save(ROOT / "docs/images/texture.png", optimize=True)


if __name__ == "__main__":
    main()

"""Draws docs/images/denoise.png from a sample: `python -m benchmarks.noise_picture`."""

import numpy as np
import pdec
from pdec.report.peers import decode_peer, encode_peer
from PIL import Image, ImageDraw, ImageFont

from training.noise.synthetic import Samples, with_gaussian

from .common import ROOT, load, psnr
from .noise_inputs import Pair, seeded
from .noise_rivals import best_peer

SIGMA = 25
CROP = np.s_[10:200, 70:280]
CAPTION_HEIGHT, GAP = 24, 6


def draw(panels: dict[str, Samples]) -> Image.Image:
    height, width, _ = next(iter(panels.values())).shape
    size = len(panels) * (width + GAP) - GAP, height + CAPTION_HEIGHT
    sheet = Image.new("RGB", size, "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(12)
    for index, (caption, pixels) in enumerate(panels.items()):
        left = index * (width + GAP)
        sheet.paste(Image.fromarray(pixels), (left, 0))
        pen.text((left + width / 2, height + CAPTION_HEIGHT / 2), caption, "black", font, "mm")
    return sheet


def main() -> None:
    clean = load(ROOT / "samples" / "astronaut.png", "RGB")
    noisy = with_gaussian(clean, SIGMA, seeded("astronaut"))
    best = best_peer(Pair("astronaut", clean, noisy), {})
    theirs = encode_peer(best["peer"], Image.fromarray(noisy), best["quality"])
    ours = pdec.encode(noisy, denoise="auto")
    as_small = pdec.encode(noisy, denoise="auto", size=len(theirs))
    versions = {
        f"input, sigma {SIGMA}": noisy,
        f"{best['peer']} at its best, {len(theirs) / 1000:.1f} kB": decode_peer(theirs, "RGB"),
        f"pdec, {len(as_small) / 1000:.1f} kB": pdec.decode(as_small),
        f"pdec's choice, {len(ours) / 1000:.1f} kB": pdec.decode(ours),
    }
    panels = {
        f"{name}: {psnr(clean, pixels):.1f} dB": pixels[CROP] for name, pixels in versions.items()
    }
    path = ROOT / "docs" / "images" / "denoise.png"
    path.parent.mkdir(exist_ok=True)
    draw(panels).save(path, optimize=True)
    print(*panels, sep="\n")


if __name__ == "__main__":
    main()

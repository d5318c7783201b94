"""Draws docs/images/cascade.png: a decoded sample beside the points that its file stores."""

import tempfile
from pathlib import Path

import numpy as np
import pdec
from pdec.commands.program import run
from PIL import Image

from .common import ROOT, load

QUALITY = 45


def main() -> None:
    data = pdec.encode(load(ROOT / "samples" / "coffee.png", "RGB"), quality=QUALITY)
    decoded = pdec.decode(data)
    with tempfile.TemporaryDirectory() as folder:
        file, drawing = Path(folder, "coffee.pdec"), Path(folder, "points.png")
        file.write_bytes(data)
        run(["mask", str(file), str(drawing)])
        points = load(drawing, "RGB")[: len(decoded)]
    Image.fromarray(np.hstack([decoded, points])).save(
        ROOT / "docs/images/cascade.png", optimize=True
    )
    print(len(data), "bytes")


if __name__ == "__main__":
    main()

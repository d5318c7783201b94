"""Files of several streams, windows, tiles and blocks. They are pinned by a digest."""

import hashlib

import numpy as np
import pdec
from drawings import screenshot, with_photograph
from edge_scenes import scene
from PIL import Image
from specimens import field, photo, sample, with_gaps


def enlarged(height, width):
    return np.asarray(Image.fromarray(sample("coffee")).resize((width, height), Image.BICUBIC))


def smooth(*shape):
    return with_gaps(field(*shape, noise=0.01, period=40), np.nan, 1e30)


def digest(pixels):
    return f"{pixels.dtype} {pixels.shape} {hashlib.sha256(pixels.tobytes()).hexdigest()}"


LARGE = {
    "cas2-visual-windows": lambda: pdec.encode(enlarged(1500, 1700), quality=45),
    "cas2-psnr-streams": lambda: pdec.encode(photo(500, 700), quality=55, tune="psnr"),
    "cas2-effort9-streams": lambda: pdec.encode(photo(330, 410), quality=60, effort=9, tune="psnr"),
    "cas2-effort1-rgba16": lambda: pdec.encode(photo(420, 530, 4, 16), quality=50, effort=1),
    "edges-four-tiles": lambda: pdec.encode(scene(1030, 1100, 16), method="edges", nodata=0),
    "layers-strips": lambda: pdec.encode(with_photograph(screenshot(400, 640), 40, 90, 300, 380)),
    "merged-strips": lambda: pdec.encode(screenshot(380, 500), quality=40),
    "strips-bounded": lambda: pdec.encode(enlarged(370, 400), max_error=9),
    "tiles-quick-rgb": lambda: pdec.encode(enlarged(500, 700), max_error=25, effort=1),
    "tiles-quick-blocks": lambda: pdec.encode(smooth(11, 260, 300), max_error=2, effort=3),
    "tiles-flat-large": lambda: pdec.encode(smooth(700, 800), max_error=0.5, effort=4),
    "tiles-learned-blocks": lambda: pdec.encode(smooth(11, 260, 300), max_error=1),
    "tiles-wide-large": lambda: pdec.encode(smooth(700, 800), max_error=0.5, effort=9),
    "array-lossy-stack": lambda: pdec.encode(smooth(3, 300, 400), psnr=55, method="cascade"),
}

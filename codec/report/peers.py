"""The standard codecs that pdec is measured against, through Pillow."""

import io
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

PEERS: dict[str, dict[str, Any]] = {
    "JPEG": {"format": "JPEG", "optimize": True},
    "JPEG 2000": {"format": "JPEG2000", "irreversible": True, "mct": 1, "no_jp2": True},
    "WebP": {"format": "WEBP", "method": 6},
    "AVIF": {"format": "AVIF", "speed": 6, "subsampling": "4:4:4", "advanced": {"tune": "psnr"}},
}


def encode_peer(peer: str, image: Image.Image, quality: float) -> bytes:
    """`quality` runs from 0 to 100; for JPEG 2000 that is from 0.02 to 8 bits a pixel."""
    settings = dict(PEERS[peer])
    if peer == "JPEG 2000":
        bits_per_pixel = 0.02 * 400 ** (quality / 100)
        settings["quality_layers"] = [8 * len(image.getbands()) / bits_per_pixel]
    else:
        settings["quality"] = round(quality)
    if image.mode == "L" and peer == "AVIF":
        settings["subsampling"] = "4:0:0"
    if image.mode == "L" and peer == "JPEG 2000":
        settings["mct"] = 0
    file = io.BytesIO()
    image.save(file, **settings)
    return file.getvalue()


def quality_for_size(peer: str, image: Image.Image, size: int) -> float:
    """The quality whose file comes nearest to `size` bytes, from above or below."""

    @cache
    def excess(quality: float) -> int:
        return len(encode_peer(peer, image, quality)) - size

    step = 1 / 8 if peer == "JPEG 2000" else 1
    low, high = 0, round(100 / step)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if excess(middle * step) > 0 else (middle, high)
    return min(low * step, high * step, key=lambda quality: abs(excess(quality)))


def decode_peer(data: bytes, mode: str) -> NDArray[np.uint8]:
    with Image.open(io.BytesIO(data)) as image:
        return np.asarray(image if image.mode == mode else image.convert(mode))

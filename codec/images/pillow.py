"""Pillow images to and from pixels and metadata."""

from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from ..errors import ImageError
from ..samples.geometry import Pixels
from .conversions import cmyk_to_rgb, to_8_bits, top_of, with_channels
from .guards import floating_point_error
from .metadata import EXIF_PREFIX, Metadata, as_density
from .picture import Picture

_CONVERSIONS = {
    "1": "L",
    "La": "LA",
    "PA": "RGBA",
    "RGBa": "RGBA",
    "RGBX": "RGB",
    "YCbCr": "RGB",
    "HSV": "RGB",
}
_PNG_FIXED_POINT = 100_000


def from_pillow(image: Image.Image) -> Picture:
    """The current frame as it is stored, not yet turned upright."""
    # Loading a TIFF closes its file, which the EXIF directories are read from.
    tiff_exif = _tiff_exif(image) if image.format == "TIFF" else None
    image.load()
    metadata = _metadata(image.info)
    if tiff_exif:
        metadata = replace(metadata, exif=tiff_exif)
    if image.mode == "CMYK":
        return Picture.of(cmyk_to_rgb(np.asarray(image), metadata.icc), replace(metadata, icc=None))
    return Picture.of(_pixels(image), metadata)


def to_pillow(pixels: Pixels) -> Image.Image:
    """Mode L, LA, RGB, RGBA or I;16. Pillow has no other 16-bit mode, so the rest is reduced."""
    if pixels.shape[2] == 1:
        return Image.fromarray(pixels[..., 0])
    return Image.fromarray(to_8_bits(pixels, "a Pillow image with colour or alpha"))


def _pixels(image: Image.Image) -> Pixels:
    if image.mode == "F":
        raise floating_point_error("Pillow mode F")
    if image.mode == "LAB":
        raise ImageError("Pillow mode LAB is not supported; convert the image to RGB first")
    if image.mode == "P":
        return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
    key = image.info.get("transparency")
    if image.mode in _CONVERSIONS:
        image = image.convert(_CONVERSIONS[image.mode])
    samples = with_channels(np.asarray(image))
    if image.mode == "I" and (samples.min() < 0 or samples.max() > 65535):
        raise ImageError(
            f"32-bit samples (Pillow mode I, from {samples.min()} to {samples.max()}) "
            "are not supported; scale them to 0..65535 first"
        )
    pixels = samples.astype(np.uint8 if samples.itemsize == 1 else np.uint16, copy=False)
    if isinstance(key, int | tuple) and pixels.shape[2] == np.size(key):
        opaque = (pixels != np.asarray(key)).any(axis=2, keepdims=True)
        return np.concatenate([pixels, opaque * pixels.dtype.type(top_of(pixels))], axis=2)
    return pixels


def _tiff_exif(image: Image.Image) -> bytes | None:
    from .tiff_exif import exif_block

    return exif_block(image.getexif())


def _metadata(info: dict[Any, Any]) -> Metadata:
    dpi = as_density(info.get("dpi"))
    return Metadata(
        icc=_blob(info.get("icc_profile")),
        exif=(_blob(info.get("exif")) or b"").removeprefix(EXIF_PREFIX) or None,
        xmp=_blob(info.get("xmp") or info.get("XML:com.adobe.xmp")),
        dpi=None if dpi == (1, 1) else dpi,  # Pillow's stand-in for a TIFF that states none.
        aspect=as_density(info.get("aspect")),
        png_colour=_png_colour(info),
    )


def _png_colour(info: dict[Any, Any]) -> dict[str, bytes]:
    chunks = {}
    for name, key, count in (("gAMA", "gamma", 1), ("cHRM", "chromaticity", 8)):
        values = np.ravel(info.get(key, ()))
        if values.size == count and values.dtype.kind == "f":
            chunks[name] = np.rint(values * _PNG_FIXED_POINT).astype(">u4").tobytes()
    if info.get("srgb") in range(4):
        chunks["sRGB"] = bytes([info["srgb"]])
    return chunks


def _blob(value: object) -> bytes | None:
    if isinstance(value, Image.Exif):
        return value.tobytes()
    if isinstance(value, str):
        value = value.encode()
    return value if isinstance(value, bytes) and value else None

"""The formats that Pillow reads and writes for pdec: JPEG, WebP, AVIF, BMP and GIF."""

import io
import re
from importlib import import_module
from typing import IO, Any

import numpy as np
from PIL import Image

from ...errors import LimitError
from ...samples.geometry import Pixels
from ..conversions import rescale, with_channels
from ..guards import check_size, choose_frame, interruptibly
from ..losses import lose
from ..metadata import EXIF_PREFIX, Metadata
from ..orientation import stated_orientation, upright
from ..picture import Picture
from ..pillow import from_pillow, to_pillow
from .table import BY_NAME, BY_SUFFIX, format_of

# `Image.open` is passed over: its pixel limit is a global, and not the caller's.
_OPENERS = {
    "JPEG": ("JpegImagePlugin", "jpeg_factory"),
    "WebP": ("WebPImagePlugin", "WebPImageFile"),
    "AVIF": ("AvifImagePlugin", "AvifImageFile"),
    "BMP": ("BmpImagePlugin", "BmpImageFile"),
    "GIF": ("GifImagePlugin", "GifImageFile"),
}
_SETTINGS: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 95, "subsampling": "4:4:4"},
    "WebP": {"lossless": True, "exact": True, "quality": 25, "method": 2},
    "AVIF": {"quality": 90, "subsampling": "4:4:4"},
}
_JPEG_SEGMENT_BYTES = {"exif": 65527, "xmp": 65504}
_MPO_ENTRIES = 0xB002
_GIF_COLOURS = 256


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    data = file.read()
    format = next(name for name in _OPENERS if format_of(data) is BY_NAME[name])
    module, opener = _OPENERS[format]
    try:
        image = getattr(import_module(f"PIL.{module}"), opener)(io.BytesIO(data))
        check_size(image.width, image.height, max_pixels)
        seek_frame(image, frame)
        check_size(image.width, image.height, max_pixels)
        interruptibly(image.load)
    except Image.DecompressionBombError as error:
        raise LimitError(f"a frame of the {format} is larger than Pillow will read") from error
    picture = from_pillow(image)
    if image.format == "JPEG" and b"hdrgm:Version" in (picture.metadata.xmp or b""):
        lose("the JPEG's HDR gain map was left out")
    if format != "AVIF":
        return upright(picture, stated_orientation(picture.metadata))
    if (bits := _avif_bits(data)) > 8:
        picture = Picture.of(_deep_avif(data, image.tell(), bits), picture.metadata)
    # Only the container turns an AVIF, and Pillow reports that as the EXIF orientation.
    return upright(picture, stated_orientation(Metadata(exif=picture.metadata.exif)))


def seek_frame(image: Any, frame: int | None) -> None:
    count = getattr(image, "n_frames", 1)
    kind = "a multi-page TIFF" if image.format == "TIFF" else f"an animated {image.format}"
    if image.format == "MPO":
        kind = "a multi-picture JPEG"
        if frame is None and _has_only_attachments(image):
            frame = 0
    index = choose_frame(frame, count, kind)
    if index != image.tell():
        image.seek(index)


def _has_only_attachments(image: Any) -> bool:
    """Cameras and phones put previews, gain maps and depth maps behind the photograph."""
    sizes = []
    for index in reversed(range(image.n_frames)):
        image.seek(index)
        sizes.append(image.width * image.height)
    if max(sizes[:-1]) >= sizes[-1]:
        return False
    types = [entry["Attribute"]["MPType"] for entry in image.mpinfo[_MPO_ENTRIES][1:]]
    if not all(name.startswith("Large Thumbnail") for name in types):
        lose("the smaller pictures attached to the JPEG were left out; --frame N picks one")
    return True


def write(picture: Picture, file: IO[bytes], suffix: str) -> None:
    format = BY_SUFFIX[suffix].name
    image = _gif_image(picture) if format == "GIF" else to_pillow(picture.pixels)
    settings = _SETTINGS.get(format, {}) | _metadata_settings(format, picture.metadata)
    if format == "AVIF" and image.mode == "L":
        settings["subsampling"] = "4:0:0"
    image.save(file, format, **settings)


def _metadata_settings(format: str, metadata: Metadata) -> dict[str, Any]:
    blobs = {"icc_profile": metadata.icc, "exif": metadata.exif, "xmp": metadata.xmp}
    settings: dict[str, Any] = {name: blob for name, blob in blobs.items() if blob}
    for name, room in _JPEG_SEGMENT_BYTES.items():
        if format == "JPEG" and len(settings.get(name, b"")) > room:
            lose(f"the {name.upper()} data is too long for JPEG and was left out")
            del settings[name]
    if "exif" in settings:
        settings["exif"] = EXIF_PREFIX + settings["exif"]
        if format == "AVIF" and not _parses(settings["exif"]):
            lose("the EXIF data is damaged and was left out")
            del settings["exif"]
    if metadata.dpi and max(metadata.dpi) < 65535:
        settings["dpi"] = metadata.dpi
    return settings


def _parses(exif: bytes) -> bool:
    """Pillow's AVIF writer takes EXIF apart and puts it together again."""
    parsed = Image.Exif()
    try:
        parsed.load(exif)
        parsed.tobytes()
    except Exception:
        return False
    return True


def _avif_bits(data: bytes) -> int:
    """The depth from the flags of the AV1 configuration boxes (marker and version 0x81)."""
    flags = [box[0] for box in re.findall(rb"av1C\x81.(.)", data, re.DOTALL)]
    return max((12 if flag & 0x20 else 10 for flag in flags if flag & 0x40), default=8)


def _deep_avif(data: bytes, frame: int, bits: int) -> Pixels:
    """Pillow reads 10 and 12 bits as 8."""
    import imagecodecs

    samples = with_channels(interruptibly(lambda: imagecodecs.avif_decode(data, frame)))
    return samples if samples.itemsize == 1 else rescale(samples, (1 << bits) - 1, 65535)


def _gif_image(picture: Picture) -> Image.Image:
    """Exact if the colours fit into the palette, of which transparency takes the last entry."""
    alpha = picture.alpha
    hidden = None if alpha is None or alpha.min() >= 128 else alpha[..., 0] < 128
    if alpha is not None and ((alpha != 0) & (alpha != 255)).any():
        lose("GIF has no partial transparency: alpha was thresholded at one half")
    room = _GIF_COLOURS - (hidden is not None)
    rgb = to_pillow(picture.colour).convert("RGB")
    indexed = rgb.quantize(room)
    if rgb.getcolors(room) is None:
        lose(f"GIF holds {_GIF_COLOURS} colours: the picture was reduced to them")
        indexed = rgb.quantize(palette=indexed)  # Only this form dithers.
    if hidden is not None:
        palette = indexed.getpalette() or []
        indexed.putpalette(palette + [0] * (3 * _GIF_COLOURS - len(palette)))
        indexed.paste(room, mask=Image.fromarray(np.ascontiguousarray(hidden)))
        indexed.info["transparency"] = room
    return indexed

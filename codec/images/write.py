"""Writes a `Picture` in the format that a name asks for, with a note for whatever is lost."""

import io
import math
import os
from dataclasses import replace
from typing import IO

from ..errors import ImageError, OptionError
from .conversions import profile_space, shown_white, to_8_bits, to_grey, top_of
from .formats.table import BY_SUFFIX, Format
from .guards import failing_as, interruptibly
from .losses import listed, lose, note
from .metadata import KINDS, Metadata
from .picture import Picture
from .preview import as_ordinary
from .transparency import flatten

_SUGGESTED = ".png, .jpg, .tif, .webp, .avif, .bmp, .gif, .pnm, .pam, .npy or .fits"
_APPLIED = frozenset({"tiff_form", "scaling"})
"""The writers of data, and the preview, apply these entries or name them."""
_USUAL_GAMMA = range(45000, 46000)  # 1/2.2, in PNG's units


def check_name(name: str | os.PathLike[str]) -> str:
    """The lower-case suffix of a file name (or of "png", or ".png"), if pdec can write it."""
    suffix = "." + os.path.basename(name).rpartition(".")[2].lower()
    if suffix not in BY_SUFFIX:
        raise OptionError(
            f"cannot tell an image format from the name {os.fspath(name)!r}; end it in {_SUGGESTED}"
        )
    return suffix


def picture_to_bytes(picture: Picture, name: str | os.PathLike[str]) -> bytes:
    file = io.BytesIO()
    write_picture(picture, file, name)
    return file.getvalue()


def write_picture(picture: Picture, file: IO[bytes], name: str | os.PathLike[str]) -> None:
    """`file` is empty, and can seek."""
    suffix = check_name(name)
    format = BY_SUFFIX[suffix]
    height, width, _ = picture.layout.frame_shape
    if max(height, width) > format.max_side:
        raise ImageError(
            f"{format.name} holds at most {format.max_side} pixels a side, "
            f"and the image has {width}x{height}; write TIFF instead"
        )
    if "data" not in format.holds:
        picture = _fit_samples(as_ordinary(picture, format), format, suffix)
    fitted = replace(picture, metadata=_fit_metadata(picture, format))
    with failing_as(f"cannot write the image as {format.name}"):
        interruptibly(lambda: format.write(fitted, file, suffix))


def _fit_samples(picture: Picture, format: Format, suffix: str) -> Picture:
    pixels, colour, alpha = picture.pixels, picture.colour, picture.alpha
    if alpha is not None and "alpha" not in format.holds:
        if alpha.min() == top_of(alpha):
            note(f"{format.name} holds no alpha: the channel, all opaque, was left out")
            pixels = colour
        else:
            lose(f"{format.name} holds no alpha: the picture was flattened onto white")
            pixels = flatten(colour, alpha, shown_white(colour))
    if "deep" not in format.holds:
        pixels = to_8_bits(pixels, format.name)
    if suffix in (".pgm", ".pbm") and pixels.shape[2] == 3:
        lose(f"{suffix[1:].upper()} holds no colour: the picture was converted to grey")
        pixels = to_grey(pixels)
    if suffix == ".ppm" and pixels.shape[2] == 1:
        pixels = pixels.repeat(3, axis=2)
    return Picture.of(pixels, picture.metadata)


def _fit_metadata(picture: Picture, format: Format) -> Metadata:
    metadata = picture.metadata
    entries = metadata.to_entries()
    if unknown := [name for name in entries if name not in KINDS]:
        lose(f"metadata that needs a newer pdec was left out: {listed(unknown)}")
    homeless = [name for name in entries if name not in format.holds | _APPLIED]
    stored_as_rgb = format.name == "WebP" or (format.name == "AVIF" and picture.has_alpha)
    if stored_as_rgb and profile_space(metadata.icc) == b"GRAY":
        homeless.append("icc")
    fitted = metadata.without(*homeless)
    implied = {"maxval", *unknown}  # The stretched samples look the same.
    if fitted.icc or not _has_unusual_png_colour(metadata):
        implied |= {"gAMA", "cHRM", "sRGB"}
    lost = [KINDS[name].label for name in homeless if name not in implied]
    nodata = picture.layout.nodata
    if nodata is not None and not math.isnan(nodata) and "nodata" not in format.holds:
        lost.append(f"the no-data value {nodata:g}")
    if lost:
        lose(f"left out, since {format.name} has no place for it: {', '.join(lost)}")
    return fitted


def _has_unusual_png_colour(metadata: Metadata) -> bool:
    """Whether the chunks say more than what every viewer assumes."""
    chunks = metadata.png_colour
    if "sRGB" in chunks:
        return "cICP" in chunks
    unusual_gamma = "gAMA" in chunks and int.from_bytes(chunks["gAMA"]) not in _USUAL_GAMMA
    return unusual_gamma or "cICP" in chunks or "cHRM" in chunks

"""Writes a `Picture` in the format that a name asks for, with a note for whatever is lost."""

import io
import math
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import IO

import numpy as np

from ..errors import ImageError, OptionError
from .conversions import profile_space, to_8_bits, to_grey, top_of
from .exif import resolution
from .formats.table import BY_SUFFIX, SUFFIXES, Format
from .guards import failing_as, interruptibly
from .losses import listed, lose, note
from .metadata import KINDS, SRGB_CODE_POINTS, Metadata
from .picture import Picture
from .preview import as_ordinary
from .transparency import flatten

_SUGGESTED = ".png, .jpg, .tif, .webp, .avif, .bmp, .gif, .pnm, .pam, .npy or .fits"
_APPLIED = frozenset({"tiff_form", "scaling"})
"""The writers of data, and the preview, apply these entries or name them."""
_USUAL_GAMMA = range(45000, 46000)  # 1/2.2, in PNG's units
_SRGB_CHROMATICITIES = (31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)


def check_name(name: str | os.PathLike[str]) -> str:
    """The lower-case suffix of a file name (or of "png", or ".png"), if pdec can write it."""
    suffix = "." + os.path.basename(name).rpartition(".")[2].lower()
    if suffix in SUFFIXES - BY_SUFFIX.keys():
        raise OptionError(f"pdec reads {suffix} files, but does not write them; use {_SUGGESTED}")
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
    if picture.layout.is_flat and "flat" not in format.holds:
        raise ImageError(f"{format.name} holds no array of one axis; write .npy or .fits instead")
    height, width, _ = picture.layout.frame_shape
    if max(height, width) > format.max_side:
        raise ImageError(
            f"{format.name} holds at most {format.max_side} pixels a side, "
            f"and the image has {width}x{height}; write TIFF instead"
        )
    if "data" not in format.holds:
        picture = _fit_samples(as_ordinary(picture, format.name, format.holds), format, suffix)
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
            pixels = flatten(colour, alpha)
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
    if profile_space(metadata.icc) == b"GRAY" and format.holds & {"icc", "grey"} == {"icc"}:
        homeless.append("icc")
    fitted = metadata.without(*homeless)
    implied = _implied(metadata, fitted).union(unknown)
    lost = [KINDS[name].label for name in homeless if name not in implied]
    if lost:
        lose(f"left out, since {format.name} has no place for it: {', '.join(lost)}")
    return fitted


def _implied(whole: Metadata, fitted: Metadata) -> set[str]:
    """The entries that say no more than what is kept, or than what every viewer assumes."""
    chunks = whole.png_colour
    is_overruled = bool(fitted.icc or "cICP" in fitted.png_colour or "sRGB" in chunks)
    chromaticities = np.frombuffer(chunks.get("cHRM", b""), ">u4").tolist()
    conditions = {
        "maxval": True,  # The stretched samples look the same.
        "sRGB": True,
        "gAMA": is_overruled or int.from_bytes(chunks.get("gAMA", b"")) in _USUAL_GAMMA,
        "cHRM": is_overruled or _are_near(chromaticities, _SRGB_CHROMATICITIES),
        "cICP": chunks.get("cICP") == SRGB_CODE_POINTS,
        "dpi": _are_near(whole.dpi or (), resolution(fitted.exif) or ()),
    }
    return {name for name, holds in conditions.items() if holds}


def _are_near(one: Sequence[float], other: Sequence[float]) -> bool:
    return len(one) == len(other) and all(map(partial(math.isclose, rel_tol=0.002), one, other))

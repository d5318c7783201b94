"""Makes a `Picture` of what a caller's Pillow image holds now, and leaves the image as it is.

Pillow shows less than many files hold: 8 of 16 bits, no code points, no crop. So the image is
compared with a twin, opened afresh from the same file, and is one of three kinds:

    without a file      its own pixels and metadata
    unlike its twin     its own pixels and metadata, and the file's colour space
    like its twin       the file's pixels and metadata, with the edits to the image's metadata
"""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import ImageFile

from ...errors import PdecError
from ..formats.tiff import tags
from ..guards import check_size
from ..losses import RefusedLoss, doubt, lose, without_notes
from ..metadata import Metadata
from ..picture import Picture
from ..sidecars import note_sidecars
from . import edits
from .exif import gps_tags, stored_exif, without_copies_of_gps
from .frames import meant_frame, other_frame
from .held import HeldImage
from .metadata import held_metadata
from .source import LOCK, Source, is_loaded, position_of, source_of

_FORGETFUL = ("PPM", "JPEG2000", "AVIF")
"""Once they are loaded, these keep neither their stream nor its depth."""
_REMEDY = "pass it straight from Image.open to pdec.encode"
_REDUCED = f"the Pillow image holds only 8 bits a sample of its deeper file; to keep all, {_REMEDY}"


def from_pillow_image(
    image: Any, frame: int | None, max_pixels: int, saved_with: Mapping[str, Any] | None = None
) -> Picture:
    """`saved_with`: the keywords of `save` that replace `info`, if that is who is calling."""
    check_size(image.width, image.height, max_pixels)
    given, is_saving = saved_with or {}, saved_with is not None
    with LOCK:
        source = source_of(image)
        if source and isinstance(name := getattr(image, "filename", None), str) and name:
            note_sidecars(name)
        # Whoever has loaded the image sees 8 bits. But `save` loads it unasked.
        keeps_depth = is_saving or not is_loaded(image)
        index = meant_frame(image, source, frame, is_saving)
        if index != (position_of(image) or 0):
            image, keeps_depth = other_frame(image, source, index), True
        is_intact = source is not None and _shows_its_file(image, source.twin, index, given)
        if not is_intact:
            image.load()
        held = HeldImage(image, source, given, *held_metadata(image, given))
    earlier_gps = gps_tags(stored_exif(image.info))

    if source is None:
        _note_unseen_depth(image, is_saving)
        picture = held.picture(held.metadata)
    else:
        with without_notes():
            opened, opened_orientation = held_metadata(source.twin, {})
        earlier_gps |= gps_tags(opened.exif)
        held = _with_tiff_edits(held, source, opened)
        is_intact &= held.orientation == opened_orientation
        original = _read(source, index, max_pixels, is_intact)
        if original is None:
            picture = held.loaded().picture(held.metadata)
        elif is_intact:
            picture = _like_its_twin(held, source, original, opened, keeps_depth)
        else:
            picture = _unlike_its_twin(held.loaded(), original, opened)

    if earlier_gps - gps_tags(held.metadata.exif):
        return replace(picture, metadata=without_copies_of_gps(picture.metadata))
    return picture


def _like_its_twin(
    held: HeldImage, source: Source, original: Picture, opened: Metadata, keeps_depth: bool
) -> Picture:
    """`original` is the file as pdec reads it, and `opened` its metadata as Pillow does."""
    takes_8_bits = _is_reduced(held, original) and not keeps_depth
    if takes_8_bits:
        lose(_REDUCED)
    deleted = edits.deleted_tags(held.image, source)
    metadata = edits.for_same_pixels(
        original.metadata, opened, held.metadata, held.orientation, deleted
    )
    return replace(held.picture(Metadata()) if takes_8_bits else original, metadata=metadata)


def _unlike_its_twin(held: HeldImage, original: Picture, opened: Metadata) -> Picture:
    if _is_reduced(held, original):
        lose(_REDUCED)
    return held.picture(edits.for_edited_pixels(original, opened, held.metadata))


def _is_reduced(held: HeldImage, original: Picture) -> bool:
    return original.layout.dtype.itemsize > 1 and held.image.mode[0] not in "IF"


def _with_tiff_edits(held: HeldImage, source: Source, opened: Metadata) -> HeldImage:
    """A TIFF's tags can go without a trace in `info`."""
    image, metadata = held.image, held.metadata
    if position_of(image) is None and image.format == "TIFF" and opened.exif and not metadata.exif:
        lose("pickling has taken the TIFF's EXIF tags from the Pillow image", strippable=True)
    if tags.XMP in edits.deleted_tags(image, source) and metadata.xmp == opened.xmp:
        return replace(held, metadata=metadata.without("xmp"))
    return held


def _note_unseen_depth(image: Any, is_saving: bool) -> None:
    """For an image whose file is out of reach, by what Pillow remembers of it."""
    if image.mode[0] in "1PIF" or not isinstance(image, ImageFile.ImageFile):
        return
    stated = vars(image).get("tag_v2", {}).get(tags.BITS) or image.info.get("bit_depth", 8)
    if np.max(stated) > 8:
        lose(_REDUCED)
    elif is_saving and image.format in _FORGETFUL and image.mode != "L":
        doubt(f"Pillow may have read 8 bits a sample of a deeper {image.format} stream; {_REMEDY}")


def _shows_its_file(image: Any, twin: Any, index: int, given: Mapping[str, Any]) -> bool:
    try:
        if index:
            twin.seek(index)
        if is_loaded(image):
            with without_notes():
                twin.load()
        key = {**image.info, **given}.get("transparency")
        if (image.mode, image.size, key) != (twin.mode, twin.size, twin.info.get("transparency")):
            return False
        return not is_loaded(image) or (
            image.getpalette("RGBA") == twin.getpalette("RGBA")
            and image.tobytes() == twin.tobytes()
        )
    except Exception:  # The file has been replaced or damaged since.
        return False


def _read(source: Source, index: int, max_pixels: int, is_intact: bool) -> Picture | None:
    """None where pdec does not read the file, or counts its frames otherwise than Pillow."""
    twin = source.twin
    is_paged = twin.format == "TIFF" and twin.is_animated
    try:
        with nullcontext() if is_intact else without_notes():
            picture = source.read(index, max_pixels)
    except RefusedLoss:
        raise
    except PdecError:
        if is_intact and not (is_paged and index) and not ImageFile.LOAD_TRUNCATED_IMAGES:
            raise
        return None
    if picture and is_paged and sorted(picture.layout.frame_shape[:2]) != sorted(twin.size):
        return None
    return picture

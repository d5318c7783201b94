"""Makes a `Picture` of what a caller's Pillow image holds now, and leaves the image as it is.

Pillow shows less than many files hold: 8 of 16 bits, no code points, no crop. So the image is
compared with a twin, opened afresh from the same file. Where the two agree, the file is believed.
"""

import io
import math
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from PIL import ImageFile

from ...errors import ImageError, PdecError
from ..conversions import cmyk_to_rgb
from ..exif import ORIENTATION, Exif
from ..formats.tiff import tags
from ..guards import check_size, choose_frame
from ..losses import RefusedLoss, doubt, listed, lose, note, without_notes
from ..metadata import KINDS, Metadata
from ..orientation import UPRIGHT, upright, upright_metadata
from ..picture import Picture
from ..pillow import pixels_of
from ..sidecars import note_sidecars
from .exif import gps_tags, stored_exif, without_copies_of_gps
from .metadata import held_metadata
from .source import LOCK, Source, frame_count, is_loaded, position_of, source_of

_ABOUT_COLOUR = ("icc", "gAMA", "cHRM", "sRGB", "cICP", "mDCV", "cLLI")
_NOT_MISSED = ("maxval", "tiff_form", "dpi", "aspect", "sBIT", "bKGD")
_PNG_DEPTH = 24
"""Its place in the file."""
_GEOTIFF_TAGS = {tags.PIXEL_SCALE, tags.TIE_POINTS, tags.TRANSFORMATION, tags.GEO_KEYS}
_FORGETFUL = ("PPM", "JPEG2000", "AVIF")
"""Once they are loaded, these keep neither their stream nor its depth."""
_REMEDY = "pass it straight from Image.open to pdec.encode"
_REDUCED = f"the Pillow image holds only 8 bits a sample of its deeper file; to keep all, {_REMEDY}"


def from_pillow_image(
    image: Any, frame: int | None, max_pixels: int, saved_with: Mapping[str, Any] | None = None
) -> Picture:
    """`saved_with`: the keywords of `save` that replace `info`, if that is who is calling."""
    check_size(image.width, image.height, max_pixels)
    given = saved_with or {}
    with LOCK:
        source, was_loaded, position = source_of(image), is_loaded(image), position_of(image)
        index = _choose_frame(image, source, frame, saved_with is not None)
        if index != (position or 0):
            image, was_loaded = _other_frame(image, source, index), False
        is_intact = source is not None and _shows_its_file(image, source.twin, index, given)
        if not is_intact:
            image.load()
        held, orientation = held_metadata(image, given)
    if source and isinstance(name := getattr(image, "filename", None), str) and name:
        note_sidecars(name)
    earlier_gps = gps_tags(stored_exif(image.info))
    if source is None:
        _note_unseen_depth(image, is_saving=saved_with is not None)
        picture = _as_held(image, held, orientation, given, None)
    else:
        with without_notes():
            opened, opened_orientation = held_metadata(source.twin, {})
        earlier_gps |= gps_tags(opened.exif)
        if position is None and image.format == "TIFF" and opened.exif and not held.exif:
            lose("pickling has taken the TIFF's EXIF tags from the Pillow image", strippable=True)
        if tags.XMP in _deleted_tags(image, source) and held.xmp == opened.xmp:
            held = held.without("xmp")
        # Whoever has loaded the image sees 8 bits. But `save` loads it unasked.
        keeps_depth = not was_loaded or saved_with is not None
        is_intact &= orientation == opened_orientation
        original = _read(source, index, max_pixels, is_intact)
        state = _State(held, opened, orientation, is_intact, keeps_depth)
        picture = _with_file(image, source, original, state, given)
    if earlier_gps - gps_tags(held.exif):
        return replace(picture, metadata=without_copies_of_gps(picture.metadata))
    return picture


class _State(NamedTuple):
    held: Metadata
    opened: Metadata
    """What the twin holds."""
    orientation: int
    is_intact: bool
    keeps_depth: bool


def _with_file(
    image: Any, source: Source, original: Picture | None, state: _State, given: Mapping[str, Any]
) -> Picture:
    """`original` is the file as pdec reads it."""
    held, opened, orientation, is_intact, keeps_depth = state
    if not (original and is_intact):
        with LOCK:
            image.load()
        orientation = UPRIGHT if image.format == "TIFF" else orientation
    if original is None:
        return _as_held(image, held, orientation, given, source)
    is_reduced = original.layout.dtype.itemsize > 1 and image.mode[0] not in "IF"
    takes_file = is_intact and (keeps_depth or not is_reduced)
    if is_reduced and not takes_file:
        lose(_REDUCED)
    if not is_intact:
        return _as_held(image, _for_edited(original, opened, held), orientation, given, source)
    metadata = _merged(original.metadata, opened, held, orientation, _deleted_tags(image, source))
    picture = original if takes_file else _as_held(image, Metadata(), orientation, given, source)
    return replace(picture, metadata=metadata)


def _note_unseen_depth(image: Any, is_saving: bool) -> None:
    """For an image whose file is out of reach, by what Pillow remembers of it."""
    if image.mode[0] in "1PIF" or not isinstance(image, ImageFile.ImageFile):
        return
    stated = vars(image).get("tag_v2", {}).get(tags.BITS) or image.info.get("bit_depth", 8)
    if np.max(stated) > 8:
        lose(_REDUCED)
    elif is_saving and image.format in _FORGETFUL and image.mode != "L":
        doubt(f"Pillow may have read 8 bits a sample of a deeper {image.format} stream; {_REMEDY}")


def _choose_frame(image: Any, source: Source | None, frame: int | None, is_saving: bool) -> int:
    position = position_of(image)
    count = frame_count(image, source, with_attachments=bool(frame or position))
    if is_saving and position == 0 and count > 1:
        lose(f"only the first of {count} frames was saved")
    # An image that was moved off its first frame, or pickled, has had its frame chosen.
    if frame is None and (position != 0 or is_saving):
        return position or 0
    kinds = {"TIFF": "a multi-page TIFF", "MPO": "a multi-picture JPEG", "PDEC": "a stack"}
    return choose_frame(frame, count, kinds.get(image.format, f"an animated {image.format}"))


def _other_frame(image: Any, source: Source | None, index: int) -> Any:
    """A new image, since seeking in the caller's would undo what was drawn on it."""
    if source:
        other = type(image)(io.BytesIO(source.data))
        other.seek(index)
        for key in source.twin.info.keys() - image.info.keys():
            other.info.pop(key, None)
    elif "_decoder" in vars(image):  # WebP and AVIF keep their file to themselves.
        pixels, info, position = image.im.copy(), dict(image.info), image.tell()
        try:
            image.seek(index)
            other = image.copy()
        finally:
            image.seek(position)
            image.load()
            image.im, image.info = pixels, info
    else:
        raise ImageError(f"frame {index} cannot be read: the image's file is closed")
    if image.format not in ("TIFF", "MPO"):  # Their frames have metadata of their own.
        other._exif = image._exif
    return other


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


def _deleted_tags(image: Any, source: Source) -> set[int]:
    """Of a TIFF."""
    if "tag_v2" not in vars(image):
        return set()
    kept = set(image.tag_v2) & set(image._exif if image._exif is not None else image.tag_v2)
    return set(source.twin.tag_v2) - kept - {ORIENTATION}


def _merged(
    original: Metadata, opened: Metadata, held: Metadata, orientation: int, deleted_tags: set[int]
) -> Metadata:
    """The file's metadata, with the changes that were made to the image's."""
    before, now = opened.to_entries(), held.to_entries()
    changed = {name for name in before | now if before.get(name) != now.get(name)}
    with without_notes():
        turned = upright_metadata(held, orientation).to_entries()
    entries = original.without(*changed).to_entries()
    # Whoever removes what identifies them must not find it again in a part that Pillow hides.
    hidden = [name for name in entries if name not in before and _is_strippable(name)]
    dropped = hidden if deleted_tags or any(map(_is_strippable, changed & before.keys())) else []
    if deleted_tags & _GEOTIFF_TAGS:
        entries.pop("geo", None)
    _lose_hidden(dropped)
    entries |= {name: turned[name] for name in changed & turned.keys()}
    return Metadata.from_entries(entries).without(*dropped)


def _for_edited(original: Picture, opened: Metadata, held: Metadata) -> Metadata:
    """Of what Pillow hides, only the meaning of the colours is sure to hold still."""
    shown = opened.to_entries().keys() | held.to_entries().keys()
    entries, layout = original.metadata.to_entries(), original.layout
    hidden = {name: blob for name, blob in entries.items() if name not in shown}
    if layout.nodata is not None and not math.isnan(layout.nodata):
        lose(f"the image was changed, so {layout.nodata:g} no longer marks no-data; give nodata=")
    _lose_hidden([name for name in hidden if name not in _ABOUT_COLOUR + _NOT_MISSED])
    colour = {name: blob for name, blob in hidden.items() if name in _ABOUT_COLOUR}
    return Metadata.from_entries(colour | held.to_entries())


def _is_strippable(name: str) -> bool:
    return name in KINDS and KINDS[name].strippable


def _lose_hidden(names: list[str]) -> None:
    if names:
        labels = listed([KINDS[name].label if name in KINDS else name for name in names])
        lose(
            f"left out, since the image was changed and Pillow does not show it: {labels}",
            strippable=all(map(_is_strippable, names)),
        )


def _as_held(
    image: Any,
    metadata: Metadata,
    orientation: int,
    given: Mapping[str, Any],
    source: Source | None,
) -> Picture:
    exif = Exif(metadata.exif or b"")
    if exif.remove_thumbnail():
        note("the EXIF thumbnail may show the image unedited, and was removed", strippable=True)
        metadata = replace(metadata, exif=bytes(exif.data))
    if image.mode == "CMYK":
        pixels, metadata = cmyk_to_rgb(np.asarray(image), metadata.icc), metadata.without("icc")
    else:
        pixels = pixels_of(image, given.get("transparency", _colour_key(image, source)))
    return upright(Picture.of(pixels, metadata), orientation)


def _colour_key(image: Any, source: Source | None) -> Any:
    """Pillow brings a PNG's samples to 8 bits, but leaves its key as it is."""
    key = image.info.get("transparency")
    if key is None or image.mode not in ("L", "RGB") or image.format not in ("PNG", None):
        return key
    if image.mode == "RGB":
        is_deep = source.data[_PNG_DEPTH] == 16 if source else np.max(key) > 255
        return tuple(value >> 8 for value in key) if is_deep else key
    if source:
        bits = source.data[_PNG_DEPTH]
    else:  # A copy has only its levels to tell by.
        levels = np.flatnonzero(image.histogram())
        fitting = (n for n in (2, 4) if key < 1 << n and not (levels % (255 // (2**n - 1))).any())
        bits = next(fitting, 8) if len(levels) > 2 else 8
    return key * (255 // (2**bits - 1)) if bits < 8 and key < 1 << bits else key

"""Joins a file's metadata, of which Pillow hides some, with the edits made to its image.

`opened` is what Pillow showed when it opened the file, and `held` what it shows now.
"""

import math
from typing import Any

from ..exif import ORIENTATION
from ..formats.tiff import tags
from ..losses import listed, lose, without_notes
from ..metadata import KINDS, Metadata
from ..orientation import upright_metadata
from ..picture import Picture
from .source import Source

_ABOUT_COLOUR = ("icc", "gAMA", "cHRM", "sRGB", "cICP", "mDCV", "cLLI")
_NOT_MISSED = ("maxval", "tiff_form", "dpi", "aspect", "sBIT", "bKGD")
_GEOTIFF_TAGS = {tags.PIXEL_SCALE, tags.TIE_POINTS, tags.TRANSFORMATION, tags.GEO_KEYS}


def deleted_tags(image: Any, source: Source) -> set[int]:
    """Of a TIFF."""
    if "tag_v2" not in vars(image):
        return set()
    kept = set(image.tag_v2) & set(image._exif if image._exif is not None else image.tag_v2)
    return set(source.twin.tag_v2) - kept - {ORIENTATION}


def for_same_pixels(
    original: Metadata, opened: Metadata, held: Metadata, orientation: int, deleted: set[int]
) -> Metadata:
    """The file's metadata, with the changes that were made to the image's."""
    before, now = opened.to_entries(), held.to_entries()
    changed = {name for name in before | now if before.get(name) != now.get(name)}
    with without_notes():
        turned = upright_metadata(held, orientation).to_entries()
    entries = original.without(*changed).to_entries()
    # Whoever removes what identifies them must not find it again in a part that Pillow hides.
    hidden = [name for name in entries if name not in before and _is_strippable(name)]
    dropped = hidden if deleted or any(map(_is_strippable, changed & before.keys())) else []
    if deleted & _GEOTIFF_TAGS:
        entries.pop("geo", None)
    _lose_hidden(dropped)
    entries |= {name: turned[name] for name in changed & turned.keys()}
    return Metadata.from_entries(entries).without(*dropped)


def for_edited_pixels(original: Picture, opened: Metadata, held: Metadata) -> Metadata:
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
